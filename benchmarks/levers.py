"""What each lever is worth: the defaults, with one thing at a time turned off.

A lever without a setting is patched out. So a search runs within one process, and two searches run at a time.
"""

import contextlib
import itertools
import math
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np

import qapbnb
from benchmarks import harness
from benchmarks.harness import markdown, qaplib
from qapbnb.problem.generate import generate
from qapbnb.relaxation.annealing import _USUAL
from qapbnb.relaxation.packing import packed

INSTANCES = "nug24", "tai17a", "tai25b", "chr25a", "esc32d"
CAP_SECONDS = 12
LARGER_INSTANCES, LARGER_CAP_SECONDS = ("nug28", "tai45e02", "ste36b"), 60
LEVERS_OF_LARGER = ["Nothing", "β by the gap", "Bits by the gap", "Shrinking at once", "The spread of a line"]
LEVERS_OF_LARGER += ["Dropping G's short columns"]
SCALES_INSTANCES, SCALES_CAP_SECONDS = ("tai40b", "islands 33", "islands 36"), 90
LEVERS_OF_SCALES = ["Nothing", "Reheating", "Bits by the gap"]
INLINE = {"workers.local.LARGEST_INLINE": math.inf, "workers.inline.LONGEST_JOB_SECONDS": math.inf}
SETTINGS = {
    "Warm starts": ("warm_start", False),
    "Tracked R step": ("tracking.mode", "off"),
    "Dropping G's short columns": ("tracking.shortest", 0),
    "Weights": ("admm.weights", False),
    "Annealing the root": ("search.root_iterations", 0),
    "Cuts": ("cuts.mode", "off"),
    "Halves": ("search.halves", False),
    "Elimination and shrinking": ("search.elimination", False),
    "Symmetry": ("search.symmetry", False),
    "Patience": ("search.patience", 0),
}
UNTIMED_READINGS = {"node.tighten.Tightening._expected_to_close": lambda *_: None}
PATCHES = {
    "Nothing": {},
    "Cooling warm nodes": {"relaxation.annealing._USUAL": _USUAL._replace(rate=1.0)},
    "β by the gap": {"relaxation.annealing._GAPS": math.inf},
    "Reheating": {"relaxation.annealing._SEVERAL_SCALES": math.inf},
    "Bits by the gap": {"node.tighten.MOST_BITS": qapbnb.Config().admm.certificate_bits},
    "The outlook": {"relaxation.admm.Admm.outlook": lambda _: math.inf} | UNTIMED_READINGS,
    "Timing the closing reading": UNTIMED_READINGS,
    "Shrinking at once": {"node.tighten.SHRINK_FROM": math.inf},
    "The spread of a line": {"node.branching._spread": lambda lines, mass, count: 1},
    "Halves by their subtrees": {"node.halving._work_after_moves": lambda *_: np.zeros((1, 1))},
    "Warm states in 8 bits": {"node.evaluate.packed": lambda state, fine: packed(state, fine=True)},
}


def table() -> str:
    return _table([*PATCHES, *SETTINGS], INSTANCES, CAP_SECONDS)


def larger() -> str:
    return _table(LEVERS_OF_LARGER, LARGER_INSTANCES, LARGER_CAP_SECONDS)


def scales() -> str:
    return _table(LEVERS_OF_SCALES, SCALES_INSTANCES, SCALES_CAP_SECONDS)


def _table(levers: Sequence[str], instances: Sequence[str], cap: int) -> str:
    rows = []
    with ProcessPoolExecutor(harness.WORKERS) as pool:
        cells = pool.map(_cell, itertools.product(levers, instances, [cap]))
        for lever in levers:
            title = f"{lever} (`{SETTINGS[lever][0]}`)" if lever in SETTINGS else lever
            rows.append([title, *itertools.islice(cells, len(instances))])
            harness.note(*rows[-1])
    return markdown(" | ".join(["Without", *instances]), rows)


def _cell(case: tuple[str, str, int]) -> str:
    lever, name, cap = case
    config = qapbnb.Config().updated(dict([SETTINGS[lever]] if lever in SETTINGS else []))
    kind, _, size = name.partition(" ")
    problem = _islands(int(size)) if kind == "islands" else qapbnb.read(harness.with_best_known(name)[0])
    with contextlib.ExitStack() as patches:
        for target, value in (INLINE | PATCHES.get(lever, {})).items():
            patches.enter_context(mock.patch(f"qapbnb.{target}", value))
        qapbnb.solve(qapbnb.read(qaplib("had12.dat")), workers=1)  # loads the solver
        start = time.perf_counter()
        result = qapbnb.solve(problem, config=config, workers=1, time_limit=cap)
    over = "" if result.status == "optimal" else "> "
    return f"{over}{time.perf_counter() - start:.1f} s / {result.nodes:,} / {result.iterations:,}"


def _islands(n: int) -> qapbnb.Problem:
    """As `generate`'s clustered kind, with the clusters three times as far apart."""
    rng = np.random.default_rng(n)
    points = rng.choice(rng.uniform(0, 3000, (math.isqrt(n), 2)), n) + rng.uniform(0, 150, (n, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2).round().astype(int)
    return qapbnb.Problem(generate("clustered", n, n).flow, distance)
