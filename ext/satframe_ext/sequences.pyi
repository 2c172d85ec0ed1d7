import numpy as np
from numpy.typing import NDArray

class Bets:
    def __init__(self, typical: float) -> None: ...
    def radius(
        self, count: float, variance: float, drop: float, room: float, error: float
    ) -> float: ...
    def refute(
        self,
        scores: NDArray[np.float64],
        drawn: NDArray[np.float64],
        size: float,
        mean: float,
        error: float,
    ) -> bool: ...

def student_radius(count: float, spread: float, error: float, bold: bool) -> float: ...
def is_clear_by(
    deviations: float, count: float, mean: float, spread: float, error: float
) -> bool: ...
