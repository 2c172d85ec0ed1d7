"""Where a study stands, as plain data in the user's units."""

import math
from dataclasses import dataclass, field

from satframe.base.display import number, percent
from satframe.study.arms import Arm, arm_text
from satframe.study.verdict.answer import Verdict


@dataclass(frozen=True)
class TargetStatus:
    """How one arm stands against one target. A number that is not yet known is None.

    Attributes:
        target: The target, as text.
        metric: The name of its metric.
        bound: The value that is good enough.
        state: "met", "ruled out" or "open".
        estimate: The metric's mean, or its quantile. For lists, the mean is that of the trials'
            means. The quantile is that of all the values, and only the share has an interval.
        low: The low end of the interval for that.
        high: The high end.
        share: For a quantile, the share of the values within the bound.
        share_low: The low end of the interval for that.
        share_high: The high end.
        by_trial: The mean or the share, if each trial weighs alike. It is None unless the lengths
            of the trials' lists matter.
        by_value: The same, if each value weighs alike.
    """

    target: str
    metric: str
    bound: float
    state: str
    estimate: float | None
    low: float | None
    high: float | None
    share: float | None = None
    share_low: float | None = None
    share_high: float | None = None
    by_trial: float | None = None
    by_value: float | None = None


@dataclass(frozen=True)
class ArmStatus:
    """An arm's trials since the last restart. A number that is not yet known is None.

    Attributes:
        arm: The label, the point or the named values.
        count: Its trials that worked.
        mean: For the first target: the mean or, for a quantile, the share within the bound. A
            failure counts as the worst value, if a range or a quantile says what that is.
        low: The low end of the interval for that.
        high: The high end.
        failed: Its trials that failed.
        pending: Its trials that have not ended.
        cost: The cost that was given, or the mean of those told.
        state: "met", "ruled out", "fails too often", "too close to call", "retired" or "open".
        quantile: If the target is a quantile, its estimate in the units of the rewards.
        quantile_low: The low end of the interval for that.
        quantile_high: The high end.
        targets: A `TargetStatus` for each target.
        held_back_by: What keeps it from being met: a target, "failures", "pending trials",
            "the span" or "an easier setting".
        independent: How many independent trials its `count` is worth.
        span: The seconds from its first outcome to its last.
    """

    arm: Arm
    count: int
    mean: float | None
    low: float | None
    high: float | None
    failed: int = 0
    pending: int = 0
    cost: float | None = None
    state: str = "open"
    quantile: float | None = None
    quantile_low: float | None = None
    quantile_high: float | None = None
    targets: list[TargetStatus] = field(default_factory=list)
    held_back_by: str | None = None
    independent: float = 0.0
    span: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class Change:
    """A change in the rewards. The search started afresh, and any `met` had to be earned again.

    Attributes:
        trial: The last trial that had been asked for when it was noticed.
        time: When it was noticed, in Unix seconds.
        arm: The arm on which it showed.
        pulls: About how many of that arm's trials had come since it happened.
        before: The arm's mean (or share, for a quantile) before it; None if it only failed.
            With several targets it is `met_before`.
        after: The same after it.
        met_before: The share of the arm's trials that met the threshold before it.
        met_after: The same after it.
    """

    trial: int
    time: float
    arm: Arm
    pulls: int
    before: float | None
    after: float | None
    met_before: float
    met_after: float

    @property
    def in_shares(self) -> str:
        """The change in words, without the means."""
        return (
            f"noticed at trial {self.trial:,}: the trials of {arm_text(self.arm)} that worked and "
            f"were good enough went from {percent(self.met_before)} to {percent(self.met_after)}"
        )

    def __str__(self) -> str:
        pairs = (self.met_before, self.before), (self.met_after, self.after)
        if all(math.isclose(share, mean or 0, abs_tol=1e-9) for share, mean in pairs):
            return self.in_shares
        before, after = ("none" if x is None else number(x) for x in (self.before, self.after))
        return f"{self.in_shares}, and its mean reward from {before} to {after}"


@dataclass(frozen=True, repr=False)
class Standing:
    """The fields of a `Status`, which describes them, and adds the ways to show them."""

    told: int
    pending: int
    arm: Arm | None
    reason: str
    verdict: Verdict
    confidence: float
    assumes: str
    arms: list[ArmStatus]
    failed: int = 0
    last_failure: str | None = None
    changes: list[Change] = field(default_factory=list)
    cheapest: bool | None = None
    too_close: list[Arm] = field(default_factory=list)
    needs: int | None = None
    unseen: float | None = None
    advice: str | None = None
    target: str = ""
    finished: bool = False
    caveat: str | None = field(default=None, compare=False)
    largest: str | None = None
    untried: int | None = None
