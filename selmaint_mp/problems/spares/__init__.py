"""Ordering spares, and an action in each period (Eldhadaf et al.)."""
