from satframe import Context, Policy

class ThompsonPolicy(Policy):
    def __init__(self, context: Context) -> None: ...
