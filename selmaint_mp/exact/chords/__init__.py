"""The engine for a table whose objective or limits are concave in its sums."""
