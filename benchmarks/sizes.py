"""Sizes, floors, rows and a limit on moves, beside CP-SAT, first-fit and a plain annealer.

The data is in `layouts`, beside QAPLIB's folder.
"""

import csv
import json
import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

import qapbnb
from benchmarks import baselines, harness
from benchmarks.cp_sat import cp_sat
from benchmarks.general import grid, problem_file

PEER_SECONDS, ANNEALER_SECONDS = 30, 2  # the annealer's where we aim at a proof; otherwise both get our time
HEADER = (
    "Problem | Limit, s | Best known | Result | Found, s | Seconds | Nodes | Verify, s | CP-SAT | First-fit | Annealer"
)


class Case(NamedTuple):
    title: str
    path: Callable[[], Path]
    seconds: float
    known: float | None = None
    proves: bool = True  # whether a proof is sought


def table(only: str = "", cap: float = math.inf, peer_cap: float = PEER_SECONDS) -> str:
    """The options are those of `python -m benchmarks`."""
    harness.compile_kernels()
    before = harness.rows_on_page("sizes")
    rows = [_row(case, cap, peer_cap) if re.search(only, case.title) else before.get(case.title) for case in _cases()]
    return harness.markdown(HEADER, filter(None, rows))


def _cases() -> Iterator[Case]:
    yield Case("`shop.yaml`", partial(_layouts, "shop/shop.yaml"), 60, 6130)
    yield Case("`shop.yaml` on 6×7", _wider_shop, 300)
    for name, known in _best_known("cordeau").items():
        yield Case(f"Cordeau {name}", partial(_cordeau, name), 300, known)
    for name, known in _best_known("rows").items():
        proves = int(_layouts(f"rows/{name}.txt").read_text().split()[0]) <= 25
        yield Case(f"Row {name}", partial(_single_row, name), 60 if proves else 10, known, proves)
    for name in "nug20", "nug30":
        yield Case(f"{name}, at most 5 moves", partial(_few_moves, name), 60)
    yield Case("`wedding.yaml`", partial(_layouts, "wedding/wedding.yaml"), 10, 2171, proves=False)
    yield Case("`wedding.yaml` by `near` rules", _wedding_by_rules, 10, 2171, proves=False)
    yield Case("200 items in 40 bays", _items, 10, proves=False)
    yield Case("30 departments on 12×12", _departments, 30, proves=False)


def _row(case: Case, cap: float, peer_cap: float) -> list[object]:
    path, limit = case.path(), min(case.seconds, cap)
    (log := harness.scratch("sizes.log")).unlink(missing_ok=True)
    solving = harness.proving("solve", path, f"--time-limit={limit}", "--log", log)
    verifying, answer = harness.verified(path, solving), solving.answer
    gains = re.findall(r"\] \* +([\d.]+) s ", log.read_text("utf-8"))  # the lines of progress with a new best
    ours = _range(answer["bound"], answer["objective"]), "".join(gains[-1:]), f"{solving.seconds:.1f}", answer["nodes"]
    row = [case.title, f"{limit:g}", _number(case.known, ""), *ours, f"{verifying.seconds:.1f}", "", "", ""]
    if peer_cap:
        problem, seconds = qapbnb.read(path), min(ANNEALER_SECONDS, limit) if case.proves else limit
        peer = cp_sat(problem, min(peer_cap, limit))
        plain = baselines.first_fit(problem), baselines.annealed(problem, seconds)
        assert all(cost is None or cost >= answer["bound"] for cost in (peer.objective, *plain))
        assert answer["objective"] is None or peer.bound <= answer["objective"]
        row[-3:] = f"{_range(peer.bound, peer.objective)} in {peer.seconds:.1f} s", *map(_number, plain)
    harness.note(*row)
    return row


def _number(value: float | Fraction | None, absent: str = "none") -> str:
    return absent if value is None else f"{float(value):,.12g}"


def _range(bound: float, objective: float | None) -> str:
    return _number(objective) if objective in (bound, None) else f"{_number(bound)} to {_number(objective)}"


def _layouts(name: str) -> Path:
    return harness.qaplib("").parent / "layouts" / name


def _best_known(folder: str) -> dict[str, float]:
    with _layouts(f"{folder}/values.csv").open() as file:
        return {row["name"]: float(row["best_known"]) for row in csv.DictReader(file)}


def _numbers(name: str) -> np.ndarray:
    return np.array(_layouts(name).read_text().replace(",", " ").split(), int)


def _cordeau(name: str) -> Path:
    (m, n, factor), data = np.split(_numbers(f"cordeau/{name}.txt"), [3])
    flow, distance, linear, sizes, capacity = np.split(data, np.cumsum([m * m, n * n, m * n, m]))
    keys = {"linear": linear.reshape(m, n), "sizes": sizes, "capacity": capacity}
    return problem_file(name, factor * flow.reshape(m, m), distance=distance.reshape(n, n), **keys)


def _single_row(name: str) -> Path:
    n, *data = _numbers(f"rows/{name}.txt").tolist()
    return problem_file(name, np.triu(np.reshape(data[n:], (n, n))), lengths=data[:n])


def _few_moves(name: str) -> Path:
    problem = qapbnb.read(harness.qaplib(f"{name}.dat"))
    today = np.random.default_rng(0).permutation(problem.n_facilities) + 1
    keys = {"distance": problem.distance, "current": today, "max_moves": 5}
    return problem_file(f"{name}-moves", problem.flow, **keys)


def _wider_shop() -> Path:
    return _variant("shop/shop.yaml", "shop-6x7", floor={"columns": 6, "rows": 7})


def _wedding_by_rules() -> Path:
    heads: dict[str, str] = {}
    with _layouts("wedding/guests.csv").open() as file:
        pairs = [(heads.setdefault(row["Family"], row["Guest"]), row["Guest"]) for row in csv.DictReader(file)]
    near = [[head, guest, 0] for head, guest in pairs if head != guest]
    return _variant("wedding/wedding.yaml", "wedding-by-rules", together=None, near=near)


def _variant(original: str, name: str, **changes: object) -> Path:
    """A problem file with other keys. None removes one."""
    keys = yaml.safe_load(_layouts(original).read_text()) | changes
    tables = {key: str(_layouts(original).parent / keys[key]) for key in ("flow", "distance") if key in keys}
    path = harness.scratch(f"{name}.json")
    path.write_text(json.dumps({key: value for key, value in (keys | tables).items() if value is not None}))
    return path


def _sparse_flow(count: int, partners: int, rng: np.random.Generator) -> np.ndarray:
    return np.triu(rng.integers(1, 20, (count, count)) * (rng.random((count, count)) < partners / count), 1)


def _items() -> Path:
    """Of sizes 1 to 3, with bays on a grid of 5×8 that are just large enough."""
    sizes = (rng := np.random.default_rng(0)).integers(1, 4, 200)
    keys = {"distance": grid(5, 8), "sizes": sizes, "capacity": math.ceil(sizes.sum() / 40)}
    return problem_file("items", _sparse_flow(200, 8, rng), **keys)


def _departments() -> Path:
    rng = np.random.default_rng(0)
    areas = rng.permutation(np.repeat([2, 3, 4, 6, 8, 9], [7, 6, 6, 6, 3, 2]))  # 134 cells
    keys = {"floor": {"columns": 12, "rows": 12}, "areas": areas}
    return problem_file("departments", _sparse_flow(30, 6, rng), **keys)
