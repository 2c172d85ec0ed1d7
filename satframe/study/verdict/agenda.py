"""The arms whose trials can still change the answer, and how many trials an arm needs."""

import math
from collections.abc import Collection, Iterable
from functools import cached_property

from satframe.study.log.events import Key
from satframe.study.verdict.answer import Answer, Offer
from satframe.study.verdict.arm import ArmRecord
from satframe.study.verdict.dominance import Settled
from satframe.study.verdict.span import SPAN_PIECES

MIN_TRIALS_TO_DEFER = 500  # With fewer trials, noise often makes an arm look too close to call.
MAX_TRIALS_TO_INSIST = 5000  # After so many, an arm is left unless five times as many would do.

_OUT_OF_REACH = 5 * MAX_TRIALS_TO_INSIST


class Agenda:
    """What is left to do for one answer."""

    def __init__(self, answer: Answer) -> None:
        self.answer, self.evidence = answer, answer.evidence

    def is_stuck(self, key: Key) -> bool:
        """Whether an arm is undecided after many trials, and very many more would not decide it."""
        record = self.evidence.of(key)
        if record.works.recent.outcomes < MIN_TRIALS_TO_DEFER or self.answer.config.cases:
            return False
        if any(key in keys for keys in self.answer.foreseen):
            return False
        return not (record.judgement(_OUT_OF_REACH).decided and self.evidence.anything_works)

    def is_too_close(self, key: Key) -> bool:
        """Whether it is stuck because it is so near a bound."""
        return self.is_stuck(key) and _can_narrow(self.evidence.of(key))

    def is_held_up(self, key: Key) -> bool:
        """Whether only its overdue trials keep an arm undecided, and no new trial would help."""
        record = self.evidence.of(key)
        if not record.overdue or record.judgement().decided:
            return False
        return (
            record.judgement(overdue=False).decided and not record.judgement(_OUT_OF_REACH).decided
        )

    def _is_worth_a_trial(self, key: Key) -> bool:
        record = self.evidence.of(key)
        if record.has_had_every_case or self.is_held_up(key):
            return False
        if not self.is_stuck(key):
            return True
        return _can_narrow(record) and record.works.recent.outcomes < MAX_TRIALS_TO_INSIST

    def _to_settle(self, rival: Key, best: Key | None) -> Key | None:
        """The arm whose next trial does the most to settle a rival; None if neither's would."""
        answer = self.answer
        if best is None or answer.price(rival) < answer.price(best):
            return rival if self._is_worth_a_trial(rival) else None
        # The rival looks dearer, so the less certain of the two prices is measured again.
        below = answer.price(rival) - answer.price_ends(rival)[0]
        above = answer.price_ends(best)[1] - answer.price(best)
        doubts = {rival: below, best: above}
        for key in (best, rival) if above > below else (rival, best):
            record = self.evidence.of(key)
            spent = record.has_had_every_case or record.tally.outcomes >= MAX_TRIALS_TO_INSIST
            if doubts[key] > 0 and not spent:
                return key
        return None

    @cached_property
    def _open(self) -> Offer:
        """The arms that need more trials. Those that are too close to call come last."""
        answer = self.answer
        keys, barred = answer.rivals(answer.foreseen)
        met = answer.foreseen.met
        best = answer.best_of(met) if met and keys != [] else None
        rivals: Iterable[Key] = answer.tried.keys() - set(barred) if keys is None else keys
        wanted = dict.fromkeys(self._to_settle(rival, best) for rival in rivals)
        useful = [key for key in wanted if key is not None]
        clear = [key for key in useful if not self.is_stuck(key)]
        if keys is None:
            return Offer(None, answer.tried.keys() - set(clear))
        return Offer(clear or useful)

    @cached_property
    def _waiting(self) -> dict[Key, float]:
        """The arms that the answer waits for only because of the span, and when each is due.

        Their trials are spread over the span, so that they can meet a slow spell.
        """
        answer, due = self.answer, {}
        for key in self._needed_to_settle() if answer.early else ():
            record = answer.tried[key]
            step = answer.config.span / max(record.tally.outcomes, 2 * SPAN_PIECES)
            due[key] = record.coverage.last + step * (1 + len(record.pending))
        return due

    def _needed_to_settle(self) -> list[Key]:
        """The early arms that will meet the answer, or rule out one of its rivals."""
        answer, order = self.answer, self.answer.order
        met, out = answer.foreseen
        to_meet: Collection[Key] = answer.cheapest_of(met)
        if answer.met.intersection(to_meet):
            to_meet = []
        keys, barred = answer.rivals(Settled(met, answer.out))
        to_rule_out: Collection[Key] = (
            out.difference(barred) if keys is None else out.intersection(keys)
        )
        if order:
            to_meet, to_rule_out = order.with_harder(to_meet), order.with_easier(to_rule_out)
        needed = answer.early & (met.intersection(to_meet) | out.intersection(to_rule_out))
        return [key for key in answer.tried if key in needed]

    def wanted(self, now: float) -> Offer:
        """The arms whose trials can still change the answer."""
        keys, barred = self._open
        if due := [key for key, moment in self._waiting.items() if moment <= now]:
            return Offer(due)
        return Offer(list(self._waiting)) if keys == [] else Offer(keys, barred)

    def pause(self, now: float) -> float:
        """The seconds for which no trial is wanted, because only a span is waited for."""
        if self._open.keys != [] or not self._waiting:
            return 0.0
        return max(min(self._waiting.values()) - now, 0.0)

    @property
    def finished(self) -> bool:
        """Whether new trials have nothing left to settle."""
        return self._open.keys == [] and not self._waiting


def _can_narrow(record: ArmRecord) -> bool:
    """Whether more trials would help each open target. Zeros, for one, give no scale."""
    tracks = zip(record.targets, record.judgement().meets, strict=True)
    return all(meets or track.can_be_decided(_OUT_OF_REACH) for track, meets in tracks)


def trials_needed(record: ArmRecord) -> int | None:
    """About how many more trials would meet or rule out an arm; None if there is no telling."""
    if record.judgement().decided:
        return 0
    unbounded = any(math.isinf(each.high - each.low) for each in record.intervals())
    tried = record.works.recent.outcomes
    if not tried or (unbounded and record.tally.count < 2):
        return None
    few, enough = 0, tried
    while not record.judgement(enough).decided:
        if enough > max(tried, 1000) * 10_000:
            return None
        few, enough = enough, 8 * enough
    while enough - few > max(1, few // 100):
        middle = (few + enough) // 2
        few, enough = (few, middle) if record.judgement(middle).decided else (middle, enough)
    return enough
