"""How long the largest tables take to read, or to refuse."""

import time
from collections.abc import Iterable

import numpy as np

import qapbnb
from benchmarks import harness
from qapbnb.problem.arrays import MAX_DENSE


def table() -> str:
    n, rng = MAX_DENSE, np.random.default_rng(0)
    names, amounts = [f"Shop {k}" for k in range(n + 1)], rng.integers(1, 1000, (n, n)).tolist()
    pairs = [(names[i], names[k], amounts[i][k]) for i in range(n) for k in range(n)]
    repeated = [(names[i], names[k], cents / 100) for i, k, cents in rng.integers(0, n, (n * n, 3)).tolist()]
    header = "From", "To", "Trips"
    cases = {
        "A list of a million pairs": [header, *pairs],
        "The same with repeated pairs and decimals": [header, *repeated],
        "A matrix of 1,000 by 1,000, with names": [("", *names[:n]), *((names[i], *amounts[i]) for i in range(n))],
        "A million pairs with one name too many": [header, *pairs[1:], (names[n], names[0], 1)],
        "A list with too many rows": [header, *pairs, *pairs[: 10 * n]],
    }
    return harness.markdown("Table | Outcome | CPU seconds", [[name, *_timed(rows)] for name, rows in cases.items()])


def _timed(rows: Iterable[Iterable[object]]) -> tuple[str, str]:
    path = harness.scratch("table.csv")
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8")
    start, outcome = time.process_time(), "read"
    try:
        qapbnb.read(flow=path, distance=np.ones((MAX_DENSE, MAX_DENSE), int))
    except qapbnb.InputError:
        outcome = "refused"
    return outcome, f"{time.process_time() - start:.1f}"
