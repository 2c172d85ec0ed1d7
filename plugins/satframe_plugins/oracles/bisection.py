import math

from satframe import Context, Guarantee, Oracle, Policy, Setting
from satframe_plugins.oracles._bisection import BisectionPolicy


class Bisection(Oracle):
    """Cut quarters off an interval with a concave reward (Agarwal et al., Algorithm 1)."""

    spaces = ("interval",)
    needs = ("concave",)
    needs_horizon = True
    learns_from_others = True

    def guarantee(self, setting: Setting) -> Guarantee:
        return Guarantee(0.5, 108 / math.log(4 / 3), 1.5)

    def policy(self, context: Context) -> Policy:
        return BisectionPolicy(context)
