"""Plain oracles for the tests of reading and stating problems."""

from itertools import permutations
from pathlib import Path

INPUTS = Path(__file__).parents[1] / "data" / "inputs"


def plain_cost(A, B, C, p):
    n = len(p)
    return sum(A[i][k] * B[p[i]][p[k]] for i in range(n) for k in range(n)) + sum(C[i][p[i]] for i in range(n))


def allowed_assignments(problem):
    every = permutations(range(problem.n_locations), problem.n_facilities)
    allowed = problem.allowed.tolist()
    return [p for p in every if all(allowed[i][j] for i, j in enumerate(p))]


def best_cost(problem):
    """None if the problem is infeasible."""
    A, B, C = matrices(problem)
    costs = (plain_cost(A, B, C, p) for p in allowed_assignments(problem))
    return (max if problem.maximize else min)(costs, default=None)


def matrices(problem):
    return [matrix.tolist() for matrix in (problem.flow, problem.distance, problem.linear)]


def saved(folder, content, name="file"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
