"""The exact engine for a single break whose subsystems form a network."""
