"""Search a node of a row from the left. A recursion over subsets, where its table fits, bounds each completion."""

from collections.abc import Iterator

import numpy as np

from qapbnb.bounds.depth_first import ENDED, FOUND
from qapbnb.bounds.row_search import DEAD, LATEST, LAYER_ROWS, RANK, STATE_ROWS, WORK, advance_row, fill_table
from qapbnb.model import Model, Pairs
from qapbnb.model.row import FixedPointRow

_SLICE = 20_000_000  # operations between looks at the clock: a few hundredths of a second
_SET_WORK = 2  # operations for each entry of the table, and each facility in it


class RowEnumeration:
    """As `Enumeration`, with the row's true costs and rules."""

    def __init__(self, model: Model, pairs: Pairs, cutoff: int) -> None:
        assert model.row is not None
        self._model, self._fixed_point, m = model, FixedPointRow.of(model.row), len(pairs.live)
        row, live, amounts = self._fixed_point.row, pairs.live.T, model.resources.amounts.transpose(0, 2, 1)
        self.first_free_rank = int(np.append(live.sum(axis=1) > 1, True).argmax())
        self._members = np.flatnonzero(live[self.first_free_rank :].any(axis=0))  # of the table's sets
        self._C, self._bits = np.where(live, row.C.T, DEAD).copy("C"), np.zeros(m, np.int64)
        amounts = np.where(live, amounts, model.resources.limits[:, None, None] + 1).copy("C")
        machines = row.W, row.W.sum(axis=1), row.lengths, row.nearest, row.farthest
        costs = self._C, _least_from_here(self._C), amounts, _least_from_here(amounts)
        self._data = *machines, *costs, _earlier_twins(pairs), self._bits, int(np.minimum(row.W, 0).sum()) // 2
        self._table, self._table_from = np.zeros(1, np.int64), m
        self._layers, self._state = np.zeros((m + 1, LAYER_ROWS, m), np.int64), np.zeros((STATE_ROWS, m + 1), np.int64)
        self._layers[0, LATEST] = 2 * row.lengths.sum() - row.lengths
        self._rooms, self._spare = np.tile(model.resources.limits, (m + 1, 1)), model.resources.limits.copy()
        self.cutoff, self.ended = cutoff, False

    @property
    def work(self) -> int:
        return int(self._state[WORK, 0])

    @property
    def table_bytes(self) -> int:
        return 8 << len(self._members)

    @property
    def table_work(self) -> int:
        return _SET_WORK * len(self._members) << len(self._members)

    def filling_table(self) -> Iterator[None]:
        """Yields now and then, so that the caller can give up. Later searches use the table if it was finished."""
        members, row = self._members, self._fixed_point.row
        data = row.W[np.ix_(members, members)], row.W[members].sum(axis=1), row.lengths[members]
        C, table = self._C[::-1, members].copy("C"), np.zeros(1 << len(members), np.int64)
        sets = _SLICE // (_SET_WORK * len(members) + 1)
        for start in range(1, len(table), sets):
            fill_table(*data, C, table, start, min(start + sets, len(table)))
            yield
        self._bits[members] = 1 << np.arange(len(members))
        self._table, self._table_from = table, self.first_free_rank

    def bound_by_table(self) -> int:
        """The least cost in the node, were there no rules and budgets."""
        row, (_, shift, offset) = self._fixed_point.row, self._fixed_point
        cost, left = int(self._table[-1]), np.zeros(len(row.W), bool)
        for rank, i in enumerate(self._C[: self.first_free_rank].argmin(axis=1)):
            passing = row.W[left].sum(axis=0)
            left[i] = True
            cost += int(2 * row.lengths[i] * passing[~left].sum() + row.C[i, rank])
        return self._model.round_up((cost << shift) + offset)

    def expected_work(self, probes: int, enough: float) -> float:
        """Knuth's estimate, from random paths. It stops early when it is sure to be above `enough`."""
        total, rng = 0.0, np.random.default_rng(0)
        for _ in range(probes):
            self._restart()
            total += self._advance(rng.random(len(self._layers)))[1] / probes
            if total > enough:
                break
        return total

    def candidates(self) -> Iterator[np.ndarray | None]:
        """Every order, up to twins, that may cost less than `cutoff`, which may fall meanwhile; and None at times."""
        self._restart()
        while (event := self._advance(np.empty(0))[0]) != ENDED:
            yield self._state[RANK, :-1].copy() if event == FOUND else None
        self.ended = True

    def _restart(self) -> None:
        self._state[:], self._state[RANK] = 0, -1

    def _advance(self, dice: np.ndarray) -> tuple[int, float]:
        _, shift, offset = self._fixed_point
        limit = ((self._model.round_up(self.cutoff) - self._model.step - offset) >> shift) + 1
        limit = max(min(limit, DEAD // 4), -DEAD // 4)
        work = self._table, self._spare, self._table_from, self._layers, self._rooms, self._state
        return advance_row(*self._data, *work, limit, _SLICE, dice)


def _least_from_here(by_rank: np.ndarray) -> np.ndarray:
    """For each rank, and one beyond the last, each facility's least entry from there on."""
    least = np.minimum.accumulate(by_rank[..., ::-1, :], axis=-2)[..., ::-1, :]
    return np.concatenate([least, least[..., -1:, :]], axis=-2)


def _earlier_twins(pairs: Pairs) -> np.ndarray:
    """For each facility the one before it in its class, or -1."""
    earlier, last = np.full(len(pairs.live), -1), dict[int, int]()
    for i, group in enumerate(pairs.groups[0].tolist()):
        if group >= 0:
            earlier[i], last[group] = last.get(group, -1), i
    return earlier
