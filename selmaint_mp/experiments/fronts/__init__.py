"""The two routes to a Pareto front, and the geometry of one."""
