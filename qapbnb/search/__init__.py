"""The branch-and-bound."""
