"""Optimal policies, by induction and by linear programming."""
