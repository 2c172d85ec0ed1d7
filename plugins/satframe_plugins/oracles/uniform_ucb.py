from satframe import Context, Guarantee, Oracle, Policy, Setting
from satframe_plugins.grid import standard_lipschitz
from satframe_plugins.oracles._ucb import UcbPolicy


class UniformUcb(Oracle):
    """UCB1 on a grid of ⌈(L²T)^(1/(d+2))⌉ cells a side (Kleinberg)."""

    spaces = ("box",)
    needs = ("lipschitz",)
    needs_horizon = True
    learns_from_others = True

    def guarantee(self, setting: Setting) -> Guarantee:
        d, lipschitz = setting.space.dims, (setting.lipschitz or 0) / setting.unit
        return Guarantee((d + 1) / (d + 2), 12 * lipschitz ** (d / (d + 2)), 0.5)

    def policy(self, context: Context) -> Policy:
        return UcbPolicy(context, 1, standard_lipschitz(context))
