from satframe import Context, Oracle, Policy
from satframe_plugins.oracles._uniform import UniformPolicy


class Uniform(Oracle):
    """A uniformly random arm: a baseline with no guarantee."""

    spaces = ("finite", "box")
    learns_from_others = True
    preference = -1

    def policy(self, context: Context) -> Policy:
        return UniformPolicy(context)
