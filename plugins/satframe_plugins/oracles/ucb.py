import math

from satframe import Context, Guarantee, Oracle, Policy, Setting, parameter
from satframe_plugins.oracles._ucb import UcbPolicy


class Ucb(Oracle):
    """UCB1: the highest m + 2σ√(2 ln t / n) (Auer, Cesa-Bianchi and Fischer)."""

    learns_from_others = True
    factor: float = parameter("multiplies the radius", default=1.0, at_least=0)

    def guarantee(self, setting: Setting) -> Guarantee | None:
        if self.factor != 1:  # the constant is proved for the printed radius
            return Guarantee(0.5) if self.factor >= 0.5 else None
        return Guarantee(0.5, 11 * math.sqrt(setting.space.arms), 0.5)

    def policy(self, context: Context) -> Policy:
        return UcbPolicy(context, self.factor)
