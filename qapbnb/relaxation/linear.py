"""The linear relaxation over a node's savings, which proposes how to share them; and its warm state.

Its variables are the pairs' masses, and then one for each saving. Its rows are the lines, and then the *stars*: the
savings between one pair and one line add up to at most that pair's mass, times what the line holds.
"""

import io
import time
from typing import NamedTuple

import numpy as np

from qapbnb.bounds.savings import NO_LEVEL, Savings, room_of
from qapbnb.config.policies.linear import LinearPolicy
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.relaxation.pdhg import LinearProgram, Pdhg
from qapbnb.relaxation.sparsity import most_savings
from qapbnb.relaxation.warm_start import WarmStateError

_NEARLY_WHOLE = 0.2
_ARCHIVE = b"PK"  # how these warm states begin, and ADMM's do not


class LinearState(NamedTuple):
    """Variables and rows are known by keys, made of the model's numbers for lines: facilities first, then places."""

    firsts: np.ndarray  # of each line's class
    couples: np.ndarray  # the keys of two facilities
    levels: np.ndarray
    columns: np.ndarray
    primal: np.ndarray  # as shares of the most that each can be
    rows: np.ndarray
    dual: np.ndarray
    weight: np.ndarray
    admm_lost: np.ndarray  # ADMM was tried above this node, and was weaker

    @staticmethod
    def is_in(warm: object) -> bool:
        return isinstance(warm, bytes) and warm.startswith(_ARCHIVE)

    @classmethod
    def unpacked(cls, warm: bytes) -> "LinearState":
        try:
            with np.load(io.BytesIO(warm)) as archive:  # which has checksums
                return cls(**archive)
        except Exception as error:  # damage raises errors of many types
            raise WarmStateError("the warm state cannot be read") from error

    def packed(self) -> bytes:
        np.savez(stream := io.BytesIO(), **self._asdict())
        return stream.getvalue()


