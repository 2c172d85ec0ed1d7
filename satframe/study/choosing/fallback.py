"""The wrapper for a policy that knows nothing of `context.available`.

Where its choice is not available, a second policy chooses. That one plays only the available
arms, and is taught what is known of them. It is of the same plugins if they can do that, and
otherwise of the default ones. Its choice is recorded with the ask, and is never replayed.
"""

import contextlib
from collections.abc import Sequence

from satframe.base.errors import IncompatibleError
from satframe.kit.algorithm import Algorithm, default_meta
from satframe.study.arms import MAX_LISTED
from satframe.study.choosing.player import Player, game_of
from satframe.study.log.events import Key
from satframe.study.verdict.answer import Offer
from satframe.study.verdict.evidence import Evidence
from satframe_ext.streams import Random

_STREAM = 7  # This sets its random numbers apart from those of the study's own policy.


def narrowed(algorithm: Algorithm | None, evidence: Evidence, keys: Sequence[Key]) -> Player:
    setting = game_of(evidence, keys)[0]
    fitted = None
    if algorithm is not None and algorithm.takes_imports:
        with contextlib.suppress(IncompatibleError):
            fitted = algorithm.fitted(setting)
    fitted = fitted or Algorithm(default_meta(setting), None).fitted(setting)
    player = Player(fitted, evidence, keys, Random(evidence.config.seed, evidence.events, _STREAM))
    player.teach()
    player.adopt_pending()
    return player


def candidates(evidence: Evidence, offer: Offer) -> list[Key]:
    """The offered arms; or if they are not listed, those that were tried and some others."""
    if offer.keys is not None:
        return list(offer.keys)
    arms, barred = evidence.arms, set(offer.barred)
    keys = arms.every() or [*evidence.records, *arms.sample(MAX_LISTED, evidence.events)]
    return [key for key in dict.fromkeys(keys) if key not in barred]
