"""What each lever is worth: the defaults, with one setting or policy at a time turned off.

Each search has one worker, and two run at a time.
"""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qapbnb
from benchmarks import harness
from benchmarks.harness import markdown
from qapbnb.config.policies import Policies
from qapbnb.config.tuning import with_policies
from qapbnb.problem.generate import generate

POLICIES = {
    "Nothing": {},
    "Falling β at warm nodes": {"penalty.usual": Policies().penalty.usual._replace(rate=1.0)},
    "β by the gap": {"penalty.most_gaps": math.inf},
    "The multiscale schedule": {"penalty.multiscale_ratio": math.inf},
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


def table() -> str:
    return _table([*POLICIES, *SETTINGS], ["nug24", "tai17a", "tai25b", "chr25a", "esc32d"], cap=12)


def larger() -> str:
    levers = ["Nothing", "β by the gap", "Bits by the gap", "Shrinking at once", "The spread of a line"]
    return _table([*levers, "Dropping G's short columns"], ["nug28", "tai45e02", "ste36b"], cap=60)


def scales() -> str:
    levers = ["Nothing", "The multiscale schedule", "Bits by the gap"]
    return _table(levers, ["tai40b", "islands 33", "islands 36"], cap=90)


def without(lever: str) -> qapbnb.Config:
    if lever in SETTINGS:
        return qapbnb.Config().updated(dict([SETTINGS[lever]]))
    return with_policies(qapbnb.Config(), Policies().varied(POLICIES[lever]))


def _table(levers: Sequence[str], instances: Sequence[str], cap: int) -> str:
    """`cap` is the time limit of each search, in seconds."""
    rows = []
    with ProcessPoolExecutor(harness.WORKERS) as pool:
        cells = pool.map(_cell, itertools.product(levers, instances, [cap]))
        for lever in levers:
            title = f"{lever} (`{SETTINGS[lever][0]}`)" if lever in SETTINGS else lever
            rows.append([title, *itertools.islice(cells, len(instances))])
            harness.note(*rows[-1])
    return markdown(" | ".join(["Without", *instances]), rows)


def _cell(case: tuple[str, str, int]) -> str:
    """The worker's busy seconds, which leave out its start, and the nodes and iterations."""
    lever, name, cap = case
    kind, _, size = name.partition(" ")
    problem = _islands(int(size)) if kind == "islands" else qapbnb.read(harness.with_best_known(name)[0])
    result = qapbnb.solve(problem, config=without(lever), workers=1, time_limit=cap)
    over = "" if result.status == "optimal" else "> "
    return f"{over}{sum(result.statistics.worker_seconds):.1f} s / {result.nodes:,} / {result.iterations:,}"


def _islands(n: int) -> qapbnb.Problem:
    """As `generate`'s clustered kind, with the clusters three times as far apart."""
    rng = np.random.default_rng(n)
    points = rng.choice(rng.uniform(0, 3000, (math.isqrt(n), 2)), n) + rng.uniform(0, 150, (n, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2).round().astype(int)
    return qapbnb.Problem(generate("clustered", n, n).flow, distance)
