from satframe import Context, Oracle, Policy
from satframe_plugins.oracles._thompson import ThompsonPolicy


class Thompson(Oracle):
    """Thompson sampling: Beta, Gaussian or Student posteriors, as the rewards call for."""

    alpha = 0.5
    learns_from_others = True
    preference = 1

    def policy(self, context: Context) -> Policy:
        return ThompsonPolicy(context)
