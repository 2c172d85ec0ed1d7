from satframe_ext.storage import Floats, Ints

class Ledger:
    keys: Ints
    counts: Ints
    totals: Floats
    spreads: Floats
    def __init__(self, dims: int = 0, with_spreads: bool = False) -> None: ...
