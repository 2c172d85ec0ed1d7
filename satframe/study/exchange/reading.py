"""From the rows of a user's table to a study's trials, all checked."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from satframe.base.errors import InputError, shown, suggest, warn
from satframe.model.units import checked_cost
from satframe.study.arms import Arms
from satframe.study.config import Config
from satframe.study.exchange import columns as exported
from satframe.study.exchange.cells import (
    ABSENT,
    among,
    key_reader,
    read_cases,
    read_kept,
    read_metric,
    read_times,
    texts_of,
)
from satframe.study.exchange.matching import (
    Columns,
    chosen_columns,
    holds_text,
    named_metrics,
    numeric_columns,
    of_an_export,
    optional_columns,
    read_columns,
)
from satframe.study.log.events import Key, Metrics
from satframe.tables import sifting
from satframe.tables.advice import option
from satframe.tables.conventions import Fate
from satframe.tables.rewards import made_up, warn_of_a_summary
from satframe.tables.rows import Mask, Rows
from satframe.tables.sifting import Fates
from satframe.tables.writing import unescape_cell

T = TypeVar("T")

_SUMMARY = ("sd", "count", "successes", "trials")
_OF_THE_READER = ("where", "unit", "decimal", "encoding", "delimiter", "sheet")


@dataclass
class Trials:
    """Each list has an entry for each trial, in the order of the log."""

    source: str
    rows: list[int]  # for messages
    keys: list[Key]
    causes: list[str]
    times: list[float] | None
    costs: list[float | None] | None
    cases: list[int] | None
    metrics: list[Metrics | None] = field(default_factory=list)  # None if it failed
    summarised: list[bool] = field(default_factory=list)


def read_trials(
    config: Config,
    arms: Arms,
    data: object,
    arm: str | Sequence[str] | None,
    reward: str,
    cost: str | None,
    *,
    metrics: Mapping[str, str] | None = None,
    case: str | None = None,
    time: str | None = None,
    failed: object = None,
    missing: str | None = None,
    **options: Any,
) -> Trials:
    """Every trial of a table. An export brings along all that it has."""
    if missing not in (None, "failed", "skip"):
        raise InputError(f"missing is {shown(missing)}: give 'failed' or 'skip'")
    summary = {name: options.pop(name, None) for name in _SUMMARY}
    if stray := [name for name in options if name not in _OF_THE_READER]:
        known = ["metrics", "case", "time", "failed", "missing", *_SUMMARY, *_OF_THE_READER]
        raise InputError(f"there is no option {shown(stray[0])}: {suggest(stray[0], known)}")
    named = named_metrics(config, reward, metrics)
    columns = chosen_columns(config, arms, arm, named, cost, case, time, summary)
    rows, columns = read_columns(config, arms, data, columns, named, failed, options)
    if is_export := exported.is_export(rows.table.titles):
        rows, columns = of_an_export(config, arms, rows, columns, named)
    else:
        rows = sifting.without_summaries(rows, columns.arm, texts_of(arms))
    if config.span and columns.time is None:
        warn(
            "the study needs trials that span some time, and these all count as just now: "
            f"name the column of their times, as in {option('time', 'COLUMN')}"
        )
    rows = _of_some_arm(config, arms, rows, columns)
    if not len(rows):
        return Trials(rows.table.name, [], [], [], None, None, None)
    judged = [columns.metrics[name] for name in config.goals.needed]
    judged = columns.measures if columns.layout else judged
    fates = (
        _exported_fates(rows) if is_export else sifting.fates(rows, columns.used, judged, failed)
    )
    if columns.layout is None:
        trials = _single(config, arms, rows, columns, fates, missing, is_export)
    else:
        trials = _summed(config, arms, rows, columns, fates, missing)
    if not is_export and (lost := fates.kinds == Fate.FAILED).any():
        first = int(lost.argmax())
        warn(
            f"{lost.sum():,} of {len(rows):,} rows of {trials.source} count as failed trials, "
            f"first row {rows.table.rows[first]}, where {fates.causes[first]}"
        )
    return trials


def _exported_fates(rows: Rows) -> Fates:
    fates, causes = Fates.none(len(rows)), np.full(len(rows), "", object)
    if "cause" in rows.table.titles:
        texts, codes = rows.labels("cause", may_be_empty=True)
        causes = np.array(list(map(unescape_cell, texts)), object)[codes]
    fates.mark(rows.matching("state", "failed"), Fate.FAILED, causes)
    return fates


def _of_some_arm(config: Config, arms: Arms, rows: Rows, columns: Columns) -> Rows:
    """Leave out the rows that are about something else: no arm, no trial, or another case."""
    if not len(rows):
        return rows
    optional = optional_columns(arms, columns.arm)
    for name, text in zip(columns.arm, holds_text(arms, len(columns.arm)), strict=True):
        if name not in optional:
            empty = rows.matching(name, "") if text else np.isnan(rows.numbers(name))
            if text and empty.any():  # a result with no label is refused, later
                empty &= np.all([rows.matching(each, "") for each in columns.measures], axis=0)
            rows = _without(rows, empty, f"an empty {shown(name)}")
    if columns.case is not None:
        foreign = np.array(read_cases(config, rows, columns.case)) < 0
        example = shown(next(iter(config.cases or ())))
        rows = _without(rows, foreign, f"a case that is none of the study's, such as {example}")
    if columns.layout and (size := columns.layout.size):
        rows = rows.select(columns.layout.counts(rows.table, rows.numbers(size)) != 0)
    return rows


def _without(rows: Rows, unwanted: Mask, what: str) -> Rows:
    table = rows.table
    if unwanted.all():
        raise InputError(f"every row of {table.name} has {what}: check the names of the columns")
    if unwanted.any():
        warn(
            f"left out {unwanted.sum():,} of {len(rows):,} rows of {table.name} for {what}, "
            f"first row {table.rows[unwanted.argmax()]}"
        )
    return rows.select(~unwanted)


def _settled(rows: Rows, fates: Fates, missing: str | None) -> Mask:
    """Say which rows to keep. Those that have no result are failures, or are left out."""
    unknown: Mask = fates.kinds == Fate.UNFINISHED
    if not unknown.any():
        return ~unknown
    first = int(unknown.argmax())
    which = (
        f"{unknown.sum():,} of {len(rows):,} rows of {rows.table.name} have no result, "
        f"first row {rows.table.rows[first]}, where {fates.causes[first]}"
    )
    if missing is None:
        raise InputError(
            f"{which}: if those runs failed, give {option('missing', 'failed')}; if they say "
            f"nothing of their arms, {option('missing', 'skip')}"
        )
    if missing == "skip":
        warn(f"{which}: they are left out")
        return ~unknown
    fates.kinds[unknown] = Fate.FAILED
    return np.ones(len(rows), np.bool_)


def _single(
    config: Config,
    arms: Arms,
    rows: Rows,
    columns: Columns,
    fates: Fates,
    missing: str | None,
    is_export: bool,
) -> Trials:
    """One trial for each row."""
    needed, ran = config.goals.needed, fates.kinds == Fate.RAN
    measured, values = rows.select(ran), dict[str, list[object]]()
    for name, column in columns.metrics.items():
        if not len(measured):
            values[name] = []
        elif name in needed:
            values[name], absent = read_metric(measured, column)
            fates.mark(among(ran, absent), Fate.UNFINISHED, f"{column} is empty")
        elif is_export:
            values[name] = read_kept(measured, column)
        else:
            try:
                values[name] = read_metric(measured, column)[0]
            except InputError:  # it is only kept, so it may be text
                values[name] = read_kept(measured, column)
    if len(measured):
        measured.check_unit(
            [columns.metrics[name] for name in needed] + numeric_columns(arms, columns)
        )
    kept, worked = _settled(rows, fates, missing), fates.kinds == Fate.RAN
    trials = _trials(config, arms, rows, columns, fates, np.flatnonzero(kept))
    outcomes: Iterable[object] = values[next(iter(needed))]  # one metric needs no name
    if len(values) > 1:
        outcomes = (
            {name: value for name, value in zip(values, row, strict=True) if value is not ABSENT}
            for row in zip(*values.values(), strict=True)
        )
    if not worked[ran].all():
        outcomes = (each for each, good in zip(outcomes, worked[ran], strict=True) if good)
    metrics = np.full(len(rows), None, object)
    metrics[worked] = _each(config.goals.checked, outcomes, rows.table.rows[worked])
    summarised = rows.matching("state", "summarised") if is_export else np.zeros(len(rows), bool)
    if summarised.any():
        _require_means(config, (v for each in metrics[summarised & worked] for v in each.values()))
    trials.metrics, trials.summarised = metrics[kept].tolist(), summarised[kept].tolist()
    if not is_export and len(set(trials.keys)) == len(trials.keys):
        warn_of_a_summary(rows.table, columns.used)
    return trials


def _summed(
    config: Config, arms: Arms, rows: Rows, columns: Columns, fates: Fates, missing: str | None
) -> Trials:
    """As many trials as each row counts. If it failed, they all did."""
    layout, ran = columns.layout, fates.kinds == Fate.RAN
    assert layout is not None
    assert layout.size is not None
    counts, values = rows.numbers(layout.size), np.full(len(rows), math.nan)
    if ran.any():
        values[ran] = rows.select(ran).numbers(layout.value)
        rows.select(ran).check_unit([*layout.columns, *numeric_columns(arms, columns)])
    fates.mark(np.isnan(values), Fate.UNFINISHED, f"{layout.value} is empty")
    fates.mark(np.isnan(counts), Fate.UNFINISHED, f"{layout.size} is empty")
    kept, worked = _settled(rows, fates, missing), fates.kinds == Fate.RAN
    counts = np.nan_to_num(counts, nan=1) * kept
    good = rows.select(worked)
    sds = good.numbers(layout.sd) if layout.sd and len(good) else None
    found = layout.summaries(good.table, values[worked], counts[worked], sds)
    ends = [target.units.ends for target in config.goals]
    low, high = max(end[0] for end in ends), min(end[1] for end in ends)
    rewards = made_up(good.table, found, counts.sum(), low, high).tolist()
    if layout.successes is not None:
        rewards = list(map(bool, rewards))
    places = np.repeat(np.arange(len(rows)), counts.astype(np.intp))
    trials = _trials(config, arms, rows, columns, fates, places)
    metrics, numbers = np.full(len(places), None, object), rows.table.rows[places]
    metrics[worked[places]] = _each(config.goals.checked, rewards, numbers[worked[places]])
    trials.metrics, trials.summarised = metrics.tolist(), ((counts > 1) & worked)[places].tolist()
    if layout.sd is not None and any(trials.summarised):
        _require_means(config, [None])
    return trials


def _require_means(config: Config, made_up: Iterable[object]) -> None:
    """Of successes among trials, only the order is made up."""
    if any(value not in (0, 1) for value in made_up):
        for scoring in config.goals.scorings:
            scoring.require_values()


def _trials(
    config: Config,
    arms: Arms,
    rows: Rows,
    columns: Columns,
    fates: Fates,
    places: NDArray[np.intp],
) -> Trials:
    """All but the outcomes, of the rows at `places`. A row may come several times."""
    if not len(places):
        raise InputError(f"no row of {rows.table.name} has a result: check the columns")
    rows = rows.take(places)
    numbers, optional = rows.table.rows, optional_columns(arms, columns.arm)
    cells = [
        rows.labels(name, name in optional).tolist() if text else rows.numbers(name).tolist()
        for name, text in zip(columns.arm, holds_text(arms, len(columns.arm)), strict=True)
    ]
    costs = None
    if columns.cost is not None:
        prices = np.full(len(rows), math.nan)
        if (worked := fates.kinds[places] == Fate.RAN).any():
            prices[worked] = rows.select(worked).numbers(columns.cost)
        costs = _each(
            lambda c: None if math.isnan(c) else checked_cost(c), prices.tolist(), numbers
        )
    return Trials(
        rows.table.name,
        numbers.tolist(),
        _each(key_reader(arms), zip(*cells, strict=True), numbers),
        fates.causes[places].tolist(),
        None if columns.time is None else read_times(rows, columns.time),
        costs,
        None if columns.case is None else read_cases(config, rows, columns.case),
    )


def _each(read: Callable[[Any], T], given: Iterable[Any], rows: NDArray[np.int64]) -> list[T]:
    """Read something of every row, and say in which one that fails."""
    found: list[T] = []
    try:
        found.extend(map(read, given))
    except InputError as error:
        raise InputError(f"nothing was imported: row {rows[len(found)]}: {error}") from None
    return found
