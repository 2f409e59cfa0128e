"""Validated, immutable instance data, its option tables and its evaluators."""
