"""A study's targets, and what a trial must tell for them."""

import functools
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satframe.base import limits
from satframe.base.errors import InputError, shown, suggest
from satframe.model.targets import Target
from satframe.model.units import Units
from satframe.study import lists
from satframe.study.log.events import Metrics
from satframe.study.scoring import Scoring, scoring_of
from satframe_ext.tallies import Observation

REWARD = "reward"  # the one metric of a study that was given a threshold

_MOST = 64  # targets
_TEXT = 1000  # characters that are kept of a metric that is no number
_ANY = Units()
_ANY_RANGE = -limits.MAGNITUDE, limits.MAGNITUDE


class MissingMetricError(InputError):
    """A trial was measured, but not what the study needs. That is no fault of its arm."""


class Targets(Sequence[Target]):
    """The targets, with the metrics that they and the costs need."""

    def __init__(self, targets: Sequence[Target], also: Iterable[str] = ()) -> None:
        self._targets = tuple(targets)
        self.needed: dict[str, list[Target]] = {}
        for target in targets:
            self.needed.setdefault(target.metric, []).append(target)
        self.needed |= {name: [] for name in also if name not in self.needed}
        self.levels = [target.level for target in targets]
        self.scorings = [scoring_of(target) for target in targets]
        self._ranges = {name: _range_of(own) for name, own in self.needed.items()}

    def __getitem__(self, index: Any) -> Any:
        return self._targets[index]

    def __len__(self) -> int:
        return len(self._targets)

    @functools.cached_property
    def only(self) -> tuple[str, float, float] | None:
        """The name and the range of the metric, if just one is needed."""
        if len(self.needed) > 1:
            return None
        return self[0].metric, *self._ranges[self[0].metric]

    def checked(self, given: object) -> Metrics:
        """What a user tells, as it is stored. One metric alone may come without its name."""
        if (only := self.only) and type(given) is float and only[1] <= given <= only[2]:
            return {only[0]: given}
        if not _has_names(given):
            if only is None:
                names = ", ".join(self.needed)
                raise MissingMetricError(f"the outcome is {shown(given)}: give {names} by name")
            given = {only[0]: given}
        told = {str(name): value for name, value in given.items()}  # type: ignore[attr-defined]
        for name in self.needed:
            if name not in told:
                others = [other for other in told if other not in self.needed]
                fix = suggest(name, others)
                fix = f"is {fix[13:-1]} misspelt?" if fix.startswith("did") else "give it too"
                raise MissingMetricError(f"the outcome has no metric {shown(name)}: {fix}")
        return {_text(name): self._checked(name, value) for name, value in told.items()}

    def _checked(self, name: str, value: object) -> object:
        least, most = self._ranges.get(name, _ANY_RANGE)
        if type(value) is float and least <= value <= most:
            return value
        try:
            return _stored(value, [s for s in self.scorings if s.target.metric == name])
        except InputError as error:
            if name not in self.needed:  # it is only kept
                return None if value is None else _text(value)
            if name == REWARD:
                raise
            raise InputError(str(error).replace("the reward", f"the metric {name}", 1)) from None

    def observe(self, metrics: Metrics) -> list[Observation]:
        """What a trial's stored metrics say of each target."""
        return [scoring.observe(metrics[scoring.target.metric]) for scoring in self.scorings]


def _range_of(targets: Sequence[Target]) -> tuple[float, float]:
    """The values that all these targets allow."""
    lows, highs = zip(_ANY_RANGE, *(target.units.ends for target in targets), strict=True)
    return max(lows), min(highs)


def checked_targets(given: object, **declared: Any) -> list[Target]:
    """A user's targets. What the study declares serves those that declare nothing of that kind."""
    listed = [given] if isinstance(given, str | Target) else given
    if not isinstance(listed, Iterable) or isinstance(listed, Mapping):
        raise InputError(f"the targets are {shown(given)}: give a list, such as ['rps >= 90']")
    targets = [each if isinstance(each, Target) else Target(each) for each in listed]
    if not 0 < len(set(map(str, targets))) == len(targets) <= _MOST:
        raise InputError(f"give from 1 to {_MOST} targets, each once")
    return [_completed(target, **declared) for target in targets]


def _completed(target: Target, reward_range: Any, sigma: Any, noise: Any) -> Target:
    if target.sigma is not None or target.noise:
        sigma, noise = target.sigma, target.noise
    elif sigma and scoring_of(target).is_share:
        sigma = None
    fields = target.metric, target.bound, target.minimize, target.quantile
    try:
        return Target._of(*fields, target.reward_range or reward_range, sigma, noise)
    except InputError as error:
        raise InputError(f"in the target {shown(str(target))}, {error}") from None


def as_numbers(metrics: Metrics) -> dict[str, float]:
    """The stored metrics that are numbers or lists of them, each as one number."""
    kinds = float, bool, list, dict
    return {name: lists.mean_of(value) for name, value in metrics.items() if type(value) in kinds}


def _has_names(given: object) -> bool:
    """A mapping has, and so has a row of a data frame; a column of one has not."""
    if isinstance(given, Mapping):
        return True
    return hasattr(given, "keys") and all(isinstance(key, str) for key in given.keys())  # noqa: SIM118


def _stored(value: Any, scorings: Sequence[Scoring]) -> object:
    in_range = functools.partial(_number, scorings=scorings)
    if isinstance(value, Mapping):
        found: Any = lists.checked_digest(value, in_range, _number)
        values = None
    elif _is_single(value):
        return in_range(value)
    else:
        values = _array(value)
        in_range(values.min())
        in_range(values.max())
        found = lists.stored(values)
    for scoring in scorings if type(found) is dict else ():
        scoring.note_in(found, values)
    return found


def _is_single(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.size == 1
    return isinstance(value, str | bytes) or not isinstance(value, Iterable)


def _array(value: Any) -> NDArray[Any]:
    """A user's list, as floats or as bools."""
    try:
        values = np.asarray(value if hasattr(value, "__array__") else list(value))
    except (TypeError, ValueError):
        raise InputError(f"the reward is {shown(value)}: give a flat list of numbers") from None
    if values.dtype.kind == "O" and values.ndim == 1:
        values = np.array([_number(each) for each in values])
    if values.ndim != 1 or not values.size or values.dtype.kind not in "biuf":
        raise InputError(f"the reward is {shown(value)}: give a number, or a list of one or more")
    return values if values.dtype.kind == "b" else values.astype(float)


def _number(value: object, scorings: Sequence[Scoring] = ()) -> float:
    """One value as it is stored. A bool stays one, since its type says what its range is."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "bf" and value.size == 1:
        value = value.item()
    for scoring in scorings:
        scoring.target.units.checked_reward(value)
    return value if type(value) is bool else _ANY.checked_reward(value)


def _text(value: object) -> str:
    """Text that any storage can hold."""
    if not isinstance(value, str):
        try:
            value = json.dumps(value, default=str)
        except (TypeError, ValueError, RecursionError):
            value = shown(value, _TEXT)
    return value[:_TEXT].encode(errors="backslashreplace").decode().replace("\0", "")
