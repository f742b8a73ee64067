"""Dutta et al.: Poisson rates of obstacles along a fixed route, and a speed for each edge.

The paper itself is `route`, `counting` (Algorithm 1) and `slowing` (Algorithm 2). Our rates that
vary with time are `cycles`, `timetable` and `waiting`.
"""
