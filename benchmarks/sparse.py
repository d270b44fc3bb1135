"""Sparse problems, beside rustworkx's VF2, HiGHS and toulbar2. The data is in `sparse`, beside QAPLIB's folder."""

import itertools
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path

import qapbnb
from benchmarks import harness
from benchmarks.general import problem_file
from benchmarks.sparse_peers import PEERS, run_peer

SECONDS, PEER_SECONDS = 60, 20
HEADER = " | ".join(["Problem | Optimum | Seconds | In Python | Nodes | Verify, s", *PEERS, "Sooner than us"])


def table(only: str = "", cap: float = SECONDS, peer_cap: float = PEER_SECONDS) -> str:
    """The options are those of `python -m benchmarks`."""
    harness.compile_kernels()
    before = harness.rows_on_page("sparse")
    rows = [
        _row(title, path(), cap, peer_cap) if re.search(only, title) else before.get(title) for title, path in _cases()
    ]
    return harness.markdown(HEADER, filter(None, rows))


def _cases() -> Iterator[tuple[str, Callable[[], Path]]]:
    for name in "dre72", "dre90":
        yield name, partial(_relabelled, name)
    yield "127 qubits on their own map", _map_on_itself
    yield "A chain of 20 qubits, with errors", _chain
    for name in "esc64a", "esc128":
        yield name, partial(_relabelled, name)
    yield "`opengm1.dd`", partial(_data, "opengm1.dd")
    yield "A planted matching of 30 points", _points


def _row(title: str, path: Path, cap: float, peer_cap: float) -> list[object]:
    solving = harness.proving("solve", path, f"--time-limit={cap}")
    verifying, answer = harness.verified(path, solving), solving.answer
    times = f"{solving.seconds:.1f}", f"{answer['seconds']:.1f}"
    row, sooner = [title, harness.reached(answer), *times, answer["nodes"], f"{verifying.seconds:.1f}"], []
    for name in PEERS:
        run = run_peer(name, path, peer_cap) if peer_cap else None
        if run and run.proved:
            assert min(answer["bound"], answer["objective"]) <= run.cost <= max(answer["bound"], answer["objective"])
            sooner += [name] * (run.seconds < answer["seconds"] or answer["status"] != "optimal")
        found = "" if run is None or run.cost is None else f" (found {run.cost:,.12g})"
        row.append("" if run is None else f"{run.seconds:.2f} s" if run.proved else f"> {peer_cap:g} s{found}")
    harness.note(*row)
    return [*row, ", ".join(sooner)]


def _data(name: str) -> Path:
    return harness.qaplib("").parent / "sparse" / name


def _shuffled(matrix: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    order = rng.permutation(len(matrix))
    return matrix[order][:, order]


def _relabelled(name: str) -> Path:
    problem, rng = qapbnb.read(harness.with_best_known(name)[0]), np.random.default_rng(0)
    return problem_file(name, _shuffled(problem.flow, rng), distance=_shuffled(problem.distance, rng))


def _couplers() -> tuple[np.ndarray, np.ndarray]:
    """Each coupler in one direction, and the hops between the qubits."""
    ends, couplers = np.loadtxt(_data("heavy-hex-127.csv"), int, delimiter=",", skiprows=1), np.zeros((127, 127), int)
    couplers[ends[:, 0], ends[:, 1]] = 1
    return couplers, shortest_path(couplers, directed=False).astype(int)


def _map_on_itself() -> Path:
    couplers, hops = _couplers()
    return problem_file("map", _shuffled(couplers, np.random.default_rng(0)), distance=hops)


def _chain() -> Path:
    """Errors are in units of 10⁻⁴, on each coupler and on each qubit."""
    (couplers, hops), rng = _couplers(), np.random.default_rng(0)
    gates, errors = _shuffled(np.eye(20, k=1, dtype=int), rng), couplers * rng.integers(30, 300, hops.shape)
    keys = {
        "terms": [{"flow": gates, "distance": errors + errors.T}],
        "linear": np.tile(rng.integers(50, 500, len(hops)), (len(gates), 1)),
        "near": [[i + 1, k + 1, 1] for i, k in np.argwhere(gates).tolist()],
    }
    return problem_file("chain", 0 * gates, distance=hops, **keys)


def _points(count: int = 30) -> Path:
    """Any two matches gain, the more the better they keep their points' distance. The second set is a noisy copy."""
    rng = np.random.default_rng(0)
    left = rng.random((count, 2))
    right = rng.permutation(left + rng.normal(0, 0.01, left.shape))
    first, second = (np.linalg.norm(points[:, None] - points, axis=2) for points in (left, right))
    gains = np.rint(1000 * np.exp(-(((first[:, None, :, None] - second[None, :, None, :]) / 0.1) ** 2))).astype(int)
    matches = list(itertools.product(range(count), repeat=2))
    couples = itertools.combinations(enumerate(matches), 2)
    edges = [f"e {a} {b} {-1 - gains[i, j, k, l]}" for (a, (i, j)), (b, (k, l)) in couples if i != k and j != l]
    lines = [
        f"p {count} {count} {len(matches)} {len(edges)}",
        *(f"a {a} {i} {j} 0" for a, (i, j) in enumerate(matches)),
    ]
    (path := harness.scratch("points.dd")).write_text("\n".join([*lines, *edges, ""]))
    return path
