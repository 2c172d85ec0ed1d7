from satframe_ext.context import Context
from satframe_ext.policy import Policy

class FinitePolicy(Policy):
    size: int
    side: int
    def __init__(self, context: Context, lipschitz: float = 0) -> None: ...
