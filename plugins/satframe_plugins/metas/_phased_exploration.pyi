from satframe import Context, Policy

class PhasedExplorationPolicy(Policy):
    def __init__(self, context: Context, lipschitz: float) -> None: ...
