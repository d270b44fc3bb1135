"""Seeded problems with sizes, groups, loads, budgets, floors and rows, small enough for brute force.

Most limits come from a planted assignment, so that they bind and yet leave something. About 1 in 4 is infeasible.
"""

from fractions import Fraction

import numpy as np

from qapbnb import Budget, Problem, Term
from tests.support.oracle import KINDS

_TINY = Fraction(1, 10**30)
_SYMMETRIC = "grid", "two rings", "twins on a cube"

# Each gives amounts of at least 0.
_AMOUNTS = {
    "whole": lambda rng, shape: rng.integers(1, 4, shape).astype(object),
    "some zero": lambda rng, shape: rng.integers(0, 4, shape).astype(object) * 2,
    "decimal": lambda rng, shape: rng.integers(5, 30, shape).astype(object) * Fraction(1, 10),
    "long": lambda rng, shape: rng.integers(10**16, 3 * 10**16, shape).astype(object) * Fraction(1, 10**16),
    # Fixed-point amounts cannot tell these apart.
    "near ties": lambda rng, shape: rng.integers(1, 4, shape).astype(object) * 10**20 + rng.integers(-1, 2, shape),
}


def _pick(rng, *options):
    return options[rng.integers(len(options))]


def _amounts(rng, *shape):
    return _pick(rng, _AMOUNTS["whole"], *_AMOUNTS.values())(rng, shape)


def _originals(rng, count, chance):
    """Twins are copies of one row and column."""
    return rng.integers(max(count - 2, 1), size=count) if rng.random() < chance else np.arange(count)


def _matrices(rng, facilities, locations, kind=None):
    size = max(len(facilities), len(locations)) if kind is None else len(locations)
    kind = kind or rng.choice(list(KINDS))
    flow, distance = KINDS[kind](rng, len(facilities))[0], KINDS[kind](rng, size)[1]
    return flow[np.ix_(facilities, facilities)], distance[np.ix_(locations, locations)]


def _budgets(rng, facilities, locations, planted):
    """`planted` says which locations each facility covers."""
    budgets = []
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        amounts = _amounts(rng, len(facilities), len(locations)) * _pick(rng, 1, -1, rng.integers(-1, 2, planted.shape))
        amounts = amounts[np.ix_(facilities, locations)] if rng.random() < 0.7 else amounts
        spent, step = amounts[planted].sum(), abs(amounts).max()
        below, above = (_pick(rng, 0, 0, 1, step, 2 * step, step - _TINY, -_TINY) for _ in range(2))
        limits = _pick(rng, (None, spent + above), (spent - below, None), (spent - below, spent + above))
        budgets.append(Budget(amounts, *limits))
    return budgets


def _conditions(rng, facilities, locations, planted, between):
    """What any kind of problem may have. `between` holds the planted distances between the facilities."""
    m, n = planted.shape
    plain = np.vectorize(lambda value: value.item() if isinstance(value, np.generic) else value, [object])(between)

    def rules(worst):
        ends = [rng.permutation(m)[:2].tolist() for _ in range(rng.choice([0, 0, 0, 1, 2]))]
        return [
            (i, k, worst(plain[i, k], plain[k, i]) if rng.random() < 0.9 else plain.flat[rng.integers(m * m)])
            for i, k in ends
        ]

    some = rng.integers(m, size=3).tolist()
    return {
        "linear": rng.integers(-20, 50, (m, n))[np.ix_(facilities, locations)] * (rng.random() < 0.25),
        "maximize": rng.random() < 0.3,
        "near": rules(max),
        "apart": rules(min),
        "budgets": _budgets(rng, facilities, locations, planted),
        "fixed": [(some[0], planted[some[0]].argmax())] * (rng.random() < 0.1),
        "forbidden": [(some[1], rng.integers(n))] * (rng.random() < 0.15),
        "zones": {some[2]: np.flatnonzero(planted[some[2]] | (rng.random(n) < 0.6))} if rng.random() < 0.15 else {},
    }


def _moves(rng, current):
    return {"current": current, "max_moves": int(rng.integers(1, len(current)))} if rng.random() < 0.3 else {}


