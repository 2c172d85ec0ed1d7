"""What a study is created with, and never changes."""

import dataclasses
import difflib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from satframe.base import limits
from satframe.base.errors import InputError, shown, warn
from satframe.model.folding import folded
from satframe.model.named import Named
from satframe.model.spaces import Box, Finite, Setting
from satframe.model.targets import Target
from satframe.model.units import Range, Units
from satframe.study import costs as pricing
from satframe.study import hardness as ranking
from satframe.study.arms import (
    Arms,
    Labels,
    Parameters,
    Points,
    Price,
    checked_costs,
    checked_labels,
)
from satframe.study.cases import Case, checked_cases
from satframe.study.costs import Formula
from satframe.study.hardness import Hardness, Order
from satframe.study.log.events import Key
from satframe.study.targets import REWARD, Targets, checked_targets
from satframe.study.times import seconds
from satframe_ext.fold import Fold

# The names that drive and export use.
_TAKEN = ("id", "arm", "reward", "cost", "state", "asked", "ended", "cause", "stretch")
_OF_THRESHOLD = ("threshold", "minimize", "quantile", "reward_range", "sigma", "noise")


@dataclass(frozen=True)
class Config:
    """The arguments of `Study.create`, checked, as plain data in the user's units."""

    arms: Sequence[str] | None
    box: Sequence[tuple[float, float]] | None
    threshold: float | None
    minimize: bool
    reward_range: Range | None
    sigma: float | None
    lipschitz: float | None
    concave: bool
    meta: str
    oracle: str | None
    horizon: int
    seed: int
    confidence: float
    # Format 1 has none of the rest, and these defaults say what its studies do.
    space: Mapping[str, Sequence[Any]] | None = None  # for each name, a kind and its arguments
    quantile: float | None = None
    noise: str | None = None
    costs: Sequence[float] | None = None
    failure_rate: float = 0.05
    watch: bool = False
    name: str | None = None
    automatic: bool = False  # the user named no meta-algorithm
    cost_meta: str | None = None  # which takes over from `meta` when a cost is told
    cost_oracle: str | None = None  # and from `oracle`, if it is another
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by plugin's role
    # Nor has format 2 these.
    targets: Sequence[Target] | None = None  # in place of a threshold
    formula: str | None = None  # of the costs
    span: float = 0.0
    cases: Sequence[Case] | None = field(default=None, repr=False)  # in the order of giving out
    harder: Sequence[str] = ()
    easier: Sequence[str] = ()
    largest: str | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Config":
        """Check what a user gave. The algorithm is yet to be chosen."""
        if isinstance(given["costs"], str):
            given["formula"], given["costs"] = given["costs"], None
        given |= _checked_arms(given["arms"], given["box"], given["space"], given["costs"])
        given |= _checked_objective(given)
        for name in ("lipschitz", "confidence", "failure_rate"):
            given[name] = None if given[name] is None else limits.real(name, given[name])
        if not 0.5 <= (given["confidence"] or 0) < 1:
            raise InputError(f"the confidence is {given['confidence']}: give a share such as 0.95")
        if given["failure_rate"] is None or not 0 <= given["failure_rate"] <= 1:
            raise InputError(f"failure_rate is {given['failure_rate']}: give a share such as 0.05")
        given["horizon"] = limits.whole("the horizon", given["horizon"], 1, limits.HORIZON)
        given["seed"] = limits.whole("the seed", given["seed"], 0, limits.SEED)
        given["span"] = seconds("the span", given["span"] or 0)
        given |= {name: bool(given[name]) for name in ("minimize", "concave", "watch")}
        given |= {name: ranking.checked_names(name, given[name]) for name in ("harder", "easier")}
        if given["cases"] is not None:
            if given["span"] or "case" in (given["space"] or ()):
                raise InputError("a study of cases has no span, and no parameter called case")
            # Cases come in random order, in which nothing changes.
            given["cases"], given["watch"] = checked_cases(given["cases"], given["seed"]), False
        config = cls(meta="", oracle=None, **given)
        if config.largest is not None and (config.formula or config.costs):
            raise InputError("largest stands in for costs: give one of the two")
        if config.price is not None and isinstance(config.domain, Box):
            pricing.require_sound(config.price, config.first_arms())
        for name in config.goals.needed if config.told_formula else ():
            close = difflib.get_close_matches(name, config._names, n=1, cutoff=0.8)
            if close and not config.goals.needed[name]:
                warn(f"the costs take {name} for a metric that trials tell: is it {close[0]}?")
        _ = config.hardness  # it checks the names
        return config

    def arguments(self) -> dict[str, Any]:
        """What `checked` would need to give this again."""
        names = "arms", "box", "lipschitz", "concave", "horizon", "seed", "confidence", "watch"
        more = "failure_rate", "name", "targets", "span", "cases", "harder", "easier", "largest"
        given = {name: getattr(self, name) for name in (*names, *more, *_OF_THRESHOLD)}
        return given | {"space": self.space and self.domain, "costs": self.formula or self.costs}

    def to_json(self) -> str:
        data = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return json.dumps(data, default=dataclasses.astuple)

    @classmethod
    def from_json(cls, text: str) -> "Config":
        """Raises a TypeError, a ValueError or a LookupError if the text is damaged."""
        data = json.loads(text)
        if targets := data.get("targets"):
            data["targets"] = [Target._of(*fields) for fields in targets]
        config = cls(**data)
        _ = config.setting  # it checks most of the rest
        return config

    @cached_property
    def goals(self) -> Targets:
        """Every target. A threshold is one, on the metric `reward`."""
        targets = self.targets or [Target._of(REWARD, *(getattr(self, n) for n in _OF_THRESHOLD))]
        names = self.told_formula.names if self.told_formula else ()
        return Targets(targets, [name for name in names if name not in self._names])

    @cached_property
    def domain(self) -> Finite | Box:
        if self.space is not None:
            return Named.from_data(self.space)
        return Finite(self.arms) if self.arms is not None else Box(*self.box or ())

    @cached_property
    def size(self) -> float:
        """How many arms there are at the start."""
        return self.first_arms().size

    @property
    def enumerable(self) -> bool:
        return self.size <= limits.ENUMERATED

    def first_arms(self) -> Arms:
        """The arms, before any is added or retired."""
        if isinstance(space := self.domain, Finite):
            return Labels(self.arms or (), self.costs)
        return (
            Parameters(space, self.price) if isinstance(space, Named) else Points(space, self.price)
        )

    @cached_property
    def _names(self) -> Sequence[str]:
        """Those of the parameters or the coordinates."""
        return () if self.arms else list(self.space or Points(self.domain, None).columns)  # type: ignore[arg-type]

    @cached_property
    def price(self) -> Price | None:
        """Gives the cost of some parameters, if it is known before any trial."""
        if self.largest is not None:
            return ranking.preferring_large(self.domain, self.largest)
        return Formula(self.formula) if self.formula and not self.told_formula else None

    @cached_property
    def told_formula(self) -> Formula | None:
        """The formula of the costs, if it needs a metric."""
        if self.formula is None:
            return None
        formula = Formula(self.formula)
        return formula if self.arms or set(formula.names) - set(self._names) else None

    @property
    def costs_known(self) -> bool:
        return self.costs is not None or self.price is not None

    @property
    def priced(self) -> bool:
        return self.costs_known or self.formula is not None

    @property
    def best(self) -> str:
        """What the best of the good arms is called, if there are costs."""
        return "largest" if self.largest else "cheapest"

    @cached_property
    def hardness(self) -> Mapping[Key, Hardness]:
        """Of every setting, if some parameter is declared harder or easier."""
        return ranking.hardness_of(self.domain, self.harder, self.easier)

    @cached_property
    def order(self) -> Order | None:
        """Which settings are harder than which, if that is declared."""
        return Order(self.hardness) if self.hardness else None

    @property
    def setting(self) -> Setting:
        """What the policy is told at the start."""
        return self.game(self.first_arms())[0]

    def game(
        self, arms: Arms, keys: Sequence[Key] = (), lists: bool = False, costs_told: bool = False
    ) -> tuple[Setting, float, Fold | None]:
        """What a policy is told, its threshold, and what turns several targets into its reward.

        With `keys`, it plays those as finitely many arms. `lists`: a trial may have many values.
        """
        units = self.goals[0].units
        setting = Setting(
            self.domain,
            reward_range=units.score_range,
            sigma=units.score_sigma,
            binary=self.goals.scorings[0].is_share and not lists,
            lipschitz=self.lipschitz,
            concave=self.concave,
            live=True,
            targets=tuple(self.goals),
            confidence=self.confidence,
            failure_rate=self.failure_rate,
            costs_told=costs_told or self.told_formula is not None,
        )
        if keys := keys or (arms.listed if self.arms else ()):
            costs = [arms.cost(key) or 0 for key in keys] if self.costs_known else None
            hardness = [self.hardness[key] for key in keys] if self.hardness else None
            space = Finite(map(arms.arm, keys) if self.arms else keys)
            setting = replace(setting, space=space, costs=costs, hardness=hardness)
            setting = replace(setting, lipschitz=None, concave=False)
        elif self.price is not None and isinstance(arms, Points):
            setting = replace(setting, cost_of=arms.cost_at)
        return folded(setting) if len(self.goals) > 1 else (setting, units.level, None)

    @property
    def target(self) -> str:
        """What is good enough, in words."""
        if self.targets:
            return " and ".join(map(str, self.targets))
        bound = f"at {'most' if self.minimize else 'least'} {self.threshold:g}"
        if self.quantile is None:
            return f"a mean of {bound}"
        return f"{100 * self.quantile:g}% of rewards {bound}"

    # Released programs reach these four through `study.settings`. They speak of the first target.

    @property
    def units(self) -> Units:
        units: Units = self.goals[0].units
        return units

    @property
    def sign(self) -> int:
        return self.units.sign

    def checked_reward(self, given: object) -> float:
        """`given` as a float, if it can be a reward. True is 1, and False 0."""
        return self.units.checked_reward(given)

    def read_reward(self, text: str) -> float:
        """The reward that a command line or a program's output gives: a number, true or false."""
        try:
            reward = float({"true": 1, "false": 0}.get(text.strip().lower(), text))
        except ValueError:
            raise InputError(f"{shown(text)} is not a number: give one, or true or false") from None
        return self.checked_reward(reward)


