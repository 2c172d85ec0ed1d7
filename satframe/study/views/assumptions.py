"""What a verdict rests on, in words, and why its confidence may not be claimed."""

import math
from collections.abc import Iterator

from satframe.base.display import percent
from satframe.study.arms import arm_text
from satframe.study.times import in_words
from satframe.study.verdict.answer import Answer
from satframe.study.verdict.arm import ArmRecord
from satframe.study.verdict.track import Track

_FEW_FAILURES = 0.1  # While a rate above this cannot be excluded, the status says so.
_SPELLS = 3  # A random event that is expected this many times fails to come in 5% of cases.


def _assumption(found: Answer, track: Track, of_high: bool = False) -> str | None:
    name = track.scoring.target.metric if found.config.targets else "the reward"
    text = track.grounds(of_high).assumption
    return text and text.format(name=name)


def unseen(found: Answer) -> float | None:
    if (best := found.recommended[0]) is None:
        return None
    shares = [track.grounds().unseen for track in found.evidence.of(best).targets]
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
        if tally.count * could_fail < _SPELLS and not record.has_had_every_case:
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
        yield (best.price.track.grounds().assumption or "").format(name="the cost")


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
        count, name = evidence.of(key).tally.count, arm_text(found.arms.arm(key))
        text = (
            f"trials depend on each other: the {count:,} of {name} are worth about "
            f"{max(count / factors[key], 1):,.0f} independent ones"
        )
    if key is None or (record := evidence.of(key)).tally.outcomes < _SPELLS**2:
        return text
    return (
        f"{text}. A slow spell that comes less often than once in "
        f"{record.tally.outcomes // _SPELLS:,} trials, or "
        f"{in_words(record.coverage.seconds / _SPELLS)}, could have been missed"
    )