def with_loads(seed):
    """Locations with capacities. A third have facilities of one size, with seats to spare or not."""
    rng = np.random.default_rng([seed, 4])
    style = rng.choice(["sizes", "seats", "single", "roomy"], p=[0.6, 0.2, 0.15, 0.05])
    m, n = {"single": (rng.integers(4, 7), 6), "roomy": (4, 8)}.get(style, (rng.integers(4, 8), rng.integers(2, 5)))
    facilities, locations = _originals(rng, m, 0.3), _originals(rng, n, 0.3 if n < 6 else 0.6)
    kind = _pick(rng, *_SYMMETRIC) if rng.random() < 0.35 else None
    flow, distance = _matrices(rng, facilities, locations, kind)
    terms = [Term(*_matrices(rng, facilities, locations, kind), weight=_pick(rng, 1, -1, 0.25))] * (rng.random() < 0.2)

    sizes = _amounts(rng, m)[_pick(rng, facilities, slice(None))] if style == "sizes" else np.ones(m, object)
    p = rng.permutation(n)[:m] if m <= n and style != "sizes" else rng.permutation(m + rng.integers(n) + np.arange(m))
    p = np.where(rng.random(m) < 0.3 * (n < 6), rng.integers(n, size=m), p % n)
    planted = p[:, None] == np.arange(n)
    loads, step = sizes @ planted, sizes.max()
    if style == "single":
        capacity = np.ones(n, int)
    elif style == "roomy":
        capacity = np.where(np.arange(n) < 6, 4, 1)[rng.permutation(n)]
    elif kind or rng.random() < 0.4:
        capacity = np.full(n, loads.max() + _pick(rng, 0, 0, step), object)
    else:
        capacity = loads + [_pick(rng, 0, 0, 0, 1, step, step, 2 * step, step - _TINY) for _ in range(n)]
    capacity = np.maximum(capacity - _pick(rng, *[0] * 9, _TINY) * (style == "sizes"), 0)

    options = _conditions(rng, facilities, locations, planted, distance[np.ix_(p, p)])
    options |= _moves(rng, _pick(rng, p, rng.permutation(p), rng.integers(n, size=m)).tolist())
    if rng.random() < 0.45:
        options["allow_empty"] = rng.random() < 0.5
        lightest = min([load for load in loads if load or not options["allow_empty"]], default=0)
        options["min_load"] = _pick(rng, lightest, lightest, lightest + _TINY, loads * (rng.random(n) < 0.5))
    for members in (np.flatnonzero(p == j)[: rng.integers(2, 4)].tolist() for j in range(n)):
        if members[1:] and rng.random() < 0.15:
            options.setdefault("together", []).append(members)
        elif members[1:] and rng.random() < 0.15:  # a group too, wherever locations are farther apart than that
            options["near"].append((*members[:2], distance.tolist()[p[members[0]]][p[members[0]]]))
    return Problem(flow, distance, terms=terms, sizes=sizes, capacity=capacity, **options)


