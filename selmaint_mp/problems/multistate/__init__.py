"""Capacities by state against a demand (Pandey 2014, ch. 5)."""
