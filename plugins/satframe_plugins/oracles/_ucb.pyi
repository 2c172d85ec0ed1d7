from satframe import Context, Policy

class UcbPolicy(Policy):
    def __init__(self, context: Context, factor: float, lipschitz: float = 0) -> None: ...
