from satframe import Context, Oracle, Policy, parameter
from satframe_plugins.oracles._light_ucb import LightUcbPolicy


class LightUcb(Oracle):
    """UCB with a light tail: the highest m + σ√(ηT ln T / K)/n (Simchi-Levi, Zheng and Zhu)."""

    alpha = 0.5
    needs_horizon = True
    learns_from_others = True
    eta: float = parameter("η; the bound on the mean asks for 4 or more", default=1.0, above=0)

    def policy(self, context: Context) -> Policy:
        return LightUcbPolicy(context, self.eta)
