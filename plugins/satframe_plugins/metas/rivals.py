"""The published rivals of SELECT. They need no oracle, and play a grid where there is a box."""

from satframe import Context, Meta, Policy, Setting, parameter
from satframe_plugins.grid import standard_lipschitz
from satframe_plugins.metas._phased_exploration import PhasedExplorationPolicy
from satframe_plugins.metas._rs import RsPolicy
from satframe_plugins.metas._sat_ucb import SatUcbPolicy
from satframe_plugins.oracles._posterior import PosteriorPolicy


class Rival(Meta):
    uses_oracle = False
    needs_horizon = True  # for the grid

    def takes_imports(self, oracle: None) -> bool:
        return True

    def objection(self, setting: Setting) -> str | None:
        if setting.traits.isdisjoint({"finite", "lipschitz"}):
            return f"{self.name} needs a Lipschitz constant, for its grid over a box"
        return None


class SatUcb(Rival):
    """Sat-UCB (Michel, Hajiabolhassan and Ortner): explores uniformly among hopeful arms."""

    def policy(self, context: Context, oracle: None) -> Policy:
        return SatUcbPolicy(context, False, True, standard_lipschitz(context))


class SatUcbPlus(Rival):
    """Sat-UCB+ (the same authors): the arm with most of its interval above the threshold."""

    printed: bool = parameter("test m ≥ S, as printed, not U ≥ S, as their code", default=False)

    def policy(self, context: Context, oracle: None) -> Policy:
        return SatUcbPolicy(context, not self.printed, False, standard_lipschitz(context))


class PhasedExploration(Rival):
    """Uniform among plausible arms, else every arm once (Garivier, Ménard and Stoltz)."""

    def policy(self, context: Context, oracle: None) -> Policy:
        return PhasedExplorationPolicy(context, standard_lipschitz(context))


class Sts(Rival):
    """Satisficing Thompson sampling (Russo and Van Roy): the first arm whose sample will do."""

    def policy(self, context: Context, oracle: None) -> Policy:
        return PosteriorPolicy(context, context.threshold, standard_lipschitz(context))


class Rs(Rival):
    """Risk-sensitive satisficing (Tamatsukuri and Takahashi): the highest n(m − S)."""

    sweep: bool = parameter(
        "pull every arm once first; else an untried arm counts 0", default=False
    )

    def policy(self, context: Context, oracle: None) -> Policy:
        return RsPolicy(context, self.sweep, standard_lipschitz(context))
