"""An estimate and its interval as text, with as many digits as they deserve."""

import math
from typing import NamedTuple

from satframe.base.display import number
from satframe.study.views.records import TargetStatus

NO_INTERVAL = "no interval yet"

_VAGUE = 3  # significant digits of a number whose interval has an open end
_EXACT = 6  # and of one that has no uncertainty
_OF_WIDTH = 2  # digits of an interval's width that its numbers show
_NEGLIGIBLE = 0.005  # of that width: an end so near 0 reads as 0
_MOST = 15  # that a float holds


class Reading(NamedTuple):
    """A number and its interval. None is not known."""

    estimate: float | None
    low: float | None
    high: float | None
    bound: float  # that is good enough
    is_share: bool = False

    def text(self, value: float | None) -> str:
        """One of its numbers. It is never rounded onto the bound or past it, nor up to 100%."""
        if value is None:
            return "-"
        scale, unit = (100, "%") if self.is_share else (1, "")
        marks = [self.bound, 1] if self.is_share else [self.bound]
        texts = [number(scale * value + 0.0, n) for n in range(self._digits(value), _MOST + 1)]
        if value != self.estimate and abs(value) < _NEGLIGIBLE * (self._width or 0):
            texts.insert(0, "0")
        for text in texts:
            shown = float(text.replace(",", "")) / scale
            if all(_side(shown, mark) == _side(value, mark) for mark in marks):
                return text + unit
        return f"{scale * value:,.{_MOST}g}{unit}"

    @property
    def _width(self) -> float | None:
        return None if self.low is None or self.high is None else self.high - self.low

    def _digits(self, value: float) -> int:
        if (width := self._width) is None or not value:
            return _VAGUE
        if width <= 0:
            return _VAGUE if self.is_share else _EXACT
        beyond = math.floor(math.log10(abs(value))) - math.floor(math.log10(width))
        return min(_OF_WIDTH + max(beyond, 0), _MOST)

    @property
    def interval(self) -> str:
        if self.low is None:
            return NO_INTERVAL if self.high is None else f"at most {self.text(self.high)}"
        if self.high is None:
            return f"at least {self.text(self.low)}"
        if self.low == self.high:
            return "exact"
        return f"{self.text(self.low)} to {self.text(self.high)}"


def _side(value: float, mark: float) -> int:
    if math.isclose(value, mark, rel_tol=1e-13):
        return 0
    return 1 if value > mark else -1


def measure(target: str) -> str:
    """A target's text without its bound, such as p95(latency)."""
    return target.rsplit(" ", 2)[0]


def in_units(target: TargetStatus) -> Reading:
    """The mean or the quantile of a target's metric."""
    return Reading(target.estimate, target.low, target.high, target.bound)


def decisive(target: TargetStatus) -> Reading:
    """What the verdict rests on: the mean or, for a quantile, the share within the bound."""
    if target.share_low is None:
        return in_units(target)
    below = float(target.target.partition("(")[0].removeprefix("p")) / 100
    needed = below if " <= " in target.target else 1 - below
    return Reading(target.share, target.share_low, target.share_high, needed, is_share=True)


def estimate_text(target: TargetStatus) -> str:
    return in_units(target).text(target.estimate)


def interval_text(target: TargetStatus) -> str:
    """In the metric's units if it can be. A quantile of lists has an interval only as a share."""
    shares = decisive(target)
    if not shares.is_share or target.low is not None or target.high is not None:
        return in_units(target).interval
    within = shares.text(shares.low) if shares.low == shares.high else shares.interval
    return f"{within} of values are good enough"
