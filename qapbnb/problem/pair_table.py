"""Pair costs in integers: a term whose product is a look-up in a sparse table."""

from typing import NamedTuple

import numpy as np

from qapbnb.problem.integers import NARROW, magnitude, narrowed, times, total

KIND_BITS = 32


class PairTable(NamedTuple):
    """Pairs (i,j) and (k,l) together cost values[z], in either order, or cannot both be had if clashes[z].

    Entry z is that of the kinds facility_kinds[0,i,k] and place_kinds[0,j,l]. Two couples of facilities are of one kind
    if they cost the same on all places, and likewise for places. So whatever keeps the kinds keeps the costs.
    Kind 0 and entry 0 cost nothing. Without pair costs, both stacks of kinds are empty.
    """

    facility_kinds: np.ndarray
    place_kinds: np.ndarray
    starts: np.ndarray  # the first entry of each kind of facilities, and the end
    keys: np.ndarray  # ascending: the kind of facilities << KIND_BITS, plus that of places
    values: np.ndarray  # 0 where they clash
    clashes: np.ndarray

    @classmethod
    def none(cls, m: int, n: int) -> "PairTable":
        facility_kinds, place_kinds, zero = (np.zeros(shape, np.int64) for shape in ((0, m, m), (0, n, n), 1))
        return cls(facility_kinds, place_kinds, np.arange(2), zero, zero, np.zeros(1, bool))

    @classmethod
    def of(cls, m: int, n: int, index: np.ndarray, values: np.ndarray, clashes: np.ndarray) -> "PairTable":
        """`index` has the rows i, j, k and l, with i ≠ k. Values of the same two pairs add up, in either order."""
        i, j, k, l = np.where(index[0] < index[2], index, index[[2, 3, 0, 1]])
        keys, values, clashes = _summed(np.ravel_multi_index((i, k, j, l), (m, m, n, n)), values, clashes)
        if not len(keys):
            return cls.none(m, n)
        i, k, j, l = np.unravel_index(keys, (m, m, n, n))
        facilities, places = np.append(i * m + k, k * m + i), np.append(j * n + l, l * n + j)
        codes, entry = np.tile(_codes(values), 2), np.tile(np.arange(len(keys)), 2)  # a clash alone has the value 0
        facility_kinds, kept = _kinds(facilities, m, places, codes)
        f, places, codes, entry = facility_kinds.ravel()[facilities[kept]], places[kept], codes[kept], entry[kept]
        place_kinds, kept = _kinds(places, n, f, codes)
        keys, order = np.unique(f[kept] << KIND_BITS | place_kinds.ravel()[places[kept]], return_index=True)
        keys, entry = np.append(0, keys), entry[kept][order]
        starts = np.searchsorted(keys, np.arange(f.max() + 2) << KIND_BITS)
        values, clashes = np.insert(values[entry], 0, 0), np.append(False, clashes[entry])
        return cls(facility_kinds, place_kinds, starts, keys, values, clashes)

    @property
    def exists(self) -> bool:
        return bool(len(self.facility_kinds))

    @property
    def place_counts(self) -> np.ndarray:
        """How many couples of places there are of each kind."""
        return np.bincount(self.place_kinds.ravel(), minlength=int((self.keys % 2**KIND_BITS).max()) + 1)

    def entries(self, f: np.ndarray, g: np.ndarray) -> np.ndarray:
        """For kinds of facilities and of places, which are broadcast."""
        return entries_of(self.keys, f, g)

    def couples(self, facilities: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions of every two of these pairs that may have an entry, and those entries."""
        if not self.exists:
            return np.zeros((0, 2), np.int64), np.zeros(0, np.int64)
        kinds = np.triu(self.facility_kinds[0][np.ix_(facilities, facilities)], 1)
        a, b = np.nonzero(kinds)
        return np.column_stack([a, b]), self.entries(kinds[a, b], self.place_kinds[0, places[a], places[b]])

    def used_by(self, facilities: np.ndarray, places: np.ndarray) -> np.ndarray:
        return self.couples(facilities, places)[1]

    def times(self, factor: int) -> "PairTable":
        return self._replace(values=times(self.values, factor))

    def shifted(self, bits: int) -> "PairTable":
        """In fixed point."""
        return self._replace(values=narrowed(self.values >> bits))

    def cost(self, p: np.ndarray) -> int:
        return total(self.values[self.used_by(np.arange(len(p)), p)])

    def broken_by(self, p: np.ndarray) -> bool:
        return bool(self.clashes.any() and self.clashes[self.used_by(np.arange(len(p)), p)].any())

    def beside(self, fixed: np.ndarray, at: np.ndarray, facilities: np.ndarray, places: np.ndarray) -> tuple:
        """For each link of one of the `facilities` to a fixed pair: its position, and its entry at each of `places`."""
        kinds = self.facility_kinds[0][np.ix_(facilities, fixed)]
        a, b = np.nonzero(kinds)
        return a, self.entries(kinds[a, b, None], self.place_kinds[0][np.ix_(places, at[b])].T)

    def extreme(self, best: np.ufunc) -> int:
        """The sum over every two facilities of their least or greatest value, or of 0 if that is beyond it."""
        by_kind = best(best.reduceat(self.values, self.starts[:-1]), 0)
        return total(by_kind[np.triu(self.facility_kinds)]) if self.exists else 0

    def joined(self, group_of: np.ndarray) -> tuple["PairTable", np.ndarray, np.ndarray]:
        """Between groups that share a place. Also what each group costs within itself, and where it clashes so."""
        m, n = int(group_of.max()) + 1, self.place_kinds.shape[1]
        linear, barred = np.zeros((m, n), np.int64), np.zeros((m, n), bool)
        if m == len(group_of) or not self.exists:
            return self if self.exists else self.none(m, n), linear, barred
        (i, j, k, l), z = self.listed()
        i, k, linear = group_of[i], group_of[k], linear.astype(object)
        within, between = (i == k) & (j == l), i != k
        np.add.at(linear, (i[within], j[within]), self.values[z[within]].astype(object))
        np.logical_or.at(barred, (i[within], j[within]), self.clashes[z[within]])
        index, z = np.array([i, j, k, l])[:, between], z[between]
        return self.of(m, n, index, self.values[z], self.clashes[z]), narrowed(linear), barred

    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows i, j, k and l of all that have an entry, with i < k, and those entries."""
        i, k = np.nonzero(np.triu(self.facility_kinds[0]))
        couple, z = _ranges(self.starts, self.facility_kinds[0, i, k])
        kinds = self.place_kinds.ravel()
        order, starts = np.argsort(kinds, kind="stable"), np.append(0, self.place_counts.cumsum())
        which, position = _ranges(starts, self.keys[z] % 2**KIND_BITS)
        j, l = np.divmod(order[position], self.place_kinds.shape[1])
        return np.array([i[couple[which]], j, k[couple[which]], l]), z[which]

    def on(self, m: int, places: np.ndarray) -> "PairTable":
        """For these places, with facilities that cost nothing added up to m."""
        more = m - self.facility_kinds.shape[1]
        facility_kinds = np.pad(self.facility_kinds, ((0, 0), (0, more), (0, more)))
        return self.between(facility_kinds, self.place_kinds.take(places, axis=1).take(places, axis=2))

    def between(self, facility_kinds: np.ndarray, place_kinds: np.ndarray) -> "PairTable":
        """The same entries, for other lines."""
        return PairTable(facility_kinds, place_kinds, *self[2:])


def entries_of(keys: np.ndarray, f: np.ndarray, g: np.ndarray) -> np.ndarray:
    wanted = f << KIND_BITS | g
    found = np.searchsorted(keys, wanted, side="right") - 1
    return found * (keys[found] == wanted)


def _summed(keys: np.ndarray, values: np.ndarray, clashes: np.ndarray) -> tuple[np.ndarray, ...]:
    """One of each key, but for those that come to nothing."""
    order = np.argsort(keys, kind="stable")
    keys, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    if magnitude(values) * int(counts.max(initial=0)) >= NARROW:
        values = values.astype(object)
    values, clashes = np.add.reduceat(values[order], starts), np.logical_or.reduceat(clashes[order], starts)
    kept = clashes | (values != 0)
    return keys[kept], narrowed(np.where(clashes, 0, values)[kept]), clashes[kept]


def _codes(values: np.ndarray) -> np.ndarray:
    """In int64, and equal where the values are."""
    if values.dtype != object:
        return values
    codes: dict[int, int] = {}
    return np.array([codes.setdefault(value, len(codes)) for value in values.tolist()])


def _kinds(couples: np.ndarray, size: int, others: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the couples by their lists of `others` and `codes`. Also finds the entries of the first of each kind."""
    order = np.argsort(couples << KIND_BITS | others, kind="stable")
    listed, starts, counts = np.unique(couples[order], return_index=True, return_counts=True)
    numbers: dict[bytes, int] = {}
    lists = np.split(np.column_stack([others, codes])[order], starts[1:])
    found = np.array([numbers.setdefault(each.tobytes(), len(numbers) + 1) for each in lists])
    kinds, is_first = np.zeros((1, size, size), np.int64), np.diff(np.maximum.accumulate(found), prepend=0) > 0
    kinds.flat[listed] = found
    return kinds, order[is_first.repeat(counts)]


def _ranges(starts: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All numbers from starts[c] up to starts[c + 1], for each chosen c, with the position of that c."""
    counts = np.diff(starts)[chosen]
    which = np.repeat(np.arange(len(chosen)), counts)
    return which, np.arange(len(which)) + (starts[chosen] - counts.cumsum() + counts)[which]
