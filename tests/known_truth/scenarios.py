"""The whole study of one seed, with the changes that it goes through."""

from dataclasses import dataclass, replace

import numpy as np

import satframe as sf
from known_truth.arms import FAILURE_RATE, draw_arms, draw_chains
from known_truth.features import features_of, in_words
from known_truth.metrics import OUTCOMES, SCALE, draw_metrics

SPAN = 600  # It is in seconds.
CHANGES = ("import", "copy", "restart", "added arms")


@dataclass(frozen=True)
class Situation:
    """Everything on which the right answer depends."""

    metrics: list
    bounds: list
    arms: list
    cases: range | None
    confidence: float = 0.95

    @property
    def outcomes(self):
        """The outcomes that a trial can have."""
        return self.cases or range(OUTCOMES)

    @property
    def targets(self):
        return [each.target(bound) for each, bound in zip(self.metrics, self.bounds, strict=True)]

    def arm(self, name):
        return next(arm for arm in self.arms if arm.name == name)

    def __str__(self):
        lines = [
            f"  {target}, declared: {metric.declared or 'nothing'}"
            for target, metric in zip(self.targets, self.metrics, strict=True)
        ]
        return "\n".join([*lines, f"  confidence: {self.confidence}, cases: {self.cases}"])


@dataclass(frozen=True)
class Stage:
    change: str | None  # The stage begins with this change. The first begins with none.
    situation: Situation
    trials: int | None  # The next change comes after so many trials, or when the study finishes.


@dataclass(frozen=True)
class Scenario:
    seed: int
    features: dict
    stages: list

    def arguments(self):
        """What `Study.create` is given."""
        first = self.stages[0].situation
        arguments = {
            "targets": first.targets,
            "cases": first.cases,
            "confidence": first.confidence,
            "failure_rate": FAILURE_RATE,
            "span": SPAN if self.features["span"] else 0,
            "seed": self.seed,
        }
        names = [arm.name for arm in first.arms]
        if order := self.features["order"]:
            space = {"level": sf.Int(1, max(name["level"] for name in names))}
            if "codec" in names[0]:
                space["codec"] = sorted({name["codec"] for name in names})
            arguments |= {"space": space, order: ["level"]}
        else:
            arguments["arms"] = names
        return arguments | {"costs": self.costs_of(first.arms)}

    def costs_of(self, arms):
        """The argument `costs` for these arms."""
        costs, order = self.features["costs"], self.features["order"]
        if costs == "formula":
            return "(5 + level) * seconds" if order else "5 * seconds"
        if costs != "known":
            return None
        if order:
            return "level" if order == "easier" else "20 - level"
        return {arm.name: float(arm.costs[0]) for arm in arms}

    def result(self, situation, arm, outcome):
        """The metrics and the cost that a trial tells, if it does not fail."""
        metrics = {
            metric.name: metric.told(shift, outcome)
            for metric, shift in zip(situation.metrics, arm.shifts, strict=True)
        }
        if self.features["costs"] == "formula":
            level = arm.name["level"] if self.features["order"] else 0
            metrics["seconds"] = float(arm.costs[outcome]) / (5 + level)
        return metrics, float(arm.costs[outcome]) if self.features["costs"] == "told" else None

    def __str__(self):
        return f"seed {self.seed}: {in_words(self.features.items())}"


def scenario_of(seed, fixed=None):
    """The study of a seed. `fixed` gives some features a value, in place of the drawn one."""
    features = features_of(seed) | (fixed or {})
    rng = np.random.default_rng(seed)
    metrics = draw_metrics(rng, features)
    chains = draw_chains(rng, features)
    situation = Situation(
        metrics,
        bounds=[metric.bound for metric in metrics],
        arms=draw_arms(rng, features, metrics, chains),
        cases=range(OUTCOMES) if features["cases"] else None,
    )

    # The last stage is the one that must be decidable, so the others are derived from it.
    changes = [str(change) for change in rng.permutation(CHANGES) if features[change]]
    stages, trials = [], None
    for change in changes:
        stages.insert(0, Stage(change, situation, trials))
        situation = _before(change, situation, rng, features, chains)
        trials = int(rng.choice([3, 30, 150, 600]))
    if changes and changes[-1] == "import" and rng.random() < 0.5:
        trials = 0
    return Scenario(seed, features, [Stage(None, situation, trials), *stages])


def _before(change, after, rng, features, chains):
    """The situation from which a change leads to this one."""
    if change == "restart":
        return replace(after, arms=_arms_before_restart(after, rng, features, chains))
    if change == "added arms":
        kept = rng.permutation(len(after.arms))[: rng.integers(1, len(after.arms))]
        return replace(after, arms=[after.arms[place] for place in sorted(kept)])
    if change == "copy":
        return _before_copy(after, rng, features["copy"])
    return after


def _arms_before_restart(after, rng, features, chains):
    names = [arm.name for arm in after.arms]
    arms = [arm for arm in draw_arms(rng, features, after.metrics, chains) if arm.name in names]
    if features["costs"] == "known":
        return [replace(arm, costs=after.arm(arm.name).costs) for arm in arms]
    return arms


def _before_copy(after, rng, what):
    if what == "confidence":
        return replace(after, confidence=0.99)
    if what == "more cases":
        # The first cases are the best or the worst third, so they mislead about the others.
        third = OUTCOMES // 3
        return replace(
            after, cases=after.cases[:third] if rng.random() < 0.7 else after.cases[-third:]
        )
    step = 0.07 if after.metrics[0].kind == "bool" else SCALE
    bound = round(after.bounds[0] + step * float(rng.choice([-1, 1])), 2)
    return replace(after, bounds=[bound, *after.bounds[1:]])
