from satframe import Context, Policy

class SatUcbPolicy(Policy):
    def __init__(
        self, context: Context, optimistic: bool, uniform: bool, lipschitz: float
    ) -> None: ...
