"""A printer of the expression tree for each language."""
