"""A meta-algorithm made from the round engine."""

import satframe as sf


class Doubling(sf.RoundMeta):
    """Rounds that double, each of which tests the arm that the oracle pulled most."""

    first: int = sf.parameter("the oracle's steps in round 1", default=16, at_least=1)

    def round(self, i: int, alpha: float) -> sf.Round:
        steps = self.first * 2 ** (i - 1)
        return sf.Round(steps, steps // 2, sf.Hoeffding(c=0.5), candidate="most-pulled")


if __name__ == "__main__":
    for span in sf.trace(sf.compose(Doubling, "thompson"), "four-arms", horizon=2000).spans():
        print(span.round, span.phase, span.pulls, span.arm)
