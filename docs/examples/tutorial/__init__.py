"""The tutorial's plugins, and the hooks that register them."""

import satframe as sf

from .doubling import Doubling
from .greedy import EpsilonGreedy
from .inventory import Inventory
from .policy import CompiledPolicy


class CompiledGreedy(EpsilonGreedy):
    """The rule of epsilon-greedy, in Cython."""

    def policy(self, context: sf.Context) -> sf.Policy:
        return CompiledPolicy(context, self.explore)


@sf.hookimpl
def satframe_oracles() -> list[type]:
    return [EpsilonGreedy, CompiledGreedy]


@sf.hookimpl
def satframe_metas() -> list[type]:
    return [Doubling]


@sf.hookimpl
def satframe_problems() -> list[type]:
    return [Inventory]
