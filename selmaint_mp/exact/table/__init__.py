"""The exact engine for a single break."""
