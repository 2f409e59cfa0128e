"""Load sharing: while j of a subsystem's n components work, their hazard rates are times (n / j)^γ.

The dependence stays inside the subsystem, so it only changes the loss of each pattern.
"""
