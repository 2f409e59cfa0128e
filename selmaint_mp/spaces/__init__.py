"""The combinatorial spaces that the problems share, each with its batch evaluator."""
