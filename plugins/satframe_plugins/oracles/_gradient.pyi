from satframe import Context, Policy

class GradientPolicy(Policy):
    def __init__(self, context: Context) -> None: ...
