"""Good assignments, with no guarantee."""
