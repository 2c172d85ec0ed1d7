from satframe import Context, Policy

class UniformPolicy(Policy):
    def __init__(self, context: Context) -> None: ...
