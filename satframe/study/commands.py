"""From a call and the state to the events that it adds. Each runs within one write of a session."""

import operator
from collections.abc import Iterable, Sequence
from time import time as time  # This is the clock of every ask and tell.

from satframe.base.errors import InputError, shown
from satframe.study.arms import Labels, checked_costs, params_of
from satframe.study.choosing.availability import offer
from satframe.study.log.events import (
    ArmsAdded,
    ArmsRetired,
    Asked,
    Cancelled,
    Ending,
    Event,
    Failed,
    Imported,
    Key,
    Metrics,
    Restarted,
    Told,
)
from satframe.study.session.writing import Session
from satframe.study.targets import REWARD, as_numbers
from satframe.study.trial import Trial
from satframe.study.verdict.evidence import Evidence


class EndedError(InputError):
    """The trial has already ended in another way, and that stands."""


def trial_of(evidence: Evidence, asked: Asked) -> Trial:
    trial = tuple.__new__(Trial, (asked.trial, evidence.arms.arm(asked.arm)))
    trial.asked = asked.time
    if asked.case is not None and evidence.config.cases:
        trial.case = evidence.config.cases[asked.case]
    return trial


def listed(among: object) -> list[object] | None:
    """The arms to which a user limits an ask."""
    if among is None:
        return None
    if isinstance(among, str) or not isinstance(among, Iterable):
        raise InputError(f"among is {shown(among)}: give a list of arms")
    return list(among)


def ask_batch(
    session: Session, count: int, among: Sequence[object] | None, for_verdict: bool
) -> list[Trial]:
    keys, arms = None, session.search.evidence.arms
    if among is not None:
        keys = list(filter(arms.in_play, dict.fromkeys(map(arms.key, among))))
        if not keys:
            raise InputError("among holds no arm that is in play: give one or more")
    return [ask(session, keys, for_verdict) for _ in range(count)]


def ask(session: Session, among: Sequence[Key] | None = None, for_verdict: bool = False) -> Trial:
    evidence, now = session.search.evidence, time()
    available = offer(evidence, among, for_verdict, now)
    session.whole = False  # until the policy's choice is on record
    key, note = session.search.propose(available)
    case = evidence.of(key).deck.next if evidence.config.cases else None
    asked = Asked(evidence.trials + 1, key, now, case, available is not None, note)
    session.record(asked)
    return trial_of(evidence, asked)


def tell(session: Session, trial: object, metrics: Metrics, cost: float | None) -> bool:
    config = session.config
    if cost is not None and config.priced:
        raise InputError("this study was given its costs at the start: tell the reward alone")
    found = _state(session, trial)
    if config.told_formula is not None:
        cost = cost_by_formula(session.search.evidence, found.arm, metrics)
    if type(found) is Asked:
        session.record(Told(found.trial, found.arm, time(), metrics, cost))
        return True
    if (
        isinstance(found, Told | Imported)
        and found.metrics == metrics
        and cost in (None, found.cost)
    ):
        return False
    raise _has_ended(found)


def cost_by_formula(evidence: Evidence, key: Key, metrics: Metrics) -> float | None:
    """A name in the formula is a parameter's, or else a metric's. Where it fails, there is none."""
    config, values = evidence.config, dict[str, object](as_numbers(metrics))
    assert config.told_formula is not None
    if not config.arms:
        values |= params_of(evidence.arms.arm(key))
    try:
        return config.told_formula(values)
    except InputError:
        return None


def fail(session: Session, trial: object, cause: str) -> bool:
    if type(found := _state(session, trial)) is Asked:
        session.record(Failed(found.trial, found.arm, time(), cause))
        return True
    if isinstance(found, Failed) or (isinstance(found, Imported) and found.metrics is None):
        return False
    raise _has_ended(found)


def cancel(session: Session, trial: object) -> bool:
    if type(found := _state(session, trial)) is Asked:
        session.record(Cancelled(found.trial, found.arm, time()))
        return True
    if isinstance(found, Cancelled):
        return False
    raise _has_ended(found)


def _state(session: Session, given: object) -> Asked | Ending:
    """The ask of a pending trial, or else its ending."""
    evidence = session.search.evidence
    if isinstance(given, Trial):
        number = given[0]
    else:
        try:
            number = operator.index(given)  # type: ignore[arg-type]
        except TypeError:
            raise InputError(f"{shown(given)} is no trial: give one from ask, or its id") from None
    events: Sequence[Event] = ()
    if number in evidence.pending:
        events = [evidence.pending[number]]
    elif 1 <= number <= evidence.trials:
        events = session.storage.read_trial(number)
    asked = next((event for event in events if type(event) is Asked), None)
    # The time of its ask tells a trial from one with the same id in another study.
    if isinstance(given, Trial) and given.asked is not None:
        stored = asked and (asked.time, evidence.arms.arm(asked.arm))
        if stored != (given.asked, given.arm):
            raise _is_foreign(number)
    found = next((event for event in events if isinstance(event, Ending)), asked)
    if found is None:
        raise InputError(f"there is no trial {shown(number)}: give an id that ask returned")
    return found


def _is_foreign(number: int) -> InputError:
    return InputError(
        f"trial {number} came from another study, or was lost in a restore: give it to that one"
    )


def _has_ended(event: Asked | Ending) -> EndedError:
    fate = "was cancelled" if isinstance(event, Cancelled) else "has failed"
    if isinstance(event, Told | Imported) and event.metrics is not None:
        told = event.metrics[REWARD] if list(event.metrics) == [REWARD] else event.metrics
        fate = f"was already told {shown(float(told) if type(told) is bool else told, 200)}"
        if event.cost is not None:
            fate += f" at the cost {event.cost!r}"
    return EndedError(f"trial {event.trial} {fate}, and that stands: ask for a new trial")


def pending(evidence: Evidence, age: float) -> list[Trial]:
    """The trials that began more than so many seconds ago."""
    now, waiting = time(), evidence.pending.values()
    return [trial_of(evidence, asked) for asked in waiting if not age or now - asked.time > age]


def cancel_pending(session: Session, age: float) -> list[Trial]:
    return [trial for trial in pending(session.search.evidence, age) if cancel(session, trial)]


def restart(session: Session) -> None:
    session.record(Restarted(time()))


def add_arms(session: Session, labels: list[str], costs: object) -> None:
    arms = _labels(session)
    present = set(map(arms.arm, arms.listed))
    if again := [label for label in labels if label in present]:
        raise InputError(f"the study already has the arm {shown(again[0])}: leave it out")
    if arms.costs is None and costs is not None:
        raise InputError("this study had no costs at the start: tell each cost with its reward")
    prices = None
    if arms.costs is not None:
        known = dict(zip(arms.labels, arms.costs, strict=True))  # a retired arm keeps its own
        kept = {label: known[label] for label in labels if label in known}
        prices = checked_costs(kept if costs is None else costs, labels)
    session.record(ArmsAdded(time(), labels, prices))


def retire_arms(session: Session, labels: list[str]) -> None:
    arms = _labels(session)
    leaving = [label for label in labels if arms.in_play(arms.key(label))]
    if len(leaving) == arms.size:
        raise InputError("that would retire every arm: keep one, or add another first")
    if leaving:
        session.record(ArmsRetired(time(), leaving))


def _labels(session: Session) -> Labels:
    if not isinstance(arms := session.search.evidence.arms, Labels):
        raise InputError("only a study with a list of arms can add or retire one: use among")
    return arms
