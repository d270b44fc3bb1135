"""Progress tables: a row now and then that stays, and on a terminal a live row between them."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

from qapbnb.cli.screen import LIVE
from qapbnb.report import words

if TYPE_CHECKING:
    from qapbnb.result import Progress

logger = logging.getLogger(__name__)

LIVE_SECONDS = 0.1
ROWS_PER_HEADER = 25


class ScreenTable:
    """Rows stay every second at first and every minute at last, so that a night's run leaves a log that can be read."""

    def __init__(self, **widths: int) -> None:
        self._widths = widths
        self._started = time.monotonic()
        self._kept_at = self._drawn_at = -math.inf
        self._kept_cells: Sequence[str] = ()
        self._rows = 0
        self._pending: str | None = None

    def show(self, cells: Sequence[str], mark: str = " ") -> None:
        """The first cell is the time. A marked row always stays."""
        now = time.monotonic()
        self._pending = self._line(mark, cells)
        shortest_pause = 1 if cells[1:] != self._kept_cells[1:] else 10
        if mark != " " or now - self._kept_at >= min(max((now - self._started) / 10, shortest_pause), 60):
            self._kept_at, self._kept_cells = now, cells
            self._keep_pending()
        elif now - self._drawn_at >= LIVE_SECONDS:
            self._drawn_at = now
            logger.info("%s", self._pending, extra=LIVE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._keep_pending()
        if self._rows:
            logger.info("")

    def _keep_pending(self) -> None:
        if self._pending is None:
            return
        if self._rows % ROWS_PER_HEADER == 0:
            logger.info("%s", self._line(" ", list(self._widths)))
        logger.info("%s", self._pending)
        self._rows += 1
        self._pending = None

    def _line(self, mark: str, cells: Sequence[str]) -> str:
        return mark + " ".join(cell.rjust(width) for cell, width in zip(cells, self._widths.values(), strict=True))


class SearchTable(ScreenTable):
    """Fits 80 columns. A star marks a better assignment."""

    def __init__(self) -> None:
        super().__init__(time=8, nodes=8, open=7, bound=11, best=11, gap=7, explored=8, remaining=10)
        self._last: Progress | None = None

    def __call__(self, progress: Progress) -> None:
        improved = self._last is not None and progress.objective != self._last.objective
        self._last = progress
        cells = [
            words.duration(progress.seconds),
            str(progress.nodes),
            str(progress.open_nodes),
            words.short_number(progress.bound, 11),
            words.short_number(progress.objective, 11),
            words.percent(progress.gap),
            f"{math.floor(1000 * progress.explored + 1e-6) / 10:.1f}%",  # 100% only at the end
            _remaining(progress.seconds_remaining),
        ]
        self.show(cells, "*" if improved else " ")


class BoundTable(ScreenTable):
    def __init__(self) -> None:
        super().__init__(time=8, iterations=11, bound=18, residual=10)

    def __call__(self, progress: Any) -> None:
        bound = words.short_number(progress.bound, 18)
        self.show([words.duration(progress.seconds), str(progress.iterations), bound, f"{progress.residual:.1e}"])


class VerifyTable(ScreenTable):
    def __init__(self) -> None:
        super().__init__(time=8, nodes=10, checked=10)

    def __call__(self, progress: Any) -> None:
        self.show([words.duration(time.monotonic() - self._started), str(progress.nodes), f"{progress.share:.1%}"])


def _remaining(seconds: float | None) -> str:
    if seconds is None:
        return "?"
    text = words.duration(seconds)
    return text if len(text) <= 10 else "centuries"
