"""The table of a status: a row for each arm that has been tried."""

from collections.abc import Sequence
from typing import NamedTuple

from satframe.study.times import in_words
from satframe.study.views import intervals, sentences
from satframe.study.views.records import ArmStatus, Standing, TargetStatus
from satframe.study.views.settings import by_parameter


class Column(NamedTuple):
    header: str
    cells: Sequence[str]
    is_text: bool = False
    targets: Sequence[TargetStatus] = ()  # if it is one of several targets: that of each row


class Table(NamedTuple):
    rows: list[ArmStatus]
    arms: list[Column]  # which arm it is
    states: list[Column]  # its state and its trials
    measures: list[Column]  # how it does on each target
    ends: list[Column]  # its cost, and what holds it back

    @property
    def columns(self) -> list[Column]:
        return [*self.arms, *self.states, *self.measures, *self.ends]


def leading_arms(status: Standing, most: int) -> list[ArmStatus]:
    """The arms that were tried if they are few, or else the recommended one and the most tried."""
    rows = sentences.tried(status)
    return rows if len(rows) <= most else sentences.by_trials(status)[:most]


def table_of(status: Standing, most: int) -> Table:
    if not (rows := leading_arms(status, most)):
        return Table([], [], [], [], [])
    arms = [
        Column(name, ["-" if value is None else value for value in values], is_text=True)
        for name, values in by_parameter([row.arm for row in rows]).items()
    ]
    names = _short_names(rows[0].targets)
    states = [Column("state", [row.state for row in rows], is_text=True), *_counts(rows)]
    measures, ends = [], []
    for j, name in enumerate(names.values()):
        targets = [row.targets[j] for row in rows]
        if len(names) == 1:
            measures = _one_target(targets, name)
        else:
            estimates = list(map(intervals.estimate_text, targets))
            measures.append(Column(name, estimates, targets=targets))
    if any(row.cost is not None for row in rows):
        ends.append(Column("cost", [sentences.cost_text(row.cost) for row in rows]))
    if any(causes := [sentences.obstacle(row) or "" for row in rows]):
        ends.append(Column("held back by", [names.get(c, c) for c in causes], is_text=True))
    return Table(rows, arms, states, measures, ends)


def _short_names(targets: Sequence[TargetStatus]) -> dict[str, str]:
    """Each target without its bound, if that tells them apart."""
    names = {each.target: intervals.measure(each.target) for each in targets}
    return names if len(set(names.values())) == len(names) else {text: text for text in names}


def _counts(rows: Sequence[ArmStatus]) -> list[Column]:
    columns = [Column("told", [f"{row.count:,}" for row in rows])]
    if any(row.failed for row in rows):
        columns.append(Column("failed", [f"{row.failed:,}" for row in rows]))
    if any(map(sentences.is_discounted, rows)):
        columns.append(Column("worth", [f"{row.independent:,.0f}" for row in rows]))
    if any(map(sentences.time_matters, rows)):
        columns.append(Column("over", [in_words(row.span) for row in rows]))
    return columns


def _one_target(targets: Sequence[TargetStatus], name: str) -> list[Column]:
    found = [intervals.decisive(target) for target in targets]
    columns = [
        Column("share" if found[0].is_share else "mean", [r.text(r.estimate) for r in found]),
        Column("low", [r.text(r.low) for r in found]),
        Column("high", [r.text(r.high) for r in found]),
    ]
    if found[0].is_share:
        columns.insert(0, Column(name, list(map(intervals.estimate_text, targets))))
    return columns


def keys(table: Table) -> list[str]:
    """What the less obvious columns mean."""
    headers = {column.header for column in (*table.states, *table.measures) if not column.targets}
    meanings = {
        "share": "share: how many values are good enough; low and high are its interval",
        "worth": "worth: as much as so many independent trials",
    }
    return [meaning for header, meaning in meanings.items() if header in headers]
