"""Heuristics. All but the papers' own rules see only a `Space`, so they run on every problem."""
