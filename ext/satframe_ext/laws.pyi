from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from satframe_ext.environment import Environment, Surface

class Bernoulli(Environment): ...

class Gaussian(Environment):
    def __init__(self, surface: Surface, sigma: float, proportional: bool = False) -> None: ...

class Resampled(Environment):
    def __init__(self, surface: Surface, records: Iterable[NDArray[np.float64]]) -> None: ...
