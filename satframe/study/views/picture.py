"""What the figure of a study shows. Of very many trials or arms it takes an even sample."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.figure import Figure

from satframe.figures.axis import Axis, is_wide
from satframe.figures.panels import MOST_BANDS, Band, Intervals, Marks, Narrowing, Panel, Scatter
from satframe.figures.study import Row, Section, draw
from satframe.model.named import Choice
from satframe.model.targets import Target
from satframe.study.arms import Arm, Labels, Parameters, params_of
from satframe.study.log.events import Asked, Imported, Restarted
from satframe.study.scoring import scoring_of
from satframe.study.views import sentences, timeline
from satframe.study.views.history import History
from satframe.study.views.intervals import decisive, measure
from satframe.study.views.records import ArmStatus
from satframe.study.views.settings import short_texts
from satframe.study.views.table import leading_arms

T = TypeVar("T")

_BARS = 20  # arms whose intervals are drawn
_POINTS = 4000  # trials of each kind, or arms, that are drawn
_SHOWN = 24  # parameters
_NAMED = 8  # labels, at most, are written beside their points
_RIVAL = 0.1  # an arm with a smaller part of the most trials would only hide the others in time
_MARGIN = "By how much each arm meets the target that it does worst on, as a share of that bound"
_WINDOWS, _LEAST_WINDOW = 10, 10  # a running share is of a tenth of the trials, or of ten


def figure(history: History) -> Figure:
    """What `Study.plot` draws."""
    if not (history.status.told or history.status.failed):
        return draw([_intervals(history)])
    trials, arms = _Trials(history), _Arms(history)
    sections = [_intervals(history), *arms.costs(), _narrowing(history), trials.values()]
    if isinstance(history.arms, Labels):
        return draw([*sections, trials.choices("Which arm was tried when")])
    return draw([*sections, arms.parameters(), trials.choices("Which setting was tried when")])


def _intervals(history: History) -> Section:
    status, panels = history.status, []
    rows = leading_arms(status, _BARS)
    for j, target in enumerate(history.config.goals):
        found = [decisive(row.targets[j]) for row in rows]
        estimates = _decisive_axis(target, [_known(each.estimate) for each in found])
        lows = [_known(each.low, -math.inf) for each in found]
        highs = [_known(each.high, math.inf) for each in found]
        states = [row.targets[j].state for row in rows]
        panels.append(Intervals(str(target), estimates, lows, highs, states))
    names = short_texts([row.arm for row in rows])
    beside = [Row(n, r.state, r.arm == status.arm) for n, r in zip(names, rows, strict=True)]
    which = "Each arm" if len(rows) == len(sentences.tried(status)) else "The most tried arms"
    return Section(f"{which} against {'each' if len(panels) > 1 else 'the'} target", panels, beside)


def _narrowing(history: History) -> Section:
    status, goals = history.status, history.config.goals
    rows = sentences.by_trials(status)[:MOST_BANDS]
    least = _RIVAL * max((row.count for row in rows), default=0)
    arms = [row.arm for row in rows if row.count >= least or row.arm == status.arm]
    keys = {history.arms.arm(key): key for key in {record.arm for record in history.records}}
    found = timeline.replayed(history.config, history.events, [keys[arm] for arm in arms])
    names = [
        f"arm {name}" if isinstance(history.arms, Labels) else name for name in short_texts(arms)
    ]
    moments, marks = Axis("trials so far", found.moments), Marks(found.changes, found.restarts)
    panels = []
    for j, target in enumerate(goals):
        bands = [
            Band(name, *zip(*(moment[j] for moment in series), strict=True))
            for name, series in zip(names, found.intervals.values(), strict=True)
        ]
        # The scale is that of the first arm in time, and of the others as they stand.
        values = [*(bands[0].estimates if bands else ()), *(band.estimates[-1] for band in bands)]
        panels.append(Narrowing(str(target), moments, _decisive_axis(target, values), bands, marks))
    return Section("How the intervals narrowed", panels)


def _decisive_axis(target: Target, values: Sequence[float]) -> Axis:
    if not scoring_of(target).is_share:
        return _measured(f"mean {target.metric}", values, target)
    name = "share that is good enough"
    return Axis(name, values, measured=True, bound=target.level, percent=True)


def _measured(name: str, values: Sequence[float], target: Target) -> Axis:
    return Axis(name, values, measured=True, bound=target.bound, minimize=target.minimize)


class _Arms:
    """Panels with a point for each arm."""

    def __init__(self, history: History) -> None:
        self.history, status, goals = history, history.status, history.config.goals
        ranked = sentences.by_trials(status)
        self.rows = rows = [*ranked[:1], *_sample(ranked[1:])]
        self.recommended = 0 if rows and rows[0].arm == status.arm else None
        margins = _worst_margins(rows, goals)
        self.margins = Axis("worst margin", margins, measured=True, bound=0, percent=True)

    def costs(self) -> list[Section]:
        status, rows = self.history.status, self.rows
        if status.cheapest is None:
            return []
        if status.largest:
            across = _parameter(self.history, status.largest, [row.arm for row in rows])
        else:
            known = [row.cost for row in rows if row.cost is not None]
            costs = [_known(row.cost) for row in rows]
            across = Axis("cost", costs, log=is_wide(known), measured=0 in known)
        panel = self._panel(across, self.margins)._replace(title=_MARGIN)
        if isinstance(self.history.arms, Labels) and len(rows) <= _NAMED:
            panel = panel._replace(names=[str(row.arm) for row in rows])
        return [
            Section(f"{'Size' if status.largest else 'Cost'} against the worst margin", [panel])
        ]

    def parameters(self) -> Section:
        goals, up, what = self.history.config.goals, self.margins, "The worst margin"
        if len(goals) == 1:
            estimates = [_known(row.targets[0].estimate) for row in self.rows]
            name = measure(str(goals[0]))
            up, what = _measured(name, estimates, goals[0]), "Each setting"
        axes = _parameters(self.history, [row.arm for row in self.rows])
        panels = [self._panel(across, up) for across in axes]
        return Section(f"{what} against each parameter", panels)

    def _panel(self, across: Axis, up: Axis) -> Scatter:
        states = [row.state if row.count else "failed" for row in self.rows]
        return Scatter("", across, up, states, recommended=self.recommended)


def _worst_margins(rows: Sequence[ArmStatus], goals: Sequence[Target]) -> list[float]:
    """By how much each arm meets the target that it does worst on; below 0 if it misses.

    A margin is a share of its bound or, if that is 0, of the largest of the arms' margins.
    """
    columns = []
    for j, target in enumerate(goals):
        estimates = np.array([_known(row.targets[j].estimate) for row in rows])
        margins = target.units.sign * (estimates - target.bound)
        columns.append(margins / (abs(target.bound) or np.nanmax(abs(margins), initial=0) or 1))
    return list(np.min(columns, axis=0))


class _Trials:
    """Panels with a point for each trial."""

    def __init__(self, history: History) -> None:
        self.history, goals = history, history.config.goals
        self.worked = [record for record in history.records if record.metrics is not None]
        failed = [record for record in history.records if record.state == "failed"]
        margins = [
            [seen.margin for seen in goals.observe(record.metrics or {})] for record in self.worked
        ]
        self.margins = np.array(margins).reshape(-1, len(goals))
        self.drawn, self.failed = _sample(range(len(self.worked))), _sample(failed)
        self.records = [*(self.worked[i] for i in self.drawn), *self.failed]
        whole = len(self.records) == len(self.worked) + len(failed)
        self.time = Axis("trial" if whole else "trial (a sample)", [r.id for r in self.records])
        restarts, latest = [], 0
        for event in history.events:
            if isinstance(event, Asked | Imported):
                latest = event.trial
            elif isinstance(event, Restarted):
                restarts.append(latest + 0.5)
        self.marks = Marks([change.trial for change in history.status.changes], restarts)

    def values(self) -> Section:
        panels = [self._values(j, target) for j, target in enumerate(self.history.config.goals)]
        return Section("What the trials measured", panels)

    def _values(self, j: int, target: Target) -> Panel:
        values = target.bound + target.units.sign * self.margins[:, j]
        name, kinds = target.metric, self._kinds(self.margins[:, j])
        told = [record.metrics[name] for record in self.worked if record.metrics]
        if 0 in told and 1 in told and all(value in (0, 1) for value in told):
            window = max(len(told) // _WINDOWS, _LEAST_WINDOW)
            name, values = f"share of 1s in the last {window:,}", _running(told, window)
            kinds[: len(self.drawn)] = ["running share"] * len(self.drawn)
        elif scoring_of(target).is_share and any(type(value) in (list, dict) for value in told):
            name = f"{measure(str(target))} of the trial"
        shown = [*values[self.drawn], *[math.nan] * len(self.failed)]
        up = _measured(name, shown, target)
        return Scatter(str(target), self.time, up, kinds, self.marks)

    def choices(self, heading: str) -> Section:
        arms = [self.history.arms.arm(record.arm) for record in self.records]
        kinds, axes = self._kinds(self.margins.min(axis=1)), _parameters(self.history, arms)
        return Section(heading, [Scatter("", self.time, up, kinds, self.marks) for up in axes])

    def _kinds(self, margins: Any) -> list[str]:
        kinds = ["good enough" if margin >= 0 else "missed" for margin in margins[self.drawn]]
        return kinds + ["failed"] * len(self.failed)


def _running(values: Sequence[float], window: int) -> Any:
    """At each value, the mean of the last so many."""
    sums, ends = np.cumsum([0, *values]), np.arange(1, len(values) + 1)
    starts = np.maximum(ends - window, 0)
    return (sums[ends] - sums[starts]) / (ends - starts)


def _parameters(history: History, chosen: Sequence[Arm]) -> list[Axis]:
    """Without those that applied to none of the arms."""
    axes = [_parameter(history, name, chosen) for name in history.arms.columns[:_SHOWN]]
    return [axis for axis in axes if not all(map(math.isnan, axis.values))] or axes


def _parameter(history: History, name: str, chosen: Sequence[Arm]) -> Axis:
    arms = history.arms
    column: list[Any] = [params_of(arm)[name] for arm in chosen]
    known: Sequence[object]
    if isinstance(arms, Labels):
        tried = set(column)
        known = [label for label in arms.labels if label in tried]
    elif not isinstance(arms, Parameters):
        return Axis(name, column)
    elif isinstance(dimension := arms.space.dimensions[arms.columns.index(name)], Choice):
        known = [*dict.fromkeys([*dimension.values, *column])]  # None, where it does not apply
    else:
        return Axis(name, list(map(_known, column)), log=dimension.log)
    places = {value: place for place, value in enumerate(known)}
    return Axis(name, [places[value] for value in column], list(map(str, known)))


def _known(value: float | None, otherwise: float = math.nan) -> float:
    return otherwise if value is None else value


def _sample(items: Sequence[T]) -> list[T]:
    return list(items[:: len(items) // _POINTS + 1])
