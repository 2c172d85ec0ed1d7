"""The policy of a study, as a function of the events so far."""

from collections.abc import Sequence
from typing import Any

from satframe.base.errors import PluginError
from satframe.study.choosing.fallback import candidates, narrowed
from satframe.study.choosing.player import Player
from satframe.study.choosing.plugins import Plugins
from satframe.study.log.events import (
    ArmsRetired,
    Asked,
    Cancelled,
    Changed,
    Event,
    Failed,
    Imported,
    Key,
    Restarted,
    Told,
)
from satframe.study.verdict.answer import Offer
from satframe.study.verdict.evidence import Evidence
from satframe_ext.streams import Random


class Search:
    """It follows each event after the evidence has."""

    def __init__(self, plugins: Plugins, evidence: Evidence) -> None:
        self.plugins, self.evidence = plugins, evidence
        self.proposal: Key | None = None  # the policy's choice for the next ask
        self._build()

    def _build(self) -> None:
        """A fresh policy. The first is that of run 0 of a simulation."""
        evidence, config, arms = self.evidence, self.evidence.config, self.evidence.arms
        algorithm = self.plugins.with_costs if evidence.costs_told else self.plugins.usual
        keys: Sequence[Key] = ()
        if config.arms:  # a policy that can learn from no other must not be stuck on a retired arm
            keys = arms.known if algorithm.takes_imports else arms.listed
        elif algorithm.enumerates(config.game(arms, costs_told=evidence.costs_told > 0)[0]):
            keys = arms.every()
        random = Random(config.seed, evidence.rosters + evidence.restarts)
        self.player = Player(algorithm, evidence, keys, random, config.watch)
        self.narrowed: Player | None = None

    def propose(self, offer: Offer | None) -> tuple[Key, Any]:
        """The arm for the next ask, and the policy's note."""
        self.proposal = key = self.player.choose(offer)
        if (note := self.player.available.note) is not None:
            self.player.available.note = None
        if offer is None or (key not in offer.barred if offer.keys is None else key in offer.keys):
            return key, note
        keys = candidates(self.evidence, offer) or [key]
        return keys[0] if len(keys) == 1 else self._choose_among(keys), note

    def _choose_among(self, keys: list[Key]) -> Key:
        try:
            if self.narrowed is None or self.narrowed.keys != keys:
                self.narrowed = narrowed(self.player.algorithm, self.evidence, keys)
            return self.narrowed.choose(None)
        except PluginError:  # it cannot play so few arms
            self.narrowed = narrowed(None, self.evidence, keys)
            return self.narrowed.choose(None)

    def follow(self, event: Event) -> Changed | None:
        """Return any alarm that the event raises."""
        player, other = self.player, self.narrowed
        if type(event) is Asked:
            chosen, self.proposal = self.proposal, None
            if chosen is None:
                chosen = self._recall(event)
            # The record stands, if the policy's choice was not available or is now another.
            player.driver.begin(event.trial, None if chosen == event.arm else player.arm(event.arm))
            if other and other.plays(event.arm):
                other.driver.begin(event.trial, other.arm(event.arm))
        elif isinstance(event, (Told, Failed, Imported)):
            if player.fits(event.arm):
                if other:
                    other.learn(event, type(event) is Imported)
                return player.learn(event, type(event) is Imported)
            self._rebuild(event)  # The first cost has come, or the first list of values.
        elif isinstance(event, Cancelled):
            for each in filter(None, (player, other)):
                each.driver.cancel(event.trial)
        elif isinstance(event, Changed):
            player.start_over(event)
            player.adopt_pending()
            self.narrowed = None
        elif not (isinstance(event, ArmsRetired) and player.takes_imports):
            self._rebuild(event)
        return None

    def _recall(self, event: Asked) -> Key:
        """Let the policy follow a choice that is on record."""
        available = self.player.available
        available.recorded, available.note = self.player.arm(event.arm), event.note
        chosen = self.player.choose(Offer([event.arm]) if event.limited else None)
        available.recorded = available.note = None
        return chosen

    def _rebuild(self, cause: Event) -> None:
        """Start another policy, and tell it what is known of each arm."""
        before = self.player
        self._build()
        self.player.teach()
        self.player.adopt_pending()
        if not isinstance(cause, Restarted):
            self.player.watch_after(before)
