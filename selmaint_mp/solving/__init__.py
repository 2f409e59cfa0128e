"""`solve`: options, the choice of method, fallback, and the result."""
