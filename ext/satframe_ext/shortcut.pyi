from collections.abc import Sequence
from typing import Any

from satframe_ext.driver import Driver

ROW_FORMAT: str
OTHER: int
ASK: int
LIMITED_ASK: int
NUMBER: int
BOOL: int

class FlatPath:
    driver: Driver
    keys: Sequence[Any]
    labels: Sequence[str]
    origin: float
    unit: float
    reads_margin: bool
    trials: int
    asks_per_probe: int
    pending: dict[int, Any]
    surpluses: dict[int, float]
    def __init__(self, session: Any, trial_type: type, kinds: dict[type, int]) -> None: ...
    def ask(self, now: float) -> Any: ...
    def tell(self, trial: object, value: object, now: float) -> bool: ...
