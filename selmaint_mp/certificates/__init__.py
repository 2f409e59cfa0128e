"""Making proofs of a bound, and checking them."""
