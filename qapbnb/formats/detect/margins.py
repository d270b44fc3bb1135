"""Rows and columns of totals, which must not become a facility."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from qapbnb.formats.detect.draft import Draft, SheetRow
from qapbnb.formats.detect.words import is_nothing, is_total, roughly, suggests_a_margin
from qapbnb.formats.entries import loosely, name_in
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.sources.cells import Uncalculated

_EXACT = 1e-9  # relative: floats were added
_ROUNDED = 0.02  # relative: the entries are shown with fewer digits than were added


@dataclass
class Frame:
    """The rows and columns that are still taken for entries of a matrix."""

    draft: Draft
    columns: list[int]
    side: int | None = None  # the column of names
    skipped: set[int] = field(default_factory=set)

    @property
    def rows(self) -> list[SheetRow]:
        return self.draft.body

    @property
    def row_names(self) -> list[str]:
        return [] if self.side is None else list(map(name_in, self.down(self.side)))

    @property
    def column_names(self) -> list[str]:
        return [name_in(self.draft.top[column]) for column in self.columns] if self.draft.header else []

    def down(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def skip(self, columns: Iterable[int]) -> None:
        self.skipped |= set(columns)
        self.columns = [column for column in self.columns if column not in self.skipped]


def drop_margins(frame: Frame) -> None:
    _drop_labelled(frame)
    if frame.rows and frame.columns and frame.draft.purpose.shape != (len(frame.rows), len(frame.columns)):
        _drop_sums(frame)
    first = {*frame.row_names[:1], *frame.column_names[:1]}
    for label in dict.fromkeys(frame.row_names + frame.column_names):
        if suggests_a_margin(label) and (is_total(label) or (label not in first and label not in _own(frame))):
            frame.draft.doubt(f"{label!r} is read as a name like the others, and not as their total", "skip_rows")


def _own(frame: Frame) -> set[str]:
    """A facility may be called Total. It then has nothing on the diagonal, where a margin has the grand total."""
    across = dict(zip(frame.column_names, frame.columns, strict=False))
    corners = {
        name: row[across[name]] for name, row in zip(frame.row_names, frame.rows, strict=False) if name in across
    }
    return {name for name, cell in corners.items() if is_nothing(cell) and not isinstance(cell, Uncalculated)}


def _drop_labelled(frame: Frame) -> None:
    """Whatever they hold, which may be shares, means, or formulas that were never worked out."""
    down, across, purpose = frame.row_names, frame.column_names, frame.draft.purpose
    own = {label for label in (down[:1] + across[:1] if down and across else down + across) if not is_total(label)}
    own |= _own(frame) | {*purpose.rows, *purpose.columns}
    if len(frame.rows) == len(frame.columns) and not (down and across):
        diagonal = zip(down or across, frame.rows, frame.columns, strict=False)
        own |= {
            label for label, row, column in diagonal if row[column] == "0" and type(row[column]) is not Uncalculated
        }
    rows, columns = frame.rows, frame.columns
    frame.draft.drop([rows[k] for k in _margins(down, across, own)])
    frame.skip([columns[k] for k in _margins(across, down, own)])


def _margins(labels: list[str], opposite: list[str], own: set[str]) -> list[int]:
    """Only lines that are nobody's, such as shares, may follow a margin."""
    margins = [k for k, label in enumerate(labels) if suggests_a_margin(label) and label not in own]
    known = {loosely(label) for label in opposite if not suggests_a_margin(label)}
    last = max((k for k, label in enumerate(labels) if loosely(label) in known), default=len(labels) - 2)
    stop = next((k for k in margins if k > last), len(labels))
    return [0] * (0 in margins and stop > 0) + list(range(stop, len(labels)))


def _drop_sums(frame: Frame) -> None:
    """The first or last row and column, where they are the sums of the others, whatever their labels."""
    value_of = cache(roughly)
    values = np.array([[value_of(row[column]) for column in frame.columns] for row in frame.rows], float)
    rows, columns = (len(frame.rows) - 1, 0), (len(frame.columns) - 1, 0)
    both: list[tuple[int | None, int | None]] = [(i, j) for i in rows for j in columns]
    for i, j in both + [(None, j) for j in columns] + [(i, None) for i in rows]:
        row, column = [] if i is None else [i], [] if j is None else [j]
        inner = np.delete(np.delete(values, row, 0), column, 1)
        if min(inner.shape) < 2 or not inner.any() or not _may_be_margins(frame, i, j, inner.shape):
            continue
        stated = np.r_[np.delete(values[row], column, 1).ravel(), np.delete(values[:, column], row, 0).ravel()]
        sums = np.concatenate([inner.sum(axis) for axis, k in enumerate((i, j)) if k is not None])
        if _are_margins(frame, i, j, inner, sums, stated):
            frame.draft.drop([frame.rows[k] for k in row])
            frame.skip([frame.columns[k] for k in column])
            return


def _may_be_margins(frame: Frame, i: int | None, j: int | None, rest: tuple[int, ...]) -> bool:
    rows, columns = list(map(loosely, frame.row_names)), list(map(loosely, frame.column_names))
    if shape := frame.draft.purpose.shape:
        return rest == shape
    if not (rows and columns):
        is_chance = not (rows or columns) and None in (i, j) and min(rest) < 3
        return rest[0] == rest[1] and (i is None or j is None or (i == 0) == (j == 0)) and not is_chance
    if i is not None and j is not None and rows[i] == columns[j]:
        return True
    return (i is None or rows[i] not in columns) and (j is None or columns[j] not in rows)


def _are_margins(
    frame: Frame, i: int | None, j: int | None, inner: np.ndarray, sums: np.ndarray, stated: np.ndarray
) -> bool:
    """A true facility could look the same, so one that is kept may be a doubt too."""
    labels = [names[k] for names, k in ((frame.row_names, i), (frame.column_names, j)) if names and k is not None]
    is_telling = max((inner != 0).sum(axis).max() for axis, k in enumerate((i, j)) if k is not None) > 1  # no copy
    is_odd_one_out = None in (i, j) or len(set(map(loosely, labels))) == 2 or any(map(is_total, labels))
    corner = "" if i is None or j is None else frame.rows[i][frame.columns[j]]
    has_grand_total = bool(np.isclose(roughly(corner), inner.sum(), rtol=_ROUNDED)) and not is_nothing(corner)
    if np.isclose(stated, sums, rtol=_EXACT, atol=0).all():
        is_pivot = bool(frame.row_names and frame.column_names) and inner.shape[0] != inner.shape[1]
        are_margins = (
            has_grand_total
            or (is_odd_one_out and not is_pivot)
            or (is_telling and (is_odd_one_out or not is_numeral(corner)))
        )
        is_doubtful = is_telling or is_odd_one_out or not is_numeral(corner)
    else:
        is_close = np.isclose(stated, sums, rtol=_ROUNDED, atol=0)
        is_doubtful = is_telling and len(sums) > 3 and (is_close & (sums != 0)).mean() > 1 / 2
        are_margins = is_doubtful and is_close.all() and (has_grand_total or is_odd_one_out)
    if is_doubtful and not are_margins:
        frame.draft.doubt(
            f"{_called(i, j, labels)}: kept, but much like the sums of the others", "skip_rows", "skip_columns"
        )
    return bool(are_margins)


def _called(i: int | None, j: int | None, labels: list[str]) -> str:
    lines = [f"the {'last' if k else 'first'} {what}" for what, k in (("row", i), ("column", j)) if k is not None]
    return " and ".join(lines) + (f" ({labels[0]!r})" if labels else "")
