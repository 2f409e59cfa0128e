"""The engine for a table with use terms: crews, set-ups and the like."""
