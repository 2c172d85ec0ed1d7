"""The plugins that play a study. They keep the parameters with which it was created."""

import contextlib
import dataclasses
import json
from dataclasses import dataclass, replace
from typing import TypeVar

from satframe.base.errors import IncompatibleError, InputError
from satframe.kit import registry
from satframe.kit.algorithm import Algorithm, compose, default_meta
from satframe.kit.contracts import Plugin
from satframe.kit.parameters import parameters_of
from satframe.model.spaces import Setting
from satframe.study.config import Config

PluginT = TypeVar("PluginT", bound=Plugin)


@dataclass(frozen=True)
class Plugins:
    usual: Algorithm
    with_costs: Algorithm  # from the first cost that is told


def choose(config: Config, meta: object, oracle: object) -> tuple[Config, Plugins]:
    """Settle the defaults of a new study, for its whole life."""
    arms, automatic = config.first_arms(), meta is None
    setting, told = config.game(arms)[0], config.game(arms, costs_told=True)[0]
    if (arms.listed and config.priced) or config.hardness:  # so few are best put in order
        setting = _if_served(config.game(arms, arms.every())[0], setting, meta, oracle)
    if arms.listed:
        told = config.game(arms, arms.listed, costs_told=True)[0]
    meta = default_meta(setting) if automatic else meta
    pair = meta if isinstance(meta, Algorithm) else compose(meta, oracle)
    if "costs" in pair.meta.needs and not config.priced:  # it must wait for the first cost
        usual = Algorithm(default_meta(setting), pair.oracle).fitted(setting)
        later = pair.fitted(told)
    else:
        usual = later = pair.fitted(setting)
    if automatic and not config.priced:
        with contextlib.suppress(IncompatibleError):
            later = Algorithm(default_meta(told), pair.oracle).fitted(told)
    roles = {"meta": usual.meta, "oracle": usual.oracle}
    roles |= {"cost_meta": later.meta, "cost_oracle": later.oracle}
    config = replace(
        config,
        meta=str(usual.meta),
        oracle=None if usual.oracle is None else str(usual.oracle),
        cost_meta=None if later == usual else str(later.meta),
        cost_oracle=None if later.oracle in (None, usual.oracle) else str(later.oracle),
        automatic=automatic,
        parameters={role: parameter_values(plugin) for role, plugin in roles.items() if plugin},
    )
    return config, Plugins(usual, later)


def _if_served(wanted: Setting, other: Setting, meta: object, oracle: object) -> Setting:
    """`wanted`, unless the plugins that the user named cannot play it."""
    try:
        pair = (
            meta if isinstance(meta, Algorithm) else compose(meta or default_meta(wanted), oracle)
        )
        pair.fitted(wanted)
    except IncompatibleError:
        return other
    return wanted


def find(config: Config, meta: object = None, oracle: object = None) -> Plugins:
    """The plugins of a stored study: those given, or else the installed ones."""
    pair = meta if isinstance(meta, Algorithm) else None
    pair = pair or compose(meta or config.meta, oracle or config.oracle)
    if (meta or oracle) and (str(pair.meta), str(pair.oracle)) != (config.meta, str(config.oracle)):
        raise InputError(
            f"the study was created with {config.meta} over {config.oracle}: give the same"
        )
    inner = pair.oracle and _as_created(pair.oracle, config, "oracle")
    usual = Algorithm(_as_created(pair.meta, config, "meta"), inner)
    if config.cost_meta is None:
        return Plugins(usual, usual)
    later = _as_created(registry.resolve("metas", config.cost_meta), config, "cost_meta")
    if config.cost_oracle is not None:
        inner = _as_created(registry.resolve("oracles", config.cost_oracle), config, "cost_oracle")
    return Plugins(usual, Algorithm(later, inner if later.uses_oracle else None))


def parameter_values(plugin: Plugin) -> dict[str, object]:
    """Every parameter that JSON can hold, defaults included."""
    values = {}
    for name in parameters_of(type(plugin)):
        try:
            values[name] = json.loads(json.dumps(getattr(plugin, name)))
        except (TypeError, ValueError):
            continue
    return values


def _as_created(plugin: PluginT, config: Config, role: str) -> PluginT:
    then = config.parameters.get(role, {})
    moved = {k: then[k] for k, now in parameter_values(plugin).items() if then.get(k, now) != now}
    return dataclasses.replace(plugin, **moved) if moved else plugin  # type: ignore[type-var]
