"""Tables of flows, distances and linear costs."""
