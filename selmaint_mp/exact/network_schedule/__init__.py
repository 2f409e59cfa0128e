"""The engine for a schedule whose subsystems form a network."""
