"""Markov decision processes whose components change independently, and their policies."""
