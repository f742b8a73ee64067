"""Hahn, Feld and Schroter: predictive collision management. Times are in its time units.

In the paper's order: `forecasters` (3.2), `edge_risk` (3.3), `astar` (3.4). `policies` flies them.
"""
