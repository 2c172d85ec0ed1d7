from satframe import Context, Policy

class KlUcbPolicy(Policy):
    def __init__(self, context: Context) -> None: ...
