"""How much time an arm's trials cover."""

import itertools
import math
from typing import Any

SPAN_PIECES = 4  # A gap between two trials counts for at most one such piece of the span.


class Coverage:
    """Adds up the gaps between the times of outcomes, which may be imported in any order."""

    def __init__(self, span: float) -> None:
        self.span, self.first, self.last = span, math.inf, -math.inf
        self.left = span  # The trials must cover this many more seconds.
        self._slots: dict[float, list[float]] = {}  # Each piece of time has a first and a last.

    @property
    def seconds(self) -> float:
        """The time from the first outcome to the last."""
        return max(self.last - self.first, 0)

    def add(self, time: float) -> None:
        if time < self.first:
            self.first = time
        if time > self.last:
            self.last = time
        if not self.left:
            return
        piece = self.span / SPAN_PIECES
        first, last = self._slots.get(time // piece, (time, time))
        self._slots[time // piece] = [min(first, time), max(last, time)]
        times = sorted(itertools.chain(*self._slots.values()))
        covered = math.fsum(
            min(after - before, piece) for before, after in itertools.pairwise(times)
        )
        self.left = max(self.span - covered, 0)

    def save(self) -> Any:
        return self.first, self.last, self.left, list(self._slots.items())

    def restore(self, saved: Any) -> None:
        self.first, self.last, self.left, slots = saved
        self._slots = dict(slots)
