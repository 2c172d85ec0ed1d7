from satframe import Context, Oracle, Policy
from satframe_plugins.oracles._gradient import GradientPolicy


class Gradient(Oracle):
    """One-point gradient ascent on a concave reward (Flaxman, Kalai and McMahan)."""

    spaces = ("box",)
    needs = ("concave",)
    alpha = 0.75
    needs_horizon = True

    def policy(self, context: Context) -> Policy:
        return GradientPolicy(context)
