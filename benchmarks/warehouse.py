"""Slotting thousands of items from their orders, beside ranking by frequency and a plain annealer."""

import json
from pathlib import Path

import numpy as np

import qapbnb
from benchmarks import baselines, harness

ITEMS, ORDERS, AISLES, BAYS_IN_AN_AISLE, SLOTS = 5000, 50_000, 20, 25, 10
FAMILY, LOYALTY = 25, 0.8  # an order draws this share of its items from one family of so many
SECONDS = 60


def table(cap: float = SECONDS) -> str:
    harness.compile_kernels()
    path, picks = _written()
    solving = harness.proving("solve", path, f"--time-limit={cap}")
    verifying, answer, problem = harness.verified(path, solving), solving.answer, qapbnb.read(path)
    by_picks = np.argsort([-picks[int(name[4:])] for name in problem.facility_names], kind="stable")
    ranked = np.empty(len(by_picks), int)
    ranked[by_picks] = np.argsort(_bays().sum(axis=1), kind="stable").repeat(SLOTS)[: len(ranked)]
    costs = {
        "qapbnb": answer["objective"],
        "The annealer": baselines.annealed(problem, cap),
        "Ranking by frequency": problem.cost(ranked),
    }
    rows = [[name, int(cost), f"{float(cost) / answer['objective']:.3f}"] for name, cost in costs.items()]
    run = f"The run takes {solving.seconds:.1f} s and {solving.peak_bytes / 1e6:,.0f} MB."
    proof = f"Its bound is {answer['bound']:,}, and verifies in {verifying.seconds:.1f} s."
    return f"{harness.markdown('Method | Cost | Times ours', rows)}\n\n{run} {proof}"


def _bays() -> np.ndarray:
    """The depot is at the origin."""
    return np.array([(3 * aisle, bay) for aisle in range(AISLES) for bay in range(BAYS_IN_AN_AISLE)])


def _written() -> tuple[Path, np.ndarray]:
    """The problem file, and how often each item is picked. A few items are in most orders, and each is in one."""
    rng, bays = np.random.default_rng(0), _bays()
    popularity = rng.permutation(1 / np.arange(10, ITEMS + 10) ** 0.8)
    firsts = np.append(np.arange(ITEMS), rng.choice(ITEMS, ORDERS - ITEMS, p=popularity / popularity.sum()))
    orders = np.arange(ORDERS).repeat(rng.poisson(2.5, ORDERS))
    related = firsts[orders] // FAMILY * FAMILY + rng.integers(FAMILY, size=len(orders))
    others = np.where(rng.random(len(orders)) < LOYALTY, related, rng.choice(firsts, len(orders)))
    lines = np.unique([np.append(np.arange(ORDERS), orders), np.append(firsts, others)], axis=1).T
    picks = np.bincount(lines[:, 1])
    tables = {
        "orders.csv": ["order,item", *(f"{order},item{item}" for order, item in lines)],
        "bays.csv": ["bay,x,y", *(f"bay{j},{x},{y}" for j, (x, y) in enumerate(bays))],
        "picks.csv": [
            ",".join(["item", *(f"bay{j}" for j in range(len(bays)))]),
            *(",".join([f"item{i}", *map(str, row)]) for i, row in enumerate(np.outer(picks, bays.sum(axis=1)))),
        ],
    }
    for name, rows in tables.items():
        harness.scratch(name).write_text("\n".join([*rows, ""]))
    flow = {"file": "orders.csv", "layout": "baskets"}
    keys = {"flow": flow, "distance": "bays.csv", "metric": "manhattan", "linear": "picks.csv", "capacity": SLOTS}
    (path := harness.scratch("warehouse.json")).write_text(json.dumps(keys))
    return path, picks
