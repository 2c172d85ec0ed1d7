from satframe import Context, Policy

class LinUcbPolicy(Policy):
    def __init__(
        self, context: Context, features: object, points: list[float], shift: float
    ) -> None: ...
