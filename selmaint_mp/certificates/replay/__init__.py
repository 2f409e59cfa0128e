"""Certificates for policies. They hold no argument, since the checker repeats the induction."""
