"""What the user knows of the order of settings: `harder`, `easier` and `largest`."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satframe.base import limits
from satframe.base.errors import InputError, shown, suggest
from satframe.model.named import Choice, Named
from satframe.study.arms import Price
from satframe.study.log.events import Key

Hardness = tuple[int, tuple[int, ...]]  # a group and some ranks, as `Setting` describes them


def checked_names(option: str, given: object) -> list[str]:
    names = [given] if isinstance(given, str) else given or []
    if not isinstance(names, Iterable):
        raise InputError(f"{option} is {shown(given)}: give a list of parameters")
    return [str(name) for name in names]


def hardness_of(space: Any, harder: Sequence[str], easier: Sequence[str]) -> dict[Key, Hardness]:
    """Settings are of one group if they agree in all other parameters, and in which apply."""
    if not (names := [*harder, *easier]):
        return {}
    places = [_place(space, name) for name in names]
    if len(set(names)) < len(names):
        raise InputError("a parameter is twice among harder and easier: name it once")
    if not space.enumerable:
        raise InputError(
            f"harder and easier need at most {limits.ENUMERATED:,} settings: "
            "give the parameters a step, such as Int(50, 1500, step=50)"
        )
    settings, columns = space.enumerated().labels, []
    for name, place in zip(names, places, strict=True):
        side = space.names.index(name)
        values = sorted({each[side] for each in settings} - {None}, key=place)
        ranks = {value: rank for rank, value in enumerate(values[:: 1 if name in harder else -1])}
        columns.append([ranks.get(each[side], 0) for each in settings])
    groups: dict[object, int] = {}
    found = {}
    for setting, ranked in zip(settings, zip(*columns, strict=True), strict=True):
        rest = tuple(v is None if k in names else v for k, v in space.params(setting).items())
        found[setting] = groups.setdefault(rest, len(groups)), ranked
    return found


class Order:
    """Passes values from each setting to all that are easier, or harder, in nearly linear time.

    The settings of a group form a full grid of ranks. Along each of its sides, a value is passed on
    by 1, 2, 4, … steps in turn, and so reaches every setting beyond it.
    """

    def __init__(self, hardness: Mapping[Key, Hardness]) -> None:
        self.keys = list(hardness)
        self._rows = {key: row for row, key in enumerate(self.keys)}
        self._down, self._up = (_jumps(list(hardness.values()), step) for step in (-1, 1))

    def with_easier(self, keys: Collection[Key]) -> set[Key]:
        """These settings, and all that are easier than one of them."""
        return self._reached(keys, self._up)

    def with_harder(self, keys: Collection[Key]) -> set[Key]:
        """These settings, and all that are harder than one of them."""
        return self._reached(keys, self._down)

    def _reached(self, keys: Collection[Key], jumps: Sequence[NDArray[np.intp]]) -> set[Key]:
        marked = np.zeros(len(self.keys), bool)
        marked[[self._rows[key] for key in keys]] = True
        for jump in jumps if keys else ():
            marked |= marked[jump]
        return {self.keys[row] for row in np.flatnonzero(marked).tolist()}

    def least_of_easier(self, keys: Sequence[Key], values: NDArray[Any]) -> NDArray[Any]:
        """For each of these settings, the least of its row of `values` and those of easier ones."""
        rows = [self._rows[key] for key in keys]
        least = np.full((len(self.keys), values.shape[1]), np.inf)
        least[rows] = values
        for jump in self._down:
            least = np.minimum(least, least.take(jump, axis=0))
        return least[rows]


def _jumps(settings: Sequence[Hardness], step: int) -> list[NDArray[np.intp]]:
    """For each side and each power of two, the row of the setting so many steps from each."""
    rows, found = {each: row for row, each in enumerate(settings)}, []
    for side in range(len(settings[0][1])):
        neighbours = [
            rows.get((group, (*ranks[:side], ranks[side] + step, *ranks[side + 1 :])), row)
            for row, (group, ranks) in enumerate(settings)
        ]
        jump = np.array(neighbours, np.intp)
        for _ in range(max(ranks[side] for _, ranks in settings).bit_length()):
            found.append(jump)
            jump = jump[jump]
    return found


def preferring_large(space: Any, name: str) -> Price:
    """A stand-in for costs, which falls from 2 to 1 as the parameter rises."""
    place = _place(space, name)
    return lambda values: 2.0 if values[name] is None else 2 - place(values[name])


def _place(space: Any, name: str) -> Callable[[Any], float]:
    """Gives the place of a parameter's value, rising from 0 to 1."""
    if not isinstance(space, Named):
        raise InputError("harder, easier and largest name parameters: give the study a space")
    if name not in space.names:
        raise InputError(f"there is no parameter {shown(name)}: {suggest(str(name), space.names)}")
    dimension = space.dimensions[space.names.index(name)]
    if not isinstance(dimension, Choice):
        return dimension.encode
    values: list[Any] = list(dimension.values)
    if all(isinstance(value, int | float) for value in values):
        values.sort()
    elif not dimension.ordered:
        raise InputError(f"{name} has no order: give Choice([...], ordered=True), from the least")
    return lambda value: values.index(value) / len(values)
