"""From the judgement of each arm to the answer: met, unreachable, and the cheapest."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Literal, NamedTuple

from satframe.study.log.events import Key
from satframe.study.verdict import dominance
from satframe.study.verdict.arm import ArmRecord
from satframe.study.verdict.dominance import Settled
from satframe.study.verdict.evidence import Evidence
from satframe.study.verdict.recommending import Recommender

Verdict = Literal["met", "undecided", "unreachable"]


class Offer(NamedTuple):
    """Some arms: those in `keys` or, where they are too many to list, all but those `barred`."""

    keys: Collection[Key] | None
    barred: Collection[Key] = ()


class Answer:
    """The evidence at one moment. Each thing is worked out when it is first wanted."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.config, self.arms = evidence, evidence.config, evidence.arms
        self.tried: dict[Key, ArmRecord] = {  # These arms are in play, and have an outcome.
            key: record
            for key, record in evidence.records.items()
            if record.tally.outcomes and self.arms.in_play(key)
        }
        decided = [key for key, record in self.tried.items() if record.judgement().decided]
        if not evidence.anything_works:  # The fault may then lie in the set-up, and in no arm.
            decided = []
        self.early = {key for key in decided if self.tried[key].coverage.left}
        self.contradiction: tuple[Key, Key] | None = None
        if self.config.order:
            self.contradiction = dominance.contradiction(self.config.order, self.tried)
        self.order = None if self.contradiction else self.config.order
        self.foreseen = self._settled(decided)  # This will stand once the span is covered.
        self.met, self.out = self.foreseen
        if self.early:
            self.met, self.out = self._settled(set(decided) - self.early)

    def _settled(self, decided: Collection[Key]) -> Settled:
        met = frozenset(key for key in decided if self.tried[key].judgement().met)
        own = Settled(met, frozenset(decided) - met)
        return dominance.inherited(self.order, own, self.tried) if self.order else own

    @cached_property
    def verdict(self) -> Verdict:
        if self.met:
            return "met"
        return "unreachable" if len(self.out) == self.arms.size else "undecided"

    def price(self, key: Key) -> float:
        """An arm's cost, for sorting: an unknown one comes last."""
        return math.inf if (cost := self.evidence.cost(key)) is None else cost

    def price_ends(self, key: Key) -> tuple[float, float]:
        """The least and the most that an arm can cost."""
        if self.config.costs_known:
            return (cost := self.price(key)), cost
        return self.evidence.of(key).price_ends()

    def cheapest_of(self, keys: Collection[Key]) -> list[Key]:
        """Those of some arms that have the least cost so far; with no costs, all of them."""
        least = min(map(self.price, keys), default=math.inf)
        return [key for key in keys if self.price(key) == least]

    def best_of(self, met: Collection[Key]) -> Key:
        """The cheapest of some arms that are met, and of equals the one with the best record."""

        def merit(key: Key) -> tuple[bool, float, float, str]:
            record = self.evidence.of(key)
            mean, low, _ = record.intervals()[0]
            return not record.judgement().met, -low, -(mean or 0), str(key)

        keys = self.cheapest_of(met)
        return keys[0] if len(keys) == 1 else min(keys, key=merit)

    @cached_property
    def recommender(self) -> Recommender:
        return Recommender(self.evidence, self.tried)

    @cached_property
    def recommended(self) -> tuple[Key | None, str]:
        """The arm to use, and the reason for it."""
        if self.met:
            best = self.best_of(self.met)
            if not self.evidence.of(best).judgement().met:
                return best, "a harder setting is shown to meet the target"
            if self.evidence.has_costs:
                return best, f"it is the {self.config.best} whose whole interval meets the target"
            return best, "its whole interval meets the target"
        if found := self.recommender.recommend(self.price):
            return found
        tried = any(record.works.recent.outcomes for record in self.tried.values())
        reason = "every trial has failed" if tried else "no reward has been told yet"
        if self.evidence.rosters:
            reason += " for the arms in play"
        if self.evidence.changed_at:
            reason += " since the change" if self.evidence.alarm else " since the restart"
        return None, reason

    def rivals(self, settled: Settled) -> Offer:
        """The arms that could yet be the answer: any that is not ruled out, and may be cheaper."""
        met, out = settled
        if met and not self.evidence.has_costs:
            return Offer([])
        best = self.best_of(met) if met else None
        ceiling = None if best is None else self.price_ends(best)[1]

        def is_rival(key: Key) -> bool:
            if key == best or key in out:
                return False
            return ceiling is None or self.price_ends(key)[0] < ceiling

        by_price = bool(met) and self.config.costs_known and self.config.enumerable
        if self.arms.listed or self.config.order or by_price:
            return Offer(list(filter(is_rival, self.arms.every())))
        if len(self.tried) == self.arms.size:
            return Offer(list(filter(is_rival, self.tried)))
        return Offer(None, [key for key in self.tried if not is_rival(key)])

    @cached_property
    def cheapest(self) -> bool | None:
        """Whether the recommended arm is met, and every other is ruled out or no cheaper."""
        if not self.evidence.has_costs:
            return None
        return bool(self.met) and self.rivals(Settled(self.met, self.out)).keys == []
