"""Reliability mathematics on NumPy arrays. A loss is −ln of a reliability."""
