"""A study's arms as its user knows them: labels, the points of a box, or named parameters."""

import abc
import functools
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from satframe.base import limits
from satframe.base.errors import InputError, shown, suggest
from satframe.model.named import Named, Value
from satframe.model.spaces import Box, Finite, Point
from satframe.model.units import checked_cost
from satframe.study.log.events import Key

MAX_LISTED = 64  # This many settings are few enough to try them all.


class Params(dict[str, Value]):
    """The values of named parameters. It is a dict that can also be a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


Arm = str | Point | Params
Price = Callable[[Mapping[str, Any]], float]  # gives the cost of some parameters


def arm_text(arm: Arm) -> str:
    """An arm on one line, with every digit."""
    if isinstance(arm, Params):
        return ",".join(f"{name}={value}" for name, value in arm.items())
    return arm if isinstance(arm, str) else ",".join(map(repr, arm))


def params_of(arm: Arm) -> Params:
    """An arm's values by name. A label is called arm, and a point's coordinates x1, x2, …"""
    if isinstance(arm, tuple):
        return Params((f"x{j}", x) for j, x in enumerate(arm, 1))
    return Params(arm) if isinstance(arm, Params) else Params(arm=arm)


class Arms(abc.ABC):
    """Turns the keys in events into what the user sees, and back."""

    columns: Sequence[str]  # of an export
    size: float  # how many arms are in play
    listed: Sequence[Key] = ()  # all of them, if each can be tried
    known: Sequence[Key] = ()  # every label, in play or retired
    retired: frozenset[Key] | set[Key] = frozenset()

    @abc.abstractmethod
    def arm(self, key: Key) -> Arm: ...

    @abc.abstractmethod
    def key(self, given: object) -> Key:
        """The key of an arm that a user names."""

    @abc.abstractmethod
    def cost(self, key: Key) -> float | None:
        """The cost that is known before any trial."""

    def in_play(self, key: Key) -> bool:
        return key not in self.retired

    def every(self) -> Sequence[Key]:
        """All the arms in play, unless they are too many to name."""
        return self.listed

    def sample(self, count: int, seed: int) -> Sequence[Key]:
        """Some arms, where they are too many to name."""
        return self.listed


class Labels(Arms):
    """A label keeps its index for life, also when it is retired."""

    columns = ("arm",)

    def __init__(self, labels: Sequence[str], costs: Sequence[float] | None) -> None:
        self.labels: list[str] = []
        self.costs: list[float] | None = None if costs is None else []
        self.retired: set[Key] = set()
        self._indices: dict[str, int] = {}
        self.add(labels, costs)

    def add(self, labels: Sequence[str], costs: Sequence[float] | None) -> None:
        for i, label in enumerate(labels):
            index = self._indices.setdefault(label, len(self.labels))
            self.labels[index : index + 1] = [label]
            self.retired.discard(index)
            if self.costs is not None and costs is not None:
                self.costs[index : index + 1] = [costs[i]]
        self.retire([])

    def retire(self, labels: Sequence[str]) -> None:
        self.retired.update(map(self.key, labels))
        self.known = range(len(self.labels))
        self.listed = [index for index in self.known if index not in self.retired]
        self.size = len(self.listed)

    def arm(self, key: Key) -> str:
        assert isinstance(key, int)
        return self.labels[key]

    def key(self, given: object) -> int:
        if (index := self._indices.get(label := str(given))) is None:
            raise InputError(f"the study has no arm {shown(label)}: {suggest(label, self.labels)}")
        return index

    def cost(self, key: Key) -> float | None:
        assert isinstance(key, int)
        return None if self.costs is None else self.costs[key]


class Points(Arms):
    size = float("inf")

    def __init__(self, box: Box, price: Price | None) -> None:
        self.box, self._price, self._costs = box, price, dict[Key, float]()
        self.columns = [f"x{j + 1}" for j in range(box.dims)]

    def cost(self, key: Key) -> float | None:
        if self._price is not None and key not in self._costs:
            self._costs[key] = self._cost(key)
        return self._costs.get(key)

    def cost_at(self, point: Point) -> float:
        """The cost of a point as a policy knows it."""
        return self._cost(self._at(point))

    def _cost(self, key: Key) -> float:
        assert self._price is not None
        try:
            return self._price(params_of(self.arm(key)))
        except InputError:  # the formula was tried at the start, but not everywhere
            return limits.MAGNITUDE

    def sample(self, count: int, seed: int) -> Sequence[Key]:
        draw, sides = (
            random.Random(seed).uniform,
            list(zip(self.box.low, self.box.high, strict=True)),
        )
        return [self._at(tuple(draw(*side) for side in sides)) for _ in range(count)]

    def _at(self, point: Point) -> Key:
        return point

    def arm(self, key: Key) -> Arm:
        return key  # type: ignore[return-value]

    def key(self, given: object) -> Key:
        point = tuple(limits.real("a coordinate", x) for x in _values(given, self.columns))
        if not all(a <= x <= b for a, x, b in zip(self.box.low, point, self.box.high, strict=True)):
            raise InputError(f"the point {shown(point)} is outside the box: leave it out")
        return point


class Parameters(Points):
    def __init__(self, space: Named, price: Price | None) -> None:
        super().__init__(space, price)
        self.space, self.columns, self.size = space, space.names, space.size
        if self.size <= MAX_LISTED:
            self.listed = self.every()

    def every(self) -> Sequence[Key]:
        return self._every

    @functools.cached_property
    def _every(self) -> Sequence[Key]:
        return self.space.enumerated().labels if self.space.enumerable else ()  # type: ignore[return-value]

    def arm(self, key: Key) -> Params:
        assert isinstance(key, tuple)
        return Params(self.space.params(key))

    def key(self, given: object) -> Key:
        if isinstance(given, Mapping):  # what does not apply may be left out
            sides = zip(self.columns, self.space.dimensions, strict=True)
            given = {name: None for name, side in sides if side.when} | dict(given)
        return self.space.checked(_values(given, self.columns))

    def _at(self, point: Point) -> Key:
        return self.space.decode(point)


def _values(given: object, names: Sequence[str]) -> Sequence[object]:
    if isinstance(given, Mapping):
        values = [given[name] for name in names] if set(given) == set(names) else []
    else:
        values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if len(values) != len(names):
        raise InputError(f"the arm is {shown(given)}: give a value for {', '.join(names)}")
    return values


def checked_labels(given: object) -> list[str]:
    """A user's arms as different labels."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"the arms are {shown(given)}: give a list of labels")
    labels = [str(arm) for arm in Finite(given).labels]
    for label in labels:
        try:
            label.encode()
        except UnicodeEncodeError:
            raise InputError(f"the label {shown(label)} is not valid text: use UTF-8") from None
        if not label.strip() or "\0" in label:
            raise InputError(f"the label {shown(label)} is empty or holds a NUL: name every arm")
    if len(set(labels)) < len(labels):
        raise InputError("two arms have one label: give each its own")
    return labels


def checked_costs(given: object, labels: Sequence[str]) -> list[float]:
    """A cost for each label, from a mapping or from a list in the same order."""
    if hasattr(given, "items"):  # a pandas Series too
        by_label = {str(label): cost for label, cost in given.items()}
        if unknown := sorted(by_label.keys() - set(labels)):
            fix = suggest(unknown[0], labels)
            raise InputError(f"{shown(unknown[0])} has a cost but is no arm: {fix}")
        if missing := [label for label in labels if label not in by_label]:
            raise InputError(f"the arm {shown(missing[0])} has no cost: give one for every arm")
        return [checked_cost(by_label[label]) for label in labels]
    costs = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if len(costs) != len(labels):
        raise InputError(f"the costs are {shown(given)}: give one for each arm")
    return [checked_cost(cost) for cost in costs]
