from satframe import Context, Policy

class HoldAmongAll(Policy):
    def __init__(self, context: Context, oracle: Policy, shared: bool, credit: float) -> None: ...

class HoldAmongProposed(Policy):
    def __init__(self, context: Context, oracle: Policy, shared: bool, credit: float) -> None: ...
