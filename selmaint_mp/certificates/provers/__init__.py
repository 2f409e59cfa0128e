"""Finding the multipliers of an argument. The checker then decides what they prove."""
