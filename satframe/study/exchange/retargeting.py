"""The targets of a copy. Each keeps whatever the user did not ask to change."""

from collections.abc import Mapping
from typing import Any

from satframe.base.errors import InputError, shown
from satframe.model.targets import Target
from satframe.study.config import Config
from satframe.study.targets import REWARD, checked_targets

DECLARATIONS = ("reward_range", "sigma", "noise")
_CONDITION = ("threshold", "minimize", "quantile")
_NOTHING_DECLARED = dict.fromkeys(DECLARATIONS)


def objective(old: Config, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Study.create` that say what is good enough in the copy."""
    condition = {name: changes[name] for name in _CONDITION if name in changes}
    no_threshold = dict.fromkeys(_CONDITION) | _NOTHING_DECLARED
    if changes.get("targets") is not None:
        listed = checked_targets(changes["targets"], **_NOTHING_DECLARED)
        targets = [completed(target, old, changes) for target in listed]
        return no_threshold | condition | {"targets": targets}
    if not old.targets:
        return _threshold(old.goals[0], _condition_of(old.goals[0]) | condition, changes)
    if len(old.targets) == 1 or not condition:
        targets = [_amended(target, condition, changes) for target in old.targets]
        return no_threshold | {"targets": targets}
    if "threshold" not in condition or "minimize" not in condition:
        raise InputError(
            f"the study has {len(old.targets)} targets, and {next(iter(condition))} does not say "
            "which one changes: give all the targets again, with targets= or --target"
        )
    # A whole threshold takes the place of all the targets, as a condition on the first metric.
    before = old.goals.needed.get(REWARD) or old.targets
    return _threshold(before[0], {"quantile": None} | condition, changes)


def completed(target: Target, old: Config, changes: Mapping[str, Any]) -> Target:
    """A new target keeps its own declarations. The others come from `changes`, or else `old`."""
    earlier = old.goals.needed.get(target.metric, [])
    same_measure = [each for each in earlier if each.quantile == target.quantile]
    before = next(iter(same_measure or earlier), None)
    declared = _declared(before, _that_apply(changes, target.quantile), target.quantile)
    return checked_targets([target], **declared)[0]


def redeclared(target: Target, changes: Mapping[str, Any]) -> Target:
    """A target of the old study, with the declarations in `changes` in place of its own."""
    return _amended(target, {}, changes)


def _amended(target: Target, condition: Mapping[str, Any], changes: Mapping[str, Any]) -> Target:
    fields = _condition_of(target) | dict(condition)
    declared = _declared(target, _that_apply(changes, fields["quantile"]), fields["quantile"])
    try:
        return Target._of(target.metric, *fields.values(), *declared.values())
    except InputError as error:
        raise InputError(f"in the target {shown(str(target))}, {error}") from None


def _threshold(
    before: Target, condition: dict[str, Any], changes: Mapping[str, Any]
) -> dict[str, Any]:
    return condition | _declared(before, changes, condition["quantile"]) | {"targets": None}


def _condition_of(target: Target) -> dict[str, Any]:
    return {"threshold": target.bound, "minimize": target.minimize, "quantile": target.quantile}


def _that_apply(changes: Mapping[str, Any], quantile: float | None) -> Mapping[str, Any]:
    """As in `Study.create`, a scale of noise serves only the targets on a mean."""
    if quantile is not None and changes.get("sigma"):
        return {name: value for name, value in changes.items() if name != "sigma"}
    return changes


def _declared(
    before: Target | None, changes: Mapping[str, Any], quantile: float | None
) -> dict[str, Any]:
    """What was declared before, with the changes. A change to None takes a declaration back."""
    declared = {name: before and getattr(before, name) for name in DECLARATIONS}
    if quantile is not None and declared["sigma"]:
        declared["sigma"] = None  # A quantile has no use for the scale that served a mean.
    if changes.get("sigma") is not None or changes.get("noise") is not None:
        declared |= {"sigma": None, "noise": None}  # Each of the two replaces the other.
    return declared | {name: changes[name] for name in DECLARATIONS if name in changes}
