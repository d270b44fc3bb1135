"""Exact arithmetic: the only source of a bound."""
