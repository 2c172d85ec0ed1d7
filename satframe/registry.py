"""Find the installed plugins, and turn specs into them. A bad plugin costs only a warning."""

import functools
import inspect
import re
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import pluggy

from satframe import hooks
from satframe.contracts import Meta, Oracle, Plugin, ProblemClass, oracle_of
from satframe.errors import InputError, PluginError, shown, suggest, warn
from satframe.parameters import parameters_of
from satframe.specs import NAME, Spec, parse
from satframe_ext.policy import Policy

BUILT_IN = "satframe"
BASES: dict[str, type] = {"oracles": Oracle, "metas": Meta, "problems": ProblemClass}
KINDS = (*BASES, "experiments")
_HOOKS = [f"satframe_{kind}" for kind in KINDS]


@dataclass(frozen=True)
class Entry:
    """A registered thing: a plugin's class, or an experiment's path."""

    name: str
    package: str
    value: Any


class Registry:
    """The plugins behind some entry points.

    A name that two packages claim stays with the built-in one, if there is one. Each of the
    others is known only as `package.name`, so that nothing depends on the order of installation.
    """

    def __init__(self, points: Iterable[EntryPoint]) -> None:
        self._claims: dict[str, dict[str, list[Entry]]] = {kind: {} for kind in KINDS}
        packages = [(point.dist.name if point.dist else point.name, point) for point in points]
        for package, point in sorted(packages, key=lambda pair: (pair[0], pair[1].name)):
            try:
                self._load(package, point)
            except (Exception, SystemExit) as error:
                warn(f"the plugin {point.value} of the package {package} {_failure(error)}")
        self.entries = {kind: self._settle(kind) for kind in KINDS}

    def _load(self, package: str, point: EntryPoint) -> None:
        module = point.load()
        manager = pluggy.PluginManager("satframe")
        manager.add_hookspecs(hooks)
        manager.register(module)
        marked = [name for name in dir(module) if manager.parse_hookimpl_opts(module, name)]
        for name in dir(module):
            if name in marked and name not in _HOOKS:
                warn(f"the package {package} has an unknown hook {name}: {suggest(name, _HOOKS)}")
            elif name in _HOOKS and name not in marked:
                warn(f"the package {package} must put @satframe.hookimpl on {name}, in a .py file")
        for kind, hook in zip(KINDS, _HOOKS, strict=True):
            for values in getattr(manager.hook, hook)():
                for value in values:
                    entry = _entry(kind, package, value)
                    claims = self._claims[kind].setdefault(entry.name, [])
                    claims += [entry] * (entry not in claims)

    def _settle(self, kind: str) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for name, claims in sorted(self._claims[kind].items()):
            keys = [
                name if len(claims) == 1 or entry.package == BUILT_IN else f"{entry.package}.{name}"
                for entry in claims
            ]
            entries |= dict(zip(keys, claims, strict=True))
            if len(claims) > 1:
                packages = " and ".join(entry.package for entry in claims)
                mend = " or ".join(keys)
                warn(f"the packages {packages} each register the {kind[:-1]} {name}: write {mend}")
        return entries

    def find(self, kind: str, name: str) -> Entry:
        """The entry of a name, or of `package.name`."""
        if name in self.entries[kind]:
            return self.entries[kind][name]
        if claims := self._claims[kind].get(name):
            mend = " or ".join(f"{entry.package}.{name}" for entry in claims)
            raise InputError(f"several packages register the {kind[:-1]} {name}: write {mend}")
        for entry in self.entries[kind].values():
            if name == f"{entry.package}.{entry.name}":
                return entry
        mend = suggest(name, self.entries[kind])
        for other in KINDS:
            if name in self.entries[other]:
                mend = f"it is one of the {other}, so give it as that"
        raise InputError(f"there is no {kind[:-1]} {shown(name)}: {mend}")


def _entry(kind: str, package: str, value: Any) -> Entry:
    if kind == "experiments":
        return Entry(Path(value).stem, package, Path(value))
    if kind == "oracles" and inspect.isclass(value) and issubclass(value, Policy):
        value = oracle_of(value)
    if not (inspect.isclass(value) and issubclass(value, BASES[kind])):
        raise PluginError(f"{shown(value)} is not a subclass of {BASES[kind].__name__}")
    plugin: Any = value
    if not NAME.fullmatch(plugin.name):
        raise PluginError(f"{shown(plugin.name)} is no name: use letters, digits and hyphens")
    _require_methods(plugin)
    parameters_of(plugin)  # its annotations may not resolve
    return Entry(plugin.name, package, plugin)


def _require_methods(plugin: Any) -> None:
    if missing := sorted(plugin.__abstractmethods__):
        raise PluginError(f"{plugin.name} has no {missing[0]}() method: write one")


def _failure(error: BaseException) -> str:
    detail = " ".join(str(error).split())
    if re.search(r"satframe_ext.*(does not export|size changed|wrong signature)", detail):
        return "was compiled for another version of satframe: rebuild it, by installing it again"
    return f"was not loaded: {type(error).__name__}: {detail}"


@functools.cache
def installed() -> Registry:
    """The installed plugins, loaded on first use."""
    return Registry(entry_points(group="satframe"))


def resolve(kind: str, given: object) -> Any:
    """The plugin that a spec, a class or an instance stands for."""
    if isinstance(given, str | Spec):
        spec = parse(given) if isinstance(given, str) else given
        plugin = installed().find(kind, spec.name).value.from_spec(spec)
        if spec.name not in (plugin.name, f"{BUILT_IN}.{plugin.name}"):
            object.__setattr__(plugin, "name", spec.name)  # so that its spec finds it again
        return plugin
    if kind == "oracles" and inspect.isclass(given) and issubclass(given, Policy):
        given = oracle_of(given)
    if inspect.isclass(given) and issubclass(given, Plugin):
        _require_methods(given)
        given = given.from_spec(Spec(given.name))
    if not isinstance(given, BASES[kind]):
        also = ", or a subclass of Policy" * (kind == "oracles")
        wanted = f"give a spec, an instance of {BASES[kind].__name__}{also}"
        raise InputError(f"{shown(given)} is no {kind[:-1]}: {wanted}")
    return given


def defaults(kind: str) -> list[Any]:
    """Each registered plugin of a kind that needs no argument, with its default parameters."""
    plugins = []
    for name, entry in installed().entries[kind].items():
        if not any(declared.required for declared in parameters_of(entry.value).values()):
            try:
                plugins.append(resolve(kind, name))
            except Exception as error:
                warn(f"the {kind[:-1]} {name} of the package {entry.package} {_failure(error)}")
    return plugins
