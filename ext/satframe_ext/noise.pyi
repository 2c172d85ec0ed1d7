from satframe_ext.policy import Policy

class NoiseEstimator(Policy):
    inner: Policy
    def __init__(self, inner: Policy) -> None: ...
