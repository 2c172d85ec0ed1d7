"""A study's events on their way into another, which may have other targets or another space."""

import collections
import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from time import time
from typing import Any

from satframe.base.errors import IncompatibleError, InputError, shown, suggest, warn
from satframe.kit import registry
from satframe.kit.algorithm import Algorithm
from satframe.model.named import Named
from satframe.study import commands
from satframe.study.arms import Arms, Labels, params_of
from satframe.study.choosing import plugins
from satframe.study.choosing.plugins import Plugins
from satframe.study.config import Config
from satframe.study.exchange.retargeting import objective
from satframe.study.log.events import (
    ArmsAdded,
    ArmsRetired,
    Asked,
    Changed,
    Event,
    Failed,
    Imported,
    Key,
    Restarted,
    Told,
)
from satframe.study.targets import REWARD
from satframe.study.verdict.evidence import Evidence

_SPACES = ("arms", "box", "space")
_PLUGINS = ("meta", "oracle")
_REASONS = 5  # for leaving trials out that a warning names
_OfNoTrial = Changed | Restarted | ArmsAdded | ArmsRetired


def changed(
    old: Config, arms: Arms, changes: Mapping[str, Any], loaded: Plugins | None = None
) -> tuple[Config, Plugins]:
    """The settings of a study with these arms, but for some arguments of `Study.create`.

    `loaded` are the old study's plugins, if it holds them. They need not be installed.
    """
    given = old.arguments()
    if unknown := changes.keys() - given.keys() - set(_PLUGINS):
        name = min(unknown)
        raise InputError(f"a study has no setting {shown(name)}: {suggest(name, given)}")
    if isinstance(arms, Labels):  # with those that were added
        given["arms"] = arms.labels
        if arms.costs is not None:
            labels = changes.get("arms", arms.labels)
            prices = zip(arms.labels, arms.costs, strict=True)
            given["costs"] = {label: cost for label, cost in prices if label in map(str, labels)}
    if changes.keys() & set(_SPACES):
        given |= dict.fromkeys(_SPACES)
    if changes.keys() & {"costs", "largest"}:
        given |= {"costs": None, "largest": None}
    given |= {name: value for name, value in changes.items() if name not in _PLUGINS}
    config = Config.checked(**given | objective(old, changes))
    if "cases" not in changes:
        config = replace(config, cases=old.cases)
    asked = {role: changes[role] for role in _PLUGINS if role in changes}
    kept = {role: plugin for role, plugin in _named(old, loaded).items() if role not in asked}
    return _with_plugins(config, asked, kept)


def _named(old: Config, loaded: Plugins | None) -> dict[str, object]:
    """The plugins that the user chose for a study, by role. Defaults are left out."""
    with contextlib.suppress(InputError):  # A plugin that is missing may be about to be replaced.
        loaded = loaded or plugins.find(old)
    named: dict[str, object] = {}
    if not old.automatic:
        # A named meta-algorithm that needs costs is stored as the one that takes over later.
        named["meta"] = loaded.with_costs.meta if loaded else old.cost_meta or old.meta
    default = None
    with contextlib.suppress(InputError):
        default = plugins.choose(old, named.get("meta"), None)[0].oracle
    if old.oracle not in (None, default):
        named["oracle"] = loaded.usual.oracle if loaded else old.oracle
    return named


def _with_plugins(
    config: Config, asked: Mapping[str, object], kept: dict[str, object]
) -> tuple[Config, Plugins]:
    """Keep the old study's plugins, unless what was asked leaves no place for one."""
    meta = asked.get("meta")
    if isinstance(meta, Algorithm) or (meta and not registry.resolve("metas", meta).uses_oracle):
        kept = {}
    roles = dict.fromkeys(_PLUGINS) | kept | dict(asked)
    try:
        return plugins.choose(config, **roles)
    except IncompatibleError as error:
        role = "meta" if asked.get("oracle") else "oracle"
        if role not in kept:
            raise
        chosen = plugins.choose(config, **roles | {role: None})
        reason = str(error).rpartition(": ")[0] or error
        warn(f"the copy has the default {role} in place of {kept[role]}, since {reason}")
        return chosen


