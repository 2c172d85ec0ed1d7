"""Works out the truth by brute force, and holds a status against it."""

import math

import numpy as np

from known_truth.arms import FAILURE_RATE

ROUNDING = 1e-9


class Truth:
    """Which arms are good in a situation, and what they cost."""

    def __init__(self, situation):
        self.situation = situation
        self.good = [arm.name for arm in situation.arms if self._is_good(arm)]

    def wrong_claim(self, status):
        """What a status claims that is not so. It is None if every claim is true."""
        if status.verdict == "unreachable" and self.good:
            return f"unreachable, but {self.good[0]} is good"
        if status.verdict == "met" and status.arm not in self.good:
            return f"met, but {status.arm} is bad"
        if status.cheapest:
            if status.verdict != "met":
                return "cheapest, but nothing is met"
            cheapest = min(self.good, key=self.price)
            if self.price(cheapest) < self.price(status.arm) - ROUNDING:
                return f"cheapest, but {cheapest} is good and cheaper than {status.arm}"
        return None

    def failure_rate(self, arm):
        return arm.failed[self.situation.outcomes].mean()

    def price(self, name):
        arm, outcomes = self.situation.arm(name), self.situation.outcomes
        costs = arm.costs[outcomes][~arm.failed[outcomes]]
        return costs.mean() if len(costs) else math.inf

    def surpluses(self, arm):
        """By how much an arm beats each target: in the metric's units, or as a share."""
        each = zip(self.situation.metrics, self.situation.bounds, arm.shifts, strict=True)
        return [self._surplus(metric, bound, shift, arm.failed) for metric, bound, shift in each]

    def _is_good(self, arm):
        return self.failure_rate(arm) <= FAILURE_RATE and min(self.surpluses(arm)) >= -ROUNDING

    def _surplus(self, metric, bound, shift, failed):
        outcomes = self.situation.outcomes
        failed, lengths = failed[outcomes], metric.lengths[outcomes]
        if failed.all():
            return -math.inf

        # Each value's excess says how far it is on the wrong side of the bound.
        excess = metric.sign * (metric.values(shift).astype(float) - bound)
        if metric.is_quantile:
            within = np.add.reduceat((excess <= 0).astype(int), metric.starts)[outcomes]
            pooled = within[~failed].sum() / lengths[~failed].sum()
            # A failed trial counts as one of the usual length with no value within the bound.
            return pooled * (1 - failed.mean()) - metric.share

        means = np.add.reduceat(excess, metric.starts)[outcomes] / lengths
        if metric.declared_worst is not None:
            means[failed] = metric.sign * (metric.declared_worst - bound)
        elif self.situation.cases:
            means[failed] = means[~failed].max()
        else:
            means = means[~failed]
        return -means.mean()

    def __str__(self):
        lines = []
        for arm in self.situation.arms:
            surpluses = ", ".join(f"{surplus:+.3f}" for surplus in self.surpluses(arm))
            line = f"  {arm.name}: {'good' if arm.name in self.good else 'bad'}"
            line += f", surplus {surpluses}, fails {self.failure_rate(arm):.0%}"
            if arm.costs is not None:
                line += f", costs {self.price(arm.name):.3g}"
            lines.append(line)
        return "\n".join(lines)


def is_full_answer(status, has_costs):
    if status.verdict == "met":
        return bool(status.cheapest) or not has_costs
    return status.verdict == "unreachable"
