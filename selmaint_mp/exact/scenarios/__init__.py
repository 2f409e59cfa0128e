"""The exact engine for one schedule under several scenarios."""