Settings = Config  # its name in released versions


def _checked_objective(given: Mapping[str, Any]) -> dict[str, object]:
    if (given["threshold"] is None) == (given["targets"] is None):
        raise InputError("a study needs a threshold or targets: give one of the two")
    if given["targets"] is None:
        target = Target._of(REWARD, *(given[name] for name in _OF_THRESHOLD))
        return dict(zip(_OF_THRESHOLD, dataclasses.astuple(target)[1:], strict=True))
    if given["minimize"] or given["quantile"] is not None:
        raise InputError("minimize and quantile go with a threshold: write p95(ms) <= 220")
    declared = {name: given[name] for name in ("reward_range", "sigma", "noise")}
    return {"targets": checked_targets(given["targets"], **declared)} | dict.fromkeys(declared)


def _checked_arms(arms: Any, box: Any, space: Any, costs: object) -> dict[str, object]:
    if [arms is None, box is None, space is None].count(False) != 1:
        raise InputError("a study needs its arms or a box or named parameters (space): give one")
    if arms is not None:
        arms = list(arms) if isinstance(arms, Iterable) and not isinstance(arms, Sequence) else arms
        labels = checked_labels(arms)
        if any(arm is None or isinstance(arm, bool | np.bool) for arm in arms):
            warn(
                "arms come back as text, in which 'False' and 'None' count as true: for typed "
                f"values give space={{'name': {shown(arms)}}}, and read trial.params"
            )
        return {"arms": labels, "costs": None if costs is None else checked_costs(costs, labels)}
    if costs is not None:
        raise InputError("only a list of arms has a cost for each: give a formula, or tell each")
    if box is not None:
        if not isinstance(box, Box | Iterable):
            raise InputError(f"the box is {shown(box)}: give a list of (low, high) pairs")
        box = box if isinstance(box, Box) else Box(*box)
        return {"box": list(zip(box.low, box.high, strict=True))}
    named = space if isinstance(space, Named) else Named(space)
    if taken := [name for name in named.names if name in _TAKEN]:
        raise InputError(f"a study uses the name {shown(taken[0])} itself: rename the parameter")
    return {"space": named.to_data()}
