"""Solving a problem of a user's own, by the formulations that come with it."""
