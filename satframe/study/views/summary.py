"""Sum up the evidence as a status, in the user's units."""

import math
from collections.abc import Iterable
from dataclasses import asdict

from satframe.study.log.events import Key
from satframe.study.verdict.agenda import Agenda, trials_needed
from satframe.study.verdict.answer import Answer
from satframe.study.verdict.arm import ArmRecord
from satframe.study.verdict.evidence import Evidence
from satframe.study.verdict.sequences.gauges import Interval, Terms
from satframe.study.verdict.sequences.sample import by_trial, by_value
from satframe.study.verdict.track import Track
from satframe.study.views.advice import advice
from satframe.study.views.assumptions import assumptions, caveat, unseen
from satframe.study.views.status import ArmStatus, Change, Status, TargetStatus

_SUMMED = 100  # The needs of at most this many arms are added up.
_TELLING = 0.25  # Lengths matter if they move an estimate by this part of its lead.


def status_of(evidence: Evidence) -> Status:
    found, config, arms = Answer(evidence), evidence.config, evidence.arms
    agenda, (best, reason) = Agenda(found), found.recommended
    keys: Iterable[Key] = arms.known
    if not config.arms:
        order = arms.every() if arms.listed or config.hardness else found.tried
        keys = [key for key in order if key in found.tried or key == best]
    rows = [_arm_status(agenda, key) for key in keys]
    needs = _needs(found) if found.verdict == "undecided" else None
    changes = [Change(**{**asdict(c), "arm": arms.arm(c.arm)}) for c in evidence.changes]
    return Status(
        told=evidence.told,
        pending=len(evidence.pending),
        arm=None if best is None else arms.arm(best),
        reason=reason,
        verdict=found.verdict,
        confidence=config.confidence,
        assumes=assumptions(found),
        arms=rows,
        failed=evidence.failed,
        last_failure=evidence.cause,
        changes=changes,
        cheapest=found.cheapest,
        too_close=[row.arm for row in rows if row.state == "too close to call"],
        needs=needs,
        unseen=unseen(found),
        advice=advice(agenda, needs),
        target=config.target,
        finished=agenda.finished,
        caveat=caveat(found),
        largest=config.largest,
        untried=None if math.isinf(arms.size) else int(arms.size) - len(found.tried),
    )


def _arm_status(agenda: Agenda, key: Key) -> ArmStatus:
    found, evidence = agenda.answer, agenda.evidence
    record = evidence.of(key)
    if "shown" not in record.memo:
        record.memo["shown"] = [_target_status(record, j) for j in range(len(record.targets))]
    targets: list[TargetStatus] = list(record.memo["shown"])
    states = {
        "retired": not found.arms.in_play(key),
        "met": key in found.met,
        "fails too often": key in found.out and _fails(record),
        "ruled out": key in found.out,
        "too close to call": agenda.is_too_close(key),
    }
    state = next((name for name, holds in states.items() if holds), "open")
    first, tally = targets[0], record.tally
    means = first.estimate, first.low, first.high
    quantiles: tuple[float | None, float | None, float | None] = None, None, None
    if first.share_low is not None:
        means, quantiles = (first.share, first.share_low, first.share_high), means
    return ArmStatus(
        found.arms.arm(key), tally.count, *means, tally.failed, len(record.pending),
        None if evidence.config.largest else evidence.cost(key), state, *quantiles,
        targets=targets,
        held_back_by=None if state in ("met", "retired") else _obstacle(agenda, key),
        independent=tally.count / record.discount,
        span=record.coverage.seconds,
    )  # fmt: skip


def _fails(record: ArmRecord) -> bool:
    """Whether its failures rule it out, by their rate or as the only outcomes that it has."""
    judged = record.judgement()
    return judged.failing or (judged.out and not record.tally.count)


def _target_status(record: ArmRecord, index: int) -> TargetStatus:
    track, judged = record.targets[index], record.judgement()
    target = track.scoring.target
    state = "ruled out" if judged.misses[index] else "met" if judged.meets[index] else "open"
    if not record.tally.outcomes:
        state = "open"
    terms = Terms(track.tally, len(record.overdue), track.discount, track.errors)
    in_units, shares = record.gauges[index].read(record.intervals()[index], terms)
    numbers = *_finite(in_units), *_finite(shares), *_both_weighings(track)
    return TargetStatus(str(target), target.metric, target.bound, state, *numbers)


def _finite(interval: Interval | None) -> tuple[float | None, float | None, float | None]:
    estimate, low, high = (
        value if value is not None and math.isfinite(value) else None
        for value in interval or (None, None, None)
    )
    return estimate, low, high


def _both_weighings(track: Track) -> tuple[float | None, float | None]:
    """The estimate by trial and by value, if the lengths of the trials matter."""
    scoring = track.scoring
    plain, pooled = by_trial(track.tally, scoring).mean, by_value(track.tally, scoring).mean
    if math.isclose(plain, pooled) or abs(plain - pooled) < _TELLING * abs(pooled - scoring.level):
        return None, None
    return scoring.target.units.from_score(plain), scoring.target.units.from_score(pooled)


def _obstacle(agenda: Agenda, key: Key) -> str | None:
    """What keeps an arm from being met: of several targets, the one that it does worst on."""
    found, record = agenda.answer, agenda.evidence.of(key)
    judged = record.judgement()
    if key in found.early:
        return "the span"
    if key in found.out and not judged.out:
        return "an easier setting"
    if key not in found.tried:
        return None
    if agenda.is_held_up(key):
        return "pending trials"
    waiting = [j for j, meets in enumerate(judged.meets) if not meets]
    if _fails(record) or not (waiting and record.tally.count):
        return "failures" if record.tally.failed else "pending trials"
    waiting = [j for j in waiting if judged.misses[j]] or waiting
    if len(waiting) > 1 and key in found.recommender.working:
        waiting.sort(key=found.recommender.leads(key).__getitem__)
    return str(agenda.evidence.targets[waiting[0]])


def _needs(found: Answer) -> int | None:
    """The trials to meet the recommended arm or, if it misses so far, to rule out every arm."""
    best = found.recommended[0]
    if best is not None and best not in found.out and min(found.recommender.leads(best)) >= 0:
        return trials_needed(found.tried[best]) or None
    if len(found.tried) < found.arms.size or found.arms.size > _SUMMED:
        return None
    each = [trials_needed(record) for key, record in found.tried.items() if key not in found.out]
    return None if None in each else sum(filter(None, each)) or None
