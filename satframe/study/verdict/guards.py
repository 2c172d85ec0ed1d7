"""Wrappers around any sequence, for trials that depend on each other, many arms, and alarms."""

from collections.abc import Callable
from typing import Any

from satframe.study.verdict.sequences import Grounds, Guard, Outlook, Sequence
from satframe.study.verdict.sequences.sample import estimate
from satframe_ext.dependence import Dependence
from satframe_ext.tallies import Observation


class Discounted(Guard):
    """Counts the trials as fewer, once they are seen to depend on each other."""

    def __init__(self, inner: Sequence) -> None:
        super().__init__(inner)
        self.dependence = Dependence()

    def add(self, trial: int, seen: Observation | None, drawn: bool = True) -> None:
        self.inner.add(trial, seen, drawn)
        if seen is not None and not seen.made_up:
            self.dependence.add(seen.score, seen.margin)

    def _discounted(self, outlook: Outlook) -> Outlook:
        factor = self.dependence.factor()
        return outlook if factor == 1 else outlook._replace(discount=factor)

    def low(self, error: float, outlook: Outlook) -> float:
        return self.inner.low(error, self._discounted(outlook))

    def high(self, error: float, outlook: Outlook) -> float:
        return self.inner.high(error, self._discounted(outlook))

    def grounds(self, error: float, outlook: Outlook, of_high: bool = False) -> Grounds:
        return self.inner.grounds(error, self._discounted(outlook), of_high)

    def save(self) -> Any:
        return self.inner.save(), self.dependence.save()

    def restore(self, saved: Any) -> None:
        self.inner.restore(saved[0])
        self.dependence.restore(saved[1])


class _Fork(Guard):
    """Beside its sequence it can run a second one, of the trials asked after some moment."""

    def __init__(self, inner: Sequence, fresh: Callable[[], Sequence]) -> None:
        super().__init__(inner)
        self._fresh = fresh
        self.later: Sequence | None = None
        self.after, self.error = 0, 0.0

    def begin(self, after: int, error: float) -> None:
        """Start the second sequence afresh after this trial. Its low end has this error."""
        self.later, self.after, self.error = self._fresh(), after, error

    def add(self, trial: int, seen: Observation | None, drawn: bool = True) -> None:
        self.inner.add(trial, seen, drawn)
        if self.later is not None and trial > self.after:
            self.later.add(trial, seen, drawn)

    def wait_for(self, trial: int) -> None:
        self.inner.wait_for(trial)
        if self.later is not None and trial > self.after:
            self.later.wait_for(trial)

    def cancel(self, trial: int) -> None:
        self.inner.cancel(trial)
        if self.later is not None:
            self.later.cancel(trial)

    def save(self) -> Any:
        later = self.later and (self.after, self.error, self.later.save())
        return self.inner.save(), later

    def restore(self, saved: Any) -> None:
        self.inner.restore(saved[0])
        if saved[1]:
            self.after, self.error, state = saved[1]
            self.later = self._fresh()
            self.later.restore(state)


class Candidate(_Fork):
    """Among many arms, one that looks good gets a second test, with a larger share of the error.

    That test sees only the later trials, since the earlier ones chose it. Either test can meet it.
    """

    def low(self, error: float, outlook: Outlook) -> float:
        low = self.inner.low(error, outlook)
        return low if self.later is None else max(low, self.later.low(self.error, outlook))

    def grounds(self, error: float, outlook: Outlook, of_high: bool = False) -> Grounds:
        later = self.later
        if (
            later
            and not of_high
            and later.low(self.error, outlook) > self.inner.low(error, outlook)
        ):
            return later.grounds(self.error, outlook)
        return self.inner.grounds(error, outlook, of_high)


class SinceAlarm(_Fork):
    """After an alarm, `met` must be earned afresh, and the later trials must agree to rule out."""

    def low(self, error: float, outlook: Outlook) -> float:
        low = self.inner.low(error, outlook)
        return low if self.later is None else min(low, self.later.low(self.error, outlook))

    def high(self, error: float, outlook: Outlook) -> float:
        high = self.inner.high(error, outlook)
        if self.later is None:
            return high
        if not self.later.tally.outcomes:
            return self.scoring.best
        since = estimate(self.later.tally, self.scoring)
        return high if since is None else max(high, since)
