from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

class Observation:
    score: float
    margin: float
    length: float
    tail: float
    ranked: tuple[NDArray[np.float64], NDArray[np.float64]] | None
    is_bool: bool
    made_up: bool
    smoothed: bool
    def __init__(
        self, score: float, margin: float, is_bool: bool = False, length: float = 1
    ) -> None: ...

class Moments:
    count: float
    mean: float
    spread: float
    least: float
    most: float
    def add(self, value: float) -> None: ...
    def save(self) -> list[float]: ...
    def restore(self, saved: Sequence[float]) -> Self: ...

class Tally:
    count: int
    failed: int
    scores: Moments
    margins: Moments
    lengths: Moments
    surpluses: Moments
    smoothed: bool
    def __init__(self, level: float) -> None: ...
    @property
    def outcomes(self) -> int: ...
    @property
    def of_bools(self) -> bool: ...
    def add(self, seen: Observation | None) -> None: ...
    def merge(self, other: Tally) -> Self: ...
    def save(self) -> list[Any]: ...
    def restore(self, saved: Sequence[Any]) -> Self: ...
