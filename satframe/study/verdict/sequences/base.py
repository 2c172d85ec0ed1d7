"""What every sequential test does. It sees the trials of one target, and knows nothing of arms."""

import abc
from typing import Any, NamedTuple

from satframe.study.scoring import Scoring
from satframe.study.verdict.sequences.sample import ends_of
from satframe_ext.tallies import Observation, Tally


class Outlook(NamedTuple):
    """How to read a sequence. The default reads its trials as they are."""

    more: float = 0  # As if it had this many more trials, and they went as these did.
    discount: float = 1  # This many trials are worth one independent trial.
    overdue: bool = True  # If this is False, the overdue trials are read as cancelled.
    roughly: bool = False  # An end need only be right about the side of the level that it is on.


class Grounds(NamedTuple):
    """What an end of an interval rests on, in words. The metric's name stands for `{name}`."""

    assumption: str | None = None  # It takes this for granted, beside independence.
    unseen: float | None = None  # An event in this share of the trials could have been missed.
    advice: str | None = None  # This would bring a verdict sooner.


class Sequence(abc.ABC):
    """A confidence sequence for a mean score. It is told of trials by their ids, in any order.

    On independent trials, the true mean is ever below `low(error)` with a chance of at most
    `error`, and likewise above `high(error)`.
    """

    scoring: Scoring
    tally: Tally  # It has counted these trials.

    @abc.abstractmethod
    def add(self, trial: int, seen: Observation | None, drawn: bool = True) -> None:
        """Count a trial, with no observation if it failed. Unless it was `drawn` at random from a
        fixed set of cases, it says nothing of the others in that set."""

    @abc.abstractmethod
    def wait_for(self, trial: int) -> None:
        """Note that a trial is overdue: a later one has ended before it."""

    @abc.abstractmethod
    def cancel(self, trial: int) -> None:
        """Stop waiting for a trial."""

    @abc.abstractmethod
    def low(self, error: float, outlook: Outlook) -> float: ...

    @abc.abstractmethod
    def high(self, error: float, outlook: Outlook) -> float: ...

    @abc.abstractmethod
    def grounds(self, error: float, outlook: Outlook, of_high: bool = False) -> Grounds:
        """What the low end rests on, or else the high end."""

    @abc.abstractmethod
    def save(self) -> Any:
        """As JSON can hold it."""

    @abc.abstractmethod
    def restore(self, saved: Any) -> None:
        """Give a fresh sequence what `save` returned."""


class Mirrored(Sequence):
    """A sequence whose high end is the low end of its scores with their signs changed."""

    @abc.abstractmethod
    def _end(self, error: float, outlook: Outlook, of_high: bool) -> float:
        """The low end of the scores, or of the flipped scores."""

    def low(self, error: float, outlook: Outlook) -> float:
        return max(self._end(error, outlook, False), ends_of(self.tally, self.scoring)[0])

    def high(self, error: float, outlook: Outlook) -> float:
        return min(-self._end(error, outlook, True), ends_of(self.tally, self.scoring)[1])


class Guard(Sequence):
    """A wrapper around any sequence. What it does not change, it passes on."""

    def __init__(self, inner: Sequence) -> None:
        self.inner, self.scoring, self.tally = inner, inner.scoring, inner.tally

    def wait_for(self, trial: int) -> None:
        self.inner.wait_for(trial)

    def cancel(self, trial: int) -> None:
        self.inner.cancel(trial)

    def low(self, error: float, outlook: Outlook) -> float:
        return self.inner.low(error, outlook)

    def high(self, error: float, outlook: Outlook) -> float:
        return self.inner.high(error, outlook)

    def grounds(self, error: float, outlook: Outlook, of_high: bool = False) -> Grounds:
        return self.inner.grounds(error, outlook, of_high)
