"""How the chance of a wrong verdict is shared out. All the shares add up to 1 − confidence.

`met` is wrong if any one bad arm passes, so the arms share that error. An arm passes only if all
its targets do, so each target may use the arm's whole share. A good arm cannot pass wrongly, so its
share covers the chance that it looks cheaper than it is.

Otherwise `unreachable` and `cheapest` are wrong only if the cheapest good arm is dismissed, so the
arms need not share that error. Any one of its targets, its failures and its price is enough to
dismiss it, so these do.
"""

from satframe.study.config import Config
from satframe.study.verdict.sequences.method import SMALL_SHARE

SHARE_FOR_MET = 0.6  # The rest of the error is for dismissing an arm.
MAX_EQUAL_ARMS = 4  # With more arms than this, an equal split makes `met` late.


class ErrorBudget:
    """The errors of one study."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._for_met = SHARE_FOR_MET * (1 - config.confidence)
        self._size = max(config.size, *(scoring.min_arms for scoring in config.goals.scorings))
        # On cases the arms share one order, so the results of one foretell those of another.
        self.has_candidates = config.size > MAX_EQUAL_ARMS and not config.cases
        # The test after an alarm and the wait for a fixed price can only delay a claim. They use up
        # no error, so they get that of an arm in a small study, however many arms there are.
        self.for_checks = self._for_met * (1 - SMALL_SHARE) / min(self._size, MAX_EQUAL_ARMS)

        error = (1 - SHARE_FOR_MET) * (1 - config.confidence)
        if config.hardness:  # The good arm falls with any setting that is easier.
            error /= config.size
        self.to_miss = error * (1 - SMALL_SHARE) / len(config.goals)
        self.to_fail = self.to_overprice = error * SMALL_SHARE / 2

    def to_meet(self, key: object, rank: int) -> float:
        """The error of an arm's `met`, from all its trials. It was the `rank`-th to be tried."""
        config, error = self.config, self._for_met
        if self.has_candidates:
            error *= SMALL_SHARE
        if config.arms is None:
            return error / self._size if config.enumerable else error * _share(rank)
        assert isinstance(key, int)
        if key < config.size:
            return error * (1 - SMALL_SHARE) / self._size
        return error * SMALL_SHARE * _share(key - len(config.arms) + 1)  # The label was added.

    def for_candidate(self, place: int) -> float:
        """The error of the `place`-th candidate's `met`, from the trials since it became one."""
        return self._for_met * (1 - SMALL_SHARE) * _share(place)


def _share(place: int) -> float:
    """1/2, 1/6, 1/12, …, which add up to 1."""
    return 1 / (place * (place + 1))
