"""The ADMM relaxation: floating point, fast, and never trusted."""
