"""Add the rows of a user's table to a study, as finished trials."""

import itertools
from collections.abc import Sequence
from time import time
from typing import TYPE_CHECKING, Any

from satframe.base.errors import warn
from satframe.study import commands
from satframe.study.log.events import Imported
from satframe.study.session.writing import Session

if TYPE_CHECKING:
    from satframe.study.exchange.reading import Trials


def import_log(
    session: Session,
    data: object,
    arm: str | Sequence[str] | None,
    reward: str,
    cost: str | None,
    options: dict[str, Any],
) -> int:
    """What `Study.import_log` does."""
    from satframe.study.exchange.reading import read_trials  # it loads the reader of tables

    arms = session.read(lambda evidence: evidence.arms)
    trials = read_trials(session.config, arms, data, arm, reward, cost, **options)
    repeats, unpriced, player = session.write(
        lambda _: (*_add(session, trials), session.search.player)
    )
    if unpriced:
        warn(
            f"{len(unpriced):,} rows of {trials.source} have no cost, as the formula fails on "
            f"their values, first row {unpriced[0]}"
        )
    if repeats:
        warn(
            f"left out {len(repeats):,} of {len(trials.rows):,} rows of {trials.source} whose arm "
            f"has had that case, in the study or in an earlier row, first row {repeats[0]}"
        )
    if not player.takes_imports:
        warn(f"{player.algorithm} learns only from its own trials: the log informs status alone")
    return len(trials.rows) - len(repeats)


def _add(session: Session, trials: "Trials") -> tuple[list[int], list[int]]:
    """Record the trials in order. Return the rows that repeat a case, and those with no price."""
    evidence, by_formula = session.search.evidence, session.config.told_formula
    repeats, unpriced = [], []
    nothing = itertools.repeat(None)
    for row, key, metrics, cause, summarised, moment, cost, case in zip(
        trials.rows, trials.keys, trials.metrics, trials.causes, trials.summarised,
        trials.times or itertools.repeat(time()), trials.costs or nothing, trials.cases or nothing,
        strict=False,
    ):  # fmt: skip
        if case is not None and case in evidence.of(key).deck:
            repeats.append(row)
            continue
        paid = None if metrics is None else cost
        if by_formula is not None and metrics is not None:
            paid = commands.cost_by_formula(evidence, key, metrics)
            if paid is None:
                unpriced.append(row)
        number = evidence.trials + 1
        session.record(Imported(number, key, moment, metrics, paid, summarised, case, cause))
    return repeats, unpriced
