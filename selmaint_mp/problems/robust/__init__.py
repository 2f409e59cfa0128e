"""One schedule under insurance and several scenarios (Molaei et al. 2014)."""
