from collections.abc import Callable

from satframe_ext.confidence import ConfidenceTest
from satframe_ext.context import Context
from satframe_ext.policy import Policy

class Round:
    oracle_steps: int
    forced_pulls: int
    keep: ConfidenceTest | None
    abandon: ConfidenceTest | None
    candidate: str
    def __init__(
        self,
        oracle_steps: int,
        forced_pulls: int,
        keep: ConfidenceTest | None,
        *,
        candidate: str = "trajectory",
        abandon: ConfidenceTest | None = None,
    ) -> None: ...

class RoundEngine(Policy):
    def __init__(
        self,
        context: Context,
        oracle: Policy,
        describe: Callable[[int], Round],
        reuse: bool = False,
    ) -> None: ...
