from satframe import Context, Oracle, Policy
from satframe_plugins.oracles._kl_ucb import KlUcbPolicy
from satframe_plugins.oracles._ucb import UcbPolicy


class KlUcb(Oracle):
    """KL-UCB: the highest q with n·kl(m, q) ≤ ln t (Garivier and Cappé)."""

    alpha = 0.5
    learns_from_others = True

    def policy(self, context: Context) -> Policy:
        # The Gaussian divergence gives m + σ√(2 ln t / n): UCB1 with half its radius.
        return KlUcbPolicy(context) if context.bounded else UcbPolicy(context, 0.5)
