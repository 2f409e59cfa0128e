"""The three ways to state a structure. Each orders the subsystems and builds the diagrams."""
