from collections.abc import Callable, Sequence
from typing import Any

from satframe_ext.environment import Environment
from satframe_ext.policy import Policy

class Simulator:
    compiled: bool
    def __init__(
        self,
        policy: Policy,
        environment: Environment,
        threshold: float,
        best: float,
        times: Sequence[int],
        skip: bool,
        poll: Callable[[int], None],
        watch: Callable[[Any], None] | None = None,
    ) -> None: ...
    def run(self, seed: int, first: int, runs: int) -> tuple[bytes, bytes]: ...
