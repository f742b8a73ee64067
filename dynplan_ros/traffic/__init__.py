"""Poisson rates of traffic, learned by watching."""
