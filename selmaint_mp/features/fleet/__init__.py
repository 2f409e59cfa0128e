"""`fleet`: several systems share one break, and each may then fly one of several missions."""
