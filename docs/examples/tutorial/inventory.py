"""A problem class: how much of each product to stock, on a shelf that cannot hold it all."""

import itertools
import math
from collections.abc import Sequence

import satframe as sf


def poisson_cdf(level: int, rate: float) -> float:
    return sum(math.exp(k * math.log(rate) - rate - math.lgamma(k + 1)) for k in range(level + 1))


class Inventory(sf.ProblemClass):
    """Stock levels that fill a shelf. A day pays 1 if no product runs out."""

    traits = ("finite", "bounded")
    demand: Sequence[float] = sf.parameter("each product's daily mean", default=(1, 2, 4), above=0)
    capacity: int = sf.parameter("the units that the shelf holds", default=16, at_least=0)

    def build(self) -> sf.Problem:
        free = len(self.demand) - 1  # the last product takes what room is left
        if free < 0 or (self.capacity + 1) ** free > 10**6:
            raise sf.InputError("inventory: give one product or a few, or lower the capacity")
        shares = itertools.product(range(self.capacity + 1), repeat=free)
        arms = [(*s, self.capacity - sum(s)) for s in shares if sum(s) <= self.capacity]
        return sf.Problem.from_function(self.service, arms, noise="bernoulli", threshold=0.9)

    def service(self, stock: tuple[int, ...]) -> float:
        """The chance that independent Poisson demands all stay within the stock."""
        return min(math.prod(map(poisson_cdf, stock, self.demand)), 1)


if __name__ == "__main__":
    for meta in ("hold", "none"):
        result = sf.simulate(sf.compose(meta, "thompson"), Inventory(), runs=10)
        print(meta, result.satisficing_regret)
