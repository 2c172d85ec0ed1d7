"""What a status says in words: what the verdict rests on, and what to do about it."""

import math
from collections.abc import Iterator

from satframe.base.display import counted, percent
from satframe.study.arms import arm_text
from satframe.study.log.events import Key
from satframe.study.times import in_words
from satframe.study.verdict.agenda import Agenda
from satframe.study.verdict.answer import Answer
from satframe.study.verdict.arm import ArmRecord
from satframe.study.verdict.dominance import Settled
from satframe.study.verdict.sequences import Grounds, Outlook
from satframe.study.verdict.track import Track

_FEW_FAILURES = 0.1  # While a rate above this cannot be excluded, the status says so.
_SPELLS = 3  # A random event that is expected this many times fails to come in 5% of cases.
# An arm is very near a bound if it needs this many times its trials, and more than this many.
_SLOW, _MANY = 10, 1000
_MOST_NAMED = 5  # A sentence names at most this many trials.


def _grounds(track: Track, of_high: bool = False) -> Grounds:
    return track.sequence.grounds(track.errors[of_high], Outlook(), of_high)


def _assumption(found: Answer, track: Track, of_high: bool = False) -> str | None:
    name = track.scoring.target.metric if found.config.targets else "the reward"
    text = _grounds(track, of_high).assumption
    return text and text.format(name=name)


def unseen(found: Answer) -> float | None:
    if (best := found.recommended[0]) is None:
        return None
    shares = [_grounds(track).unseen for track in found.evidence.of(best).targets]
    return max(filter(None, shares), default=None)


def assumptions(found: Answer) -> str:
    evidence, config, best = found.evidence, found.config, found.recommended[0]
    parts: list[str | None] = ["trials are independent, and do not drift"]
    if config.cases:
        parts = [f"the question is about these {len(config.cases):,} cases, each tried once"]
    record = evidence.of(next(iter(found.tried), 0) if best is None else best)
    parts += [_assumption(found, track) for track in record.targets]
    for key in sorted(found.out.intersection(found.tried), key=str):
        missed = zip(found.tried[key].targets, found.tried[key].judgement().misses, strict=True)
        parts += [_assumption(found, track, of_high=True) for track, misses in missed if misses]
    if found.order:
        parts += [f"a larger {name} never helps" for name in config.harder]
        parts += [f"a larger {name} never hurts" for name in config.easier]
    parts += _of_prices(found, record)
    if evidence.pending and any(math.isinf(each.worst) for each in evidence.targets.scorings):
        parts.append("the pending trials are no worse than those that have ended")
    if best in found.met and not (tally := record.tally).failed:
        could_fail = max(config.failure_rate, _FEW_FAILURES)
        if tally.count * could_fail < _SPELLS and tally.count < len(config.cases or range(_MANY)):
            parts.append("the recommended arm does not crash now and then")
    if evidence.failed:
        parts.append(f"an arm may fail in up to {percent(config.failure_rate)} of its trials")
    return "; ".join(dict.fromkeys(filter(None, parts)))


def _of_prices(found: Answer, best: ArmRecord) -> Iterator[str]:
    prices = [record.price for key, record in found.tried.items() if key not in found.out]
    if any(price.is_never_told for price in prices):
        yield "an arm that tells no cost is dearer than the others"
    if not found.cheapest or len(prices) < 2:
        return
    if any(price.is_fixed for price in prices):
        yield "a cost that has not varied never does"
    if best.price.mean is not None and not best.price.is_fixed:
        yield (_grounds(best.price.track).assumption or "").format(name="the cost")


def caveat(found: Answer) -> str | None:
    """Why the stated confidence is not claimed, if the trials were seen not to be independent."""
    evidence, best = found.evidence, found.recommended[0]
    factors = {key: record.discount for key, record in found.tried.items()}
    dependent = [key for key, factor in factors.items() if factor > 1]
    if not (dependent or evidence.alarm):
        return None
    text = "the rewards have changed"
    key = best if best in factors else max(factors, key=factors.__getitem__, default=None)
    if dependent:
        key = best if best in dependent else dependent[0]
        count = evidence.of(key).tally.count
        text = (
            f"trials depend on each other: the {count:,} of {_name(found, key)} are worth about "
            f"{max(count / factors[key], 1):,.0f} independent ones"
        )
    if key is None or (record := evidence.of(key)).tally.outcomes < _SPELLS**2:
        return text
    return (
        f"{text}. A slow spell that comes less often than once in "
        f"{record.tally.outcomes // _SPELLS:,} trials, or "
        f"{in_words(record.coverage.seconds / _SPELLS)}, could have been missed"
    )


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
    return _too_close(found, best) if slow or agenda.is_too_close(best) else None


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
            f"{name} and {_name(found, best)} cost too nearly the same to tell apart: use either, "
            "or give costs that are known"
        )
    return _what_to_declare(found, record) or _too_close(found, key)


def _of_overdue(record: ArmRecord) -> str:
    overdue = record.overdue
    ids = ", ".join(map(str, overdue[:_MOST_NAMED])) + (", …" if overdue[_MOST_NAMED:] else "")
    return (
        f"{counted(len(overdue), 'earlier trial')} ({ids}) still pending may bring the worst news, "
        "which the verdict allows for: end or cancel each"
    )


def _of_cheaper_failures(found: Answer, best: Key) -> str | None:
    for key in found.out.intersection(found.tried):
        if found.price(key) < found.price(best) and not found.tried[key].tally.count:
            return (
                f"every trial of {_name(found, key)} has failed: if the cause of that is fixed, "
                "restart the study to give it another chance"
            )
    return None


def _what_to_declare(found: Answer, record: ArmRecord) -> str | None:
    for track, interval in zip(record.targets, record.intervals(), strict=True):
        if math.isinf(interval.low) and (text := _grounds(track).advice):
            return f"for {track.scoring.target.metric}, {text}" if found.config.targets else text
    return None


def _too_close(found: Answer, key: Key) -> str:
    return (
        f"{_name(found, key)} is very near the target for its noise: look for a better "
        "arm, measure with less noise, or copy the study with a looser target"
    )


def _name(found: Answer, key: Key) -> str:
    return arm_text(found.arms.arm(key))
