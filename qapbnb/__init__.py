"""An exact solver for the quadratic assignment problem."""
