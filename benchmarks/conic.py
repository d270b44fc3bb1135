"""The relaxations straight from the paper, for an independent conic solver. Tests use it too."""

import numpy as np
import scipy.linalg
import scipy.sparse

from qapbnb import Problem


def lifted(problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """L, an orthonormal basis of the face, and the gangster set."""
    n, A, B = problem.n_locations, problem.flow.astype(float), problem.distance.astype(float)
    L = np.zeros((n * n + 1, n * n + 1))
    L[1:, 1:] = (np.kron(A, B) + np.kron(A.T, B.T)) / 2
    L[0, 1:] = L[1:, 0] = problem.linear.ravel() / 2
    lines = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    gangster = np.pad(lines.T @ lines == 1, ((1, 0), (1, 0)))
    return L, scipy.linalg.null_space(np.hstack([-np.ones((2 * n, 1)), lines])), gangster


def conic_value(problem: Problem, relaxation: str, accuracy: float) -> float:
    import cvxpy

    L, _, gangster = lifted(problem)
    n = problem.n_locations
    centre, wavelets = np.r_[1, np.full(n * n, 1 / n)] / 2**0.5, np.array(_wavelets(n, 0, n)).T
    V = scipy.sparse.csr_array(np.column_stack([centre, np.pad(np.kron(wavelets, wavelets), ((1, 0), (0, 0)))]))
    Y = V @ cvxpy.Variable((V.shape[1],) * 2, PSD=True) @ V.T
    constraints = [Y[0, 0] == 1, Y[np.triu(gangster)] == 0]
    constraints += [Y[np.triu(~gangster)] >= 0] if relaxation == "dnn" else []
    program = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(cvxpy.multiply(L, Y))), constraints)
    return program.solve(solver="SCS", eps=accuracy)


def _wavelets(n: int, start: int, end: int) -> list[np.ndarray]:
    """Haar's basis of the vectors that sum to 0. It is orthonormal and sparse, and SCS needs both."""
    if end - start < 2:
        return []
    middle, vector = (start + end) // 2, np.zeros(n)
    vector[start:middle], vector[middle:end] = 1 / (middle - start), -1 / (end - middle)
    return [vector / np.linalg.norm(vector), *_wavelets(n, start, middle), *_wavelets(n, middle, end)]
