"""Predictive collision management (Hahn, Feld and Schroter). Times are in its time units."""
