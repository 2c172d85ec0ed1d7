"""An oracle in Python."""

import satframe as sf


class GreedyPolicy(sf.Policy):
    def __init__(self, context: sf.Context, explore: float) -> None:
        super().__init__(context)
        self.explore, self.pulls = explore, 0
        self.counts, self.means = [0] * context.arms, [0.0] * context.arms

    def select(self) -> int:
        if 0 in self.counts:
            return self.counts.index(0)
        if self.context.rng.random() < self.explore * self.pulls ** (-1 / 3):
            return int(self.context.rng.random() * self.context.arms)
        return self.means.index(max(self.means))

    def update(self, arm: int, reward: float) -> None:
        self.pulls += 1
        self.counts[arm] += 1
        self.means[arm] += (reward - self.means[arm]) / self.counts[arm]


class EpsilonGreedy(sf.Oracle):
    """The best mean so far or, with a chance that falls as t^(−1/3), a random arm."""

    spaces = ("finite",)
    alpha = 2 / 3
    learns_from_others = True
    explore: float = sf.parameter("multiplies that chance", default=1.0, above=0)

    def policy(self, context: sf.Context) -> sf.Policy:
        return GreedyPolicy(context, self.explore)


if __name__ == "__main__":
    algorithm = sf.compose("select", EpsilonGreedy(explore=2))
    print(sf.simulate(algorithm, "four-arms", horizon=2000).satisficing_regret)
