"""Crews, each with its own time, pace, skills and pay."""
