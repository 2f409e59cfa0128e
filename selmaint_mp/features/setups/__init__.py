"""Fixed charges: set-ups that several components share, and the hire of crews."""
