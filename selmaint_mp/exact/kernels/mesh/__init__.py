"""Branch and bound over the decision diagram of one large network."""