def on_a_floor(seed):
    """Rectangles by shape and by area, perhaps around a pillar. Most floors are symmetric."""
    rng = np.random.default_rng([seed, 5])
    columns, rows = _pick(rng, (3, 2), (3, 3), (3, 3), (4, 2), (4, 3), (2, 4), (7, 1))
    width, depth = _pick(rng, (1, 1), (1, 1), (2, 3), (Fraction(3, 2), Fraction(7, 10)))
    x, y = np.tile(np.arange(columns), rows), np.repeat(np.arange(rows), columns)
    names = [f"{chr(ord('A') + across)}{down + 1}" for across, down in zip(x, y, strict=True)]
    pillars = [_pick(rng, len(names) // 2, rng.integers(len(names)))] * (rng.random() < 0.35)

    taken, planted, shapes = np.isin(np.arange(len(names)), pillars), [], []
    for first in np.concatenate([rng.permutation(len(names)) for _ in range(3)]):
        across, down = _pick(rng, (1, 1), (2, 1), (2, 1), (1, 2), (2, 2), (3, 1))
        cells = (x >= x[first]) & (x < x[first] + across) & (y >= y[first]) & (y < y[first] + down)
        if cells.sum() == across * down and not taken[cells].any() and len(planted) < (4 if len(names) > 9 else 5):
            taken |= cells
            planted.append(cells)
            shapes.append((across, down))
    if len(planted) < 3:
        return on_a_floor(seed + 10**6)
    planted, m = np.array(planted), len(planted)
    facilities = np.array([shapes.index(shape) for shape in shapes]) if rng.random() < 0.3 else np.arange(m)
    centres = (
        np.array([planted @ x * width, planted @ y * depth], object).T
        * Fraction(1)
        / planted.sum(axis=1)[:, None].astype(object)
    )
    options = _conditions(rng, facilities, np.arange(len(names)), planted, abs(centres[:, None] - centres).sum(axis=2))
    options |= _moves(rng, [f"{names[cells[0]]}:{names[cells[-1]]}" for cells in map(np.flatnonzero, planted)])

    options |= {
        "shapes": {},
        "areas": {},
        "turn": rng.random() < 0.7,
        "max_aspect": _pick(rng, None, 7, Fraction(9, 2)),
    }
    for i, (across, down) in enumerate(shapes):
        if rng.random() < 0.3 and "current" not in options:
            options["areas"][i] = across * down * width * depth + _pick(rng, 0, 0, Fraction(-1, 10), _TINY)
        elif across * down > 1:
            options["shapes"][i] = [f"{across}x{down}", *["2x2"] * (rng.random() < 0.2)]
    flows = [_matrices(rng, facilities, np.arange(m))[0] for _ in range(1 + (rng.random() < 0.2))]
    floor = {"columns": columns, "rows": rows, "cell": [width, depth], "blocked": [names[cell] for cell in pillars]}
    return Problem(flows[0], terms=[Term(flow, weight=-0.5) for flow in flows[1:]], floor=floor, **options)


def in_a_row(seed):
    """Machines of several lengths. Half of the rows have no conditions."""
    rng = np.random.default_rng([seed, 6])
    m = rng.integers(3, 8)
    facilities, ranks = _originals(rng, m, 0.3), rng.permutation(m)
    lengths = _amounts(rng, m)[_pick(rng, facilities, slice(None))]
    lengths[lengths == 0] = 1
    centres = (ranks < ranks[:, None]) @ lengths + lengths * Fraction(1, 2)
    options = _conditions(
        rng, facilities, np.arange(m), ranks[:, None] == np.arange(m), abs(centres[:, None] - centres)
    )
    options |= _moves(rng, ranks.tolist())
    flows = [_matrices(rng, facilities, np.arange(m))[0] for _ in range(1 + (rng.random() < 0.2))]
    options = options if seed % 2 else {"maximize": options["maximize"]}
    return Problem(flows[0], terms=[Term(flow, weight=3) for flow in flows[1:]], lengths=lengths, **options)


TWIN_WAYS = 10


def sized_twins(seed):
    """Lines with the same costs, that only a size, load, budget or today's place tells apart. Each in turn."""
    rng, way = np.random.default_rng([seed, 7]), seed % TWIN_WAYS
    originals = rng.permutation([0, 0, 0, 1, 1, 2])
    twin = int(rng.choice(np.flatnonzero(originals == 0)))
    marked = (np.arange(6) == twin).astype(int).astype(object)
    flow = rng.integers(1, 10, (3, 3))[np.ix_(originals, originals)]
    if way < 5:  # the twins are facilities, on three locations
        distance, bays = rng.integers(1, 20, (3, 3)), {"capacity": rng.permutation([1, 2, 3]) + 1}
        conditions = [
            {"sizes": 1 + 2 * marked},
            {"sizes": 1 + _TINY * marked},
            {"budgets": [Budget(np.outer(marked, rng.permutation(3)), at_most=0)]},
            {"budgets": [Budget(10**20 + np.outer(1 + marked, rng.permutation(3)), at_least=6 * 10**20 + 8)]},
            {"current": rng.integers(3, size=6).tolist(), "max_moves": 2},
        ]
        return Problem(flow, distance, maximize=rng.random() < 0.5, **bays, **conditions[way])
    # The twins are locations, and not all are needed.
    conditions = [
        {"min_load": marked},
        {"capacity": 1 + marked},
        {"min_load": 2 * marked, "allow_empty": True},
        {"budgets": [Budget(np.outer(np.arange(4) - 1, marked), at_least=1)]},
        {"current": [twin, *rng.permutation(np.delete(np.arange(6), twin))[:3].tolist()], "max_moves": 2},
    ]
    return Problem(rng.integers(0, 10, (4, 4)), flow, maximize=rng.random() < 0.5, **conditions[way - 5])


def sized(seed):
    """Loads and floors, two to one."""
    return on_a_floor(seed) if seed % 3 == 2 else with_loads(seed)
