"""Solving the problems of one break."""
