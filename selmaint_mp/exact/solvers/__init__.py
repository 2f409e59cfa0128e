"""Handing a Pyomo model to a solver, and what can be believed of its answer."""
