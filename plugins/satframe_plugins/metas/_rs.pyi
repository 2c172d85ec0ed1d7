from satframe import Context, Policy

class RsPolicy(Policy):
    def __init__(self, context: Context, lipschitz: float) -> None: ...
