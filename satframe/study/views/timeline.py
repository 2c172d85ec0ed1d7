"""How the intervals of a few arms narrowed, from a replay of the events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from satframe.study.config import Config
from satframe.study.log.events import Changed, Event, Failed, Imported, Key, Restarted, Told
from satframe.study.verdict.evidence import Evidence

_MOMENTS = 60  # that are evenly spread
_GROWTH = 1.5  # an arm is also judged whenever its trials have grown by so much

Numbers = tuple[float, float, float]  # an estimate, a low end and a high end, in the user's units
_UNTRIED = math.nan, math.nan, math.nan


@dataclass
class Timeline:
    """A moment is the number of trials that had an outcome by then.

    An arm's intervals end at the moment at which they last moved.
    """

    intervals: dict[Key, list[list[Numbers]]]  # of each arm, at each moment, for each target
    moments: list[int] = field(default_factory=list)
    changes: list[int] = field(default_factory=list)
    restarts: list[int] = field(default_factory=list)

    def note(self, evidence: Evidence) -> None:
        self.moments.append(evidence.told + evidence.failed)
        for key, series in self.intervals.items():
            series.append(_numbers(evidence, key))


def replayed(config: Config, events: Sequence[Event], keys: Sequence[Key]) -> Timeline:
    """It has evidence of its own, and so needs no lock."""
    evidence, timeline = Evidence(config), Timeline({key: [] for key in keys})
    step = math.ceil(sum(isinstance(e, Told | Failed | Imported) for e in events) / _MOMENTS)
    due = dict.fromkeys(keys, 0.0)
    for event in events:
        if isinstance(event, Changed | Restarted):
            timeline.note(evidence)
            evidence.add(event)
            timeline.note(evidence)
            marks = timeline.changes if isinstance(event, Changed) else timeline.restarts
            marks.append(timeline.moments[-1])
            due = dict.fromkeys(keys, 0.0)
            continue
        evidence.add(event)
        if isinstance(event, Told | Failed | Imported):
            outcomes = evidence.of(event.arm).works.recent.outcomes
            if outcomes >= due.get(event.arm, math.inf):
                due[event.arm] = _GROWTH * outcomes
                timeline.note(evidence)
            elif (evidence.told + evidence.failed) % step == 0:
                timeline.note(evidence)
    timeline.note(evidence)
    for series in timeline.intervals.values():
        while len(series) > 1 and series[-1] == series[-2]:
            series.pop()
    return timeline


def _numbers(evidence: Evidence, key: Key) -> list[Numbers]:
    """Of each target's mean or, for a quantile, its share."""
    found = []
    for target, interval in zip(evidence.targets, evidence.of(key).intervals(), strict=True):
        if interval.estimate is None:
            found.append(_UNTRIED)
        else:
            low, high = sorted(map(target.units.from_score, (interval.low, interval.high)))
            found.append((target.units.from_score(interval.estimate), low, high))
    return found
