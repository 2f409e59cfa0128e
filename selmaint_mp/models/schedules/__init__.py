"""The reference models of the problems with several breaks: `horizon`, `spares` and `robust`."""
