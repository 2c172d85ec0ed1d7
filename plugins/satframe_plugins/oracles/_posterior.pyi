from satframe import Context, Policy

class PosteriorPolicy(Policy):
    def __init__(self, context: Context, enough: float = ..., lipschitz: float = 0) -> None: ...
