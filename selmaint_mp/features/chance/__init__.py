"""Chance constraints: limits that must hold with a confidence, where uses are normal."""
