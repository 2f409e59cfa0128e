"""From a problem to a Pyomo model. Nothing here solves one."""
