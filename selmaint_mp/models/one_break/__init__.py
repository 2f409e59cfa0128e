"""The reference models of a single break. `formulations.py` lists the pieces of each."""
