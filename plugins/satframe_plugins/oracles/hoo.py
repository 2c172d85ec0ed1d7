from satframe import Context, Guarantee, Oracle, Policy, Setting, parameter
from satframe_plugins.oracles._hoo import HooPolicy


class Hoo(Oracle):
    """Hierarchical optimistic optimisation, after Bubeck, Munos, Stoltz and Szepesvári.

    A relative of theirs with a cheap step: one point in each leaf, pulled in growing batches, and a
    smaller radius. Its α is theirs, and is measured, not proved, for this version. The tree stops
    growing at 65,536 cells.
    """

    spaces = ("box",)
    learns_from_others = True
    preference = 1
    explore: float = parameter("multiplies the radius σ√(ln t / n)", default=1.0, at_least=0)
    smoothness: float = parameter(
        "how much means may vary over the box, in σ", default=1.0, above=0
    )

    def guarantee(self, setting: Setting) -> Guarantee:
        return Guarantee((setting.space.dims + 1) / (setting.space.dims + 2))

    def policy(self, context: Context) -> Policy:
        return HooPolicy(context, self.explore, self.smoothness)
