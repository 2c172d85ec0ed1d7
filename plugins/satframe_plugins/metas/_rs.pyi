from satframe import Context, Policy

class RsPolicy(Policy):
    def __init__(self, context: Context, sweep: bool, lipschitz: float) -> None: ...