class LinearRelaxation:
    def __init__(
        self, model: Model, sub: Subproblem, pairs: Pairs, start: LinearState | None, policy: LinearPolicy
    ) -> None:
        self._pairs, self._p, self._total = pairs, len(pairs.facilities), sum(model.shape)
        self._lines = np.concatenate([pairs.facilities, model.shape[0] + pairs.places])
        inherited = np.full((self._p, self._p), NO_LEVEL)
        if start:
            inherited = _looked_up(self._couple_keys(start.firsts[self._lines]), start.couples, start.levels, NO_LEVEL)
        self.savings = savings = Savings.of(model, sub, pairs, most_savings(pairs.count, policy), inherited)
        program = self._program(policy)
        sizes = pairs.counts[0][pairs.rows] * pairs.counts[1][pairs.cols]
        self._sizes = np.concatenate([sizes, sizes[savings.ends].prod(axis=0)])
        primal, dual = np.zeros(len(self._sizes)), np.zeros(len(self._merged))
        self._policy, self._unit = policy, _typical(savings)
        weight = policy.first_weight * self._unit
        if not start:
            np.maximum.at(dual, self._stars[0], np.tile(savings.amounts * 0.5, 2))
        if start:
            columns, rows = self._keys(start.firsts[self._lines])
            primal = _looked_up(columns, start.columns, start.primal, 0) * self._sizes.astype(float)
            dual, weight = _looked_up(rows, start.rows, start.dual, 0).astype(float), float(start.weight)
            # A level that rises adds as much to each of its savings, and each end takes half.
            rises = np.where(inherited > NO_LEVEL, np.triu(savings.levels - inherited), 0).clip(0) / 2
            stars = np.flatnonzero(self._star_lines < self._p)
            ends = pairs.rows[self._star_pairs[stars]], self._star_lines[stars]
            dual[len(self._lines) + stars] += rises[np.minimum(*ends), np.maximum(*ends)]
        dual = np.bincount(self._merged, dual, len(dual))[self._kept]
        # The facilities' multipliers take up what all their pairs cost alike, which fixing a neighbour changes.
        masses, slopes = primal[: pairs.count] + 1e-6, (program.costs + dual @ program.matrix)[: pairs.count]
        dual[: self._p] -= np.bincount(pairs.rows, masses * slopes) / np.bincount(pairs.rows, masses)
        self.solver = Pdhg(program, primal, dual, weight, policy)

    @property
    def masses(self) -> np.ndarray:
        return self.solver.primal[: self._pairs.count]

    @property
    def estimate(self) -> float:
        """Where the bound is heading."""
        return self.savings.constant + self.solver.lagrangian

    def saved(self) -> np.ndarray:
        """What each pair saves with others in the relaxation."""
        count, savings = self._pairs.count, self.savings
        return np.bincount(savings.ends.ravel(), np.tile(self.solver.primal[count:] * savings.amounts, 2), count)

    def dive(self, rng: np.random.Generator, deadline: float) -> np.ndarray:
        """Masses that are nearly whole: each pair is rewarded for the mass that it has, and ever more so."""
        policy, count, (costs, *rows) = self._policy, self._pairs.count, self.solver.program
        program = LinearProgram(costs.copy(), *rows)
        solver = Pdhg(program, self.solver.primal.copy(), self.solver.dual.copy(), 1.5 * self._unit, policy)
        # The noise breaks ties between symmetric pairs.
        rewards, masses = (
            self._unit * rng.uniform(0.5, 1.5, count) / self._pairs.most[1 : 1 + count],
            solver.primal[:count],
        )
        for factor in np.geomspace(*policy.dive_rewards, policy.dive_steps):
            if time.monotonic() >= deadline or np.abs(masses - masses.round()).max() < _NEARLY_WHOLE:
                break
            program.costs[:count] = costs[:count] - factor * rewards * masses
            solver.restart()
            solver.advance(policy.dive_iterations, deadline)
        return masses

    def fractions(self) -> np.ndarray:
        """Of each saving, for its first pair: what its stars' multipliers ask, and half of what is left."""
        first, second = self._all_duals()[self._stars].sum(axis=0).reshape(2, -1)
        return 0.5 + (first - second) / (2 * self.savings.amounts)

    def state(self, admm_lost: bool) -> LinearState:
        (columns, rows), pairs, dual = self._keys(self._lines), self._pairs, self._all_duals()
        firsts = self._lines[np.concatenate([pairs.groups[0], self._p + pairs.groups[1]])]
        return LinearState(
            firsts,
            *_table(self._couple_keys(self._lines), self.savings.levels, self.savings.ties),
            *_table(columns, (self.solver.primal / self._sizes).astype(np.float32), self.solver.primal > 0),
            *_table(rows, dual, dual != 0),
            np.array(self.solver.weight),
            np.array(admm_lost),
        )

    def _program(self, policy: LinearPolicy) -> LinearProgram:
        from scipy.sparse import csc_array  # which a dense problem need not wait for

        pairs, savings, p, lines = self._pairs, self.savings, self._p, len(self._lines)
        lines_of, holds = np.array([pairs.rows, p + pairs.cols]), np.concatenate([pairs.counts[0], room_of(pairs)])
        owners, others = savings.ends.ravel(), savings.ends[::-1].ravel()
        keys, stars, sizes = np.unique(owners * lines + lines_of[:, others], return_inverse=True, return_counts=True)
        self._star_pairs, self._star_lines = np.divmod(keys, lines)
        room = holds[self._star_lines] - (lines_of[:, self._star_pairs] == self._star_lines).any(axis=0)
        # A star of one saving says nothing that the other star at that end does not, unless it has less room.
        stars, merged = stars.reshape(2, -1), np.arange(len(keys))
        for own, other in stars[::-1], stars:
            needless = (sizes[own] == 1) & (room[other] <= room[own]) & (merged[other] == other)
            merged[own[needless]] = other[needless]
        self._stars, self._merged = lines + stars, np.concatenate([np.arange(lines), lines + merged])
        self._kept = self._merged == np.arange(len(self._merged))
        self._kept[p:lines] = pairs.seated

        rows = np.concatenate([lines_of.ravel(), self._stars.ravel(), lines + np.arange(len(keys))])
        numbers = np.arange(pairs.count + len(savings.amounts))
        columns = np.concatenate([*[numbers[: pairs.count]] * 2, *[numbers[pairs.count :]] * 4, self._star_pairs])
        values, used = np.concatenate([np.ones(len(rows) - len(room)), -room]), self._kept[rows]
        rows = np.cumsum(self._kept)[rows[used]] - 1
        matrix = csc_array((values[used], (rows, columns[used])), shape=(self._kept.sum(), len(numbers)))
        is_line = np.arange(len(self._kept)) < lines
        equal, limits = is_line.copy(), np.concatenate([holds, np.zeros(len(keys))])
        equal[p + pairs.constraints.counted] = False
        costs = np.concatenate([savings.sub.C[pairs.rows, pairs.cols], -savings.amounts]).astype(float)
        importance = np.where(is_line, policy.line_importance, 1.0)
        return LinearProgram(costs, matrix, limits[self._kept], equal[self._kept], importance[self._kept])

    def _all_duals(self) -> np.ndarray:
        dual = np.zeros(len(self._kept))
        dual[self._kept] = self.solver.dual
        return dual

    def _keys(self, names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the variables and of the rows, if the lines have these numbers."""
        total, pairs = self._total, self._pairs
        by_pair = 1 + names[pairs.rows] * total + names[self._p + pairs.cols]
        ends = by_pair[self.savings.ends]
        columns = np.concatenate([by_pair, ends.min(axis=0) * total**2 + ends.max(axis=0)])
        return columns, np.concatenate([names, by_pair[self._star_pairs] * total + names[self._star_lines]])

    def _couple_keys(self, names: np.ndarray) -> np.ndarray:
        i, k = names[: self._p, None], names[: self._p]
        return np.minimum(i, k) * self._total + np.maximum(i, k)


def _typical(savings: Savings) -> float:
    """What is at stake between a pair's best savings. They lie closer together where it has many."""
    each = len(savings.amounts) / savings.pairs.count
    return float(savings.amounts.mean()) / max(each, 1) ** 0.5 if each else 1.0


def _table(keys: np.ndarray, values: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(keys[chosen], kind="stable")
    return keys[chosen][order], values[chosen][order]


def _looked_up(wanted: np.ndarray, keys: np.ndarray, values: np.ndarray, default: int) -> np.ndarray:
    at = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[at] == wanted, np.append(values, default)[at], default)