@dataclass(slots=True)
class _Trial:
    stretch: int  # This many restarts came before it began.
    asked: Asked | None  # An imported trial has no ask.
    ending: Any  # A pending trial has None.


def _trials(events: Iterable[Event]) -> dict[int, _Trial]:
    trials: dict[int, _Trial] = {}
    restarts = 0
    for event in events:
        if isinstance(event, _OfNoTrial):
            restarts += isinstance(event, Restarted)
        elif isinstance(event, Asked):
            trials[event.trial] = _Trial(restarts, event, None)
        else:
            trials.setdefault(event.trial, _Trial(restarts, None, None)).ending = event
    return trials


class Transfer:
    """Keeps the trials that still apply, under new ids. `lost` counts the others, by the reason."""

    def __init__(self, old: Config, arms: Arms, new: Config, fill: Mapping[str, object]) -> None:
        self.old, self.arms, self.new, self.fill = old, arms, new, fill
        self.evidence = Evidence(new)
        self.lost: collections.Counter[str] = collections.Counter()
        self.lost_with_them = 0  # These trials apply, but another outcome of their arm does not.
        self._places = {str(case): place for place, case in enumerate(new.cases or ())}
        self._adds_cases = bool(self._places.keys() - set(map(str, old.cases or ())))
        names = self.evidence.arms.columns
        self.dropped = [name for name in arms.columns if name not in names]
        if stray := fill.keys() - (set(names) ^ set(arms.columns)):
            raise InputError(f"{shown(min(stray))} is not added or dropped: give it no fill")
        if unsaid := [name for name in self.dropped if name not in fill]:
            raise InputError(
                f"the new space has no {unsaid[0]}: say what it will be from now on, with "
                f"fill={{{unsaid[0]!r}: VALUE}} or --fill {unsaid[0]}=VALUE"
            )
        for name in set(names) - set(arms.columns) - fill.keys():
            space = new.domain
            if not (isinstance(space, Named) and space.dimensions[names.index(name)].when):
                raise InputError(
                    f"the trials so far have no {name}: say what it was, with "
                    f"fill={{{name!r}: VALUE}} or --fill {name}=VALUE"
                )

    def events(self, events: Iterable[Event]) -> Iterator[Event]:
        events = list(events)
        kept = self._kept(_trials(events))
        ids: dict[int, int] = {}
        for event in events:
            if isinstance(event, _OfNoTrial):
                yield from self._other(event, len(ids))
            elif (trial := kept.get(event.trial)) is not None:
                # An imported trial takes the place of its ask, on the same side of any restart.
                begins = event.trial not in ids
                number = ids.setdefault(event.trial, len(ids) + 1)
                if begins:
                    yield replace(trial.asked or trial.ending, trial=number)
                elif trial.asked:
                    yield replace(trial.ending, trial=number)
        yield from self._retirements()

    def losses(self) -> str:
        """How many trials were left out, and why."""
        reasons = [
            f"{count:,} in which {reason}" for reason, count in self.lost.most_common(_REASONS)
        ]
        if len(self.lost) > _REASONS:
            reasons.append("and others")
        if self.lost_with_them:
            reasons.append(
                f"and {self.lost_with_them:,} more of the same arms, "
                "since keeping only some of an arm's outcomes would bias its verdict"
            )
        start = f"the copy leaves out {self.lost.total() + self.lost_with_them:,} of the trials"
        return f"{start}: {'; '.join(reasons)}"

    def _kept(self, trials: Mapping[int, _Trial]) -> dict[int, _Trial]:
        """The trials that the copy keeps, by their old ids.

        No trial may drop out because of its outcome. So if one outcome cannot be kept, none of
        that arm is kept from the same stretch between restarts.
        """
        kept: dict[int, _Trial] = {}
        spoiled: set[tuple[Key, int]] = set()
        for number, trial in trials.items():
            try:
                placed = self._placed(trial)
            except InputError as error:
                self._lose(error)
                continue
            try:
                kept[number] = replace(placed, ending=self._measured(placed.ending))
            except InputError as error:
                self._lose(error)
                spoiled.add((placed.ending.arm, placed.stretch))
        for number, trial in list(kept.items()):
            if trial.ending and (trial.ending.arm, trial.stretch) in spoiled:
                del kept[number]
                self.lost_with_them += 1
        return kept

    def _lose(self, error: InputError) -> None:
        self.lost[str(error).rpartition(": ")[0] or str(error)] += 1

    def _placed(self, trial: _Trial) -> _Trial:
        """The trial with the key of its arm and the place of its case in the new study."""
        asked, ending = trial.asked, trial.ending
        first = asked or ending
        key, case = self._key(first.arm), self._case(first.case)
        if asked is None:
            return replace(trial, ending=replace(ending, arm=key, case=case))
        if self._adds_cases:
            # The case was drawn from the old cases, so it cannot speak for the added ones. An
            # imported result is known, and says nothing of the rest.
            if ending is None:
                raise InputError("the outcome is pending, and the case was drawn from the old ones")
            if isinstance(ending, Told):
                known = Imported(0, key, ending.time, ending.metrics, ending.cost, case=case)
                return _Trial(trial.stretch, None, known)
            if isinstance(ending, Failed):
                known = Imported(0, key, ending.time, case=case, cause=ending.cause)
                return _Trial(trial.stretch, None, known)
        asked = Asked(0, key, asked.time, case, limited=True)
        return _Trial(trial.stretch, asked, ending and replace(ending, arm=key))

    def _measured(self, ending: Any) -> Any:
        """The ending with the metrics and the cost that the new study would have stored."""
        if not isinstance(ending, Told | Imported) or ending.metrics is None:
            return ending
        metrics, cost = dict(ending.metrics), None if self.old.formula else ending.cost
        if list(self.new.goals.needed) == [REWARD] and REWARD not in metrics:
            metrics[REWARD] = metrics[self.old.goals[0].metric]
        metrics = self.new.goals.checked(metrics)
        if isinstance(ending, Imported) and ending.hides_values:
            for scoring in self.new.goals.scorings:
                scoring.require_values()
        if self.new.told_formula:
            cost = commands.cost_by_formula(self.evidence, ending.arm, metrics)
        return replace(ending, metrics=metrics, cost=None if self.new.costs_known else cost)

    def _key(self, key: Key) -> Key:
        arm, arms = self.arms.arm(key), self.evidence.arms
        values: dict[str, Any] = dict.fromkeys(arms.columns) | params_of(arm)
        for name in self.dropped:
            if self.arms.key({**params_of(arm), name: self.fill[name]}) != key:
                raise InputError(f"{name} is {shown(values[name])}")
        values |= self.fill
        return arms.key(
            values["arm"] if isinstance(arms, Labels) else {n: values[n] for n in arms.columns}
        )

    def _case(self, place: int | None) -> int | None:
        if not self.new.cases:
            return None
        if place is None or not self.old.cases or str(self.old.cases[place]) not in self._places:
            raise InputError("the case is not among the new ones")
        return self._places[str(self.old.cases[place])]

    def _other(self, event: Event, trials: int) -> Iterator[Event]:
        """A restart stands, and so does an alarm: without it, a withdrawn `met` would return."""
        if isinstance(event, Restarted):
            yield event
        elif isinstance(event, Changed) and self.new.watch and trials:
            try:
                key = self._key(event.arm)
            except InputError:
                return
            if self.old.target != self.new.target:  # its means were of other scores
                event = replace(event, before=None, after=None)
            yield replace(event, trial=trials, arm=key)

    def _retirements(self) -> Iterator[Event]:
        if isinstance(old := self.arms, Labels) and isinstance(new := self.evidence.arms, Labels):
            retired = [label for label in map(old.arm, old.retired) if label in new.labels]
            if 0 < len(retired) < len(new.labels):
                yield ArmsRetired(time(), retired)
