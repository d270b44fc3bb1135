"""What each lever is worth: the defaults, with one setting or policy at a time turned off.

Each search has one worker, and two run at a time.
"""

import itertools
import math
import statistics
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import qapbnb
from benchmarks import harness
from qapbnb.config.policies import Policies
from qapbnb.config.tuning import with_policies
from qapbnb.problem.generate import generate

POLICIES = {
    "Nothing": {},
    "Falling β at warm nodes": {"penalty.usual": Policies().penalty.usual._replace(rate=1.0)},
    "β by the gap": {"penalty.most_gaps": math.inf},
    "Reheating": {"penalty.reheating_lag": math.inf},
    "Bits by the gap": {"bounding.most_extra_bits": 0},
    "The Lagrangian estimate": {"bounding.use_estimate": False},
    "Shrinking at once": {"bounding.shrink_share": math.inf},
    "The spread of a line": {"branching.spread_power": 0.0},
    "Halves by their subtrees": {"branching.improve_halves": False},
    "Warm states in 8 bits": {"branching.warm_bits": 16},
}
SETTINGS = {
    "Warm starts": ("warm_start", False),
    "Tracked R step": ("tracking.mode", "off"),
    "Dropping G's short columns": ("tracking.shortest", 0),
    "Weights": ("admm.weights", False),
    "The root's schedule": ("search.root_iterations", 0),
    "Cuts": ("cuts.mode", "off"),
    "Halves": ("search.halves", False),
    "Elimination and shrinking": ("search.elimination", False),
    "Symmetry": ("search.symmetry", False),
    "Patience": ("search.patience", 0),
}


LARGER = ["Nothing", "β by the gap", "Bits by the gap", "Shrinking at once", "The spread of a line"]
MULTISCALE = ["Nothing", "β by the gap", "Reheating", "Bits by the gap"]
CASES = [
    *itertools.product([*POLICIES, *SETTINGS], ["nug24", "tai17a", "tai25b", "chr25a", "esc32d"], [12]),
    *itertools.product([*LARGER, "Dropping G's short columns"], ["nug28", "tai45e02", "ste36b"], [60]),
    *itertools.product(MULTISCALE, ["tai40b", "islands 33", "islands 36"], [90]),
]  # a lever, an instance, and a time limit in seconds


def table() -> str:
    harness.compile_kernels()
    with ProcessPoolExecutor(harness.WORKERS) as pool:
        rows = list(pool.map(_row, CASES))
    return summary(rows)


def summary(rows: list[list[Any]]) -> str:
    usual = {name: seconds for lever, name, _, seconds, *_ in rows if lever == "Nothing"}
    ratios = defaultdict(list)
    for lever, name, _, seconds, *_ in rows:
        ratios[lever].append(seconds / usual[name])
    means = sorted(((statistics.geometric_mean(each), lever) for lever, each in ratios.items()), reverse=True)
    greatest = ", ".join(f"{lever[0].lower()}{lever[1:]} ({mean:.1f})" for mean, lever in means[:6])
    link = harness.stored("levers", "Without | Instance | Status | Seconds | Nodes | Iterations", rows)
    return f"{link} has every run. These are worth most, by the geometric mean of the factor in time:\n{greatest}."


def without(lever: str) -> qapbnb.Config:
    if lever in SETTINGS:
        return qapbnb.Config().updated(dict([SETTINGS[lever]]))
    return with_policies(qapbnb.Config(), Policies().varied(POLICIES[lever]))


def _row(case: tuple[str, str, int]) -> list[Any]:
    """The seconds are the worker's busy ones, which leave out its start."""
    lever, name, cap = case
    kind, _, size = name.partition(" ")
    problem = _islands(int(size)) if kind == "islands" else qapbnb.read(harness.with_best_known(name)[0])
    result = qapbnb.solve(problem, config=without(lever), workers=1, time_limit=cap)
    seconds = round(sum(result.statistics.worker_seconds), 1)
    row = [lever, name, result.status.value, seconds, result.nodes, result.iterations]
    harness.note(*row)
    return row


def _islands(n: int) -> qapbnb.Problem:
    """As `generate`'s clustered kind, with the clusters three times as far apart."""
    rng = np.random.default_rng(n)
    points = rng.choice(rng.uniform(0, 3000, (math.isqrt(n), 2)), n) + rng.uniform(0, 150, (n, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2).round().astype(int)
    return qapbnb.Problem(generate("clustered", n, n).flow, distance)
