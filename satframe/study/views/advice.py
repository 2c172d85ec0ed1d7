"""What a status advises the user to do, beside running more trials."""

import math

from satframe.base.display import percent
from satframe.study.arms import arm_text
from satframe.study.log.events import Key
from satframe.study.times import in_words
from satframe.study.verdict.agenda import Agenda
from satframe.study.verdict.answer import Answer
from satframe.study.verdict.arm import ArmRecord
from satframe.study.verdict.dominance import Settled
from satframe.study.verdict.sequences.sample import weighings

# An arm is very near a bound if it needs this many times its trials, and more than this many.
_SLOW, _MANY = 10, 1000
_MOST_NAMED = 5  # A sentence names at most this many trials.


def advice(agenda: Agenda, needs: int | None) -> str | None:
    found = agenda.answer
    evidence, best = found.evidence, found.recommended[0]
    if found.contradiction:
        easy, hard = (_name(found, key) for key in found.contradiction)
        return (
            f"{hard} did better than {easy}, which contradicts what is declared harder or "
            "easier: so no setting is judged by another"
        )
    if evidence.alarm:
        return "if you changed the system, restart the study: until then, all its trials count"
    if not found.tried:
        return None
    if not evidence.anything_works:
        return "nothing has worked: fix the cause, and restart the study to forget the failures"
    if agenda.finished and (text := _why_it_stopped(agenda)):
        return text
    if best is None:
        return None
    record = evidence.of(best)
    if record.overdue:
        return _of_overdue(record)
    if found.verdict == "met":
        return _of_cheaper_failures(found, best)
    if best in found.early:
        return f"its trials must cover {in_words(record.coverage.left)} more, to fill the span"
    if record.judgement().failing:
        return "if the cause of its failures is fixed, restart the study: until then, they count"
    if found.verdict == "unreachable":
        return None
    slow = needs and needs > max(_SLOW * record.tally.outcomes, _MANY)
    if text := _what_to_declare(found, record):
        return text
    return _why_it_is_slow(found, best) if slow or agenda.is_too_close(best) else None


def _why_it_stopped(agenda: Agenda) -> str | None:
    """What keeps a rival open that no new trial would settle. The cheapest of them is named."""
    found = agenda.answer
    if not (rivals := found.rivals(Settled(found.met, found.out)).keys):
        return None
    key, best = min(rivals, key=found.price), found.recommended[0]
    record, name = found.evidence.of(key), _name(found, key)
    if record.overdue:
        return _of_overdue(record)
    if record.pending:
        return f"{name} waits for its pending trials: end or cancel them"
    if best in found.met and found.price(key) >= found.price(best):
        return (
            f"the costs told so far do not show whether {name} or {_name(found, best)} is cheaper: "
            "use either, or copy the study with costs that are known"
        )
    return _what_to_declare(found, record) or _why_it_is_slow(found, key)


def _of_overdue(record: ArmRecord) -> str:
    overdue = record.overdue
    ids = ", ".join(map(str, overdue[:_MOST_NAMED])) + (", …" if overdue[_MOST_NAMED:] else "")
    which, each = (f"trials {ids} are", "each") if overdue[1:] else (f"trial {ids} is", "it")
    return f"{which} overdue, and may bring the worst news: tell, fail or cancel {each}"


def _of_cheaper_failures(found: Answer, best: Key) -> str | None:
    for key, record in found.tried.items():
        if key in found.out and not record.tally.count and found.price(key) < found.price(best):
            return (
                f"every trial of {_name(found, key)} has failed: if the cause of that is fixed, "
                "restart the study to give it another chance"
            )
    return None


def _what_to_declare(found: Answer, record: ArmRecord) -> str | None:
    """For the first open target whose interval lacks an end that it needs, or cannot narrow."""
    targets = zip(record.targets, record.intervals(), record.judgement().meets, strict=True)
    for track, interval, meets in targets:
        of_high = (track.lead() or 0) < 0
        is_open = math.isinf(interval.high if of_high else interval.low)
        text = track.grounds(of_high).advice
        if text and not meets and (is_open or not track.can_be_decided(_MANY)):
            return f"for {track.scoring.target.metric}, {text}" if found.config.targets else text
    return None


def _why_it_is_slow(found: Answer, key: Key) -> str:
    record, name = found.evidence.of(key), _name(found, key)
    tally = record.tally
    if tally.failed and (all(record.judgement().meets) or not tally.count):
        return (
            f"{name} has failed in {percent(tally.failed / tally.outcomes)} of its trials, and "
            f"failure_rate allows {percent(found.config.failure_rate)}: fix the cause and restart "
            "the study, or copy it with another failure_rate"
        )
    for track in record.targets:
        if len({each.mean < each.level for each in weighings(track.tally, track.scoring)}) > 1:
            return (
                f"{name} meets {track.scoring.target} by only one of the mean of all its values "
                "and the mean of its trials: tell one number a trial, or give the lists one length"
            )
    return (
        f"{name} is very near the target for its noise: look for a better arm, measure with less "
        "noise, or copy the study with a looser target"
    )


def _name(found: Answer, key: Key) -> str:
    return arm_text(found.arms.arm(key))
