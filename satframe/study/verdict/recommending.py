"""Which arm to use while none is met. It goes by the trials since the last alarm."""

import functools
import math
from collections.abc import Callable, Mapping

from satframe.study.log.events import Key
from satframe.study.verdict.arm import ArmRecord
from satframe.study.verdict.evidence import Evidence
from satframe.study.verdict.price import MIN_REPEATS
from satframe.study.verdict.sequences.choice import deviation

CLEAR_LEAD = 1.5  # The cheapest of many arms often leads by fewer standard errors by chance.


class Recommender:
    """Puts arms in order by the evidence that they meet every target. It claims nothing."""

    def __init__(self, evidence: Evidence, tried: Mapping[Key, ArmRecord]) -> None:
        self.evidence = evidence
        self.working = {key: record for key, record in tried.items() if record.works.recent.count}

    @functools.cached_property
    def _deviations(self) -> list[float]:
        """Of each target, pooled within the arms."""
        found = []
        for j, scoring in enumerate(self.evidence.targets.scorings):
            tallies = [record.targets[j].recent for record in self.working.values()]
            squares = sum(deviation(scoring, tally) ** 2 * tally.count for tally in tallies)
            repeats = sum(tally.count - 1 for tally in tallies)
            found.append(math.sqrt(squares / max(repeats, 1)) or 1e-6 * abs(scoring.level) or 1e-6)
        return found

    def leads(self, key: Key) -> list[float]:
        """By how many standard errors an arm meets each target; below 0 if it misses."""
        tracks = zip(self.working[key].targets, self._deviations, strict=True)
        return [(track.lead() or 0) * math.sqrt(track.recent.count) / sd for track, sd in tracks]

    def recommend(self, price: Callable[[Key], float]) -> tuple[Key, str] | None:
        """An arm and the reason for it; None if no trial has worked.

        A cheap arm is recommended once it has a few trials and a clear lead, or has as much of each
        as any arm. So a lucky trial does not outweigh the long record of another.
        """
        working = self.working
        if not working:
            return None
        leads = {key: min(self.leads(key)) for key in working}
        promising = [key for key in working if leads[key] >= 0 and not working[key].judgement().out]
        if not promising:
            nearest = max(working, key=self._nearness)
            return nearest, "no arm meets the target so far, and it comes the nearest"
        best = max(promising, key=leads.__getitem__)
        if not self.evidence.has_costs:
            return best, "of the arms that meet the target so far, it has the most evidence"
        counts = {key: working[key].works.recent.count for key in promising}
        repeats, lead = min(MIN_REPEATS, counts[best]), min(CLEAR_LEAD, leads[best])
        supported = [key for key in promising if counts[key] >= repeats and leads[key] >= lead]
        best = min(supported, key=lambda key: (price(key), -leads[key]))
        if counts[best] < MIN_REPEATS:
            trials = "one trial" if counts[best] == 1 else f"{counts[best]} trials"
            return best, f"it meets the target so far, but on only {trials}"
        kind = self.evidence.config.best
        return best, f"it is the {kind} that meets the target so far on repeated trials"

    def _nearness(self, key: Key) -> tuple[bool, float]:
        """Whether it works often enough, and its worst margin as a share of that bound."""
        record = self.working[key]
        margins = [
            gauge.margin(track.recent) / (abs(track.scoring.bound) or 1)
            for gauge, track in zip(record.gauges, record.targets, strict=True)
        ]
        return not record.judgement().failing, min(margins)
