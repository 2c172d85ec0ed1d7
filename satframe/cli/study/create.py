"""`satframe study create`, and `copy`, which takes the same options."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from satframe.base.errors import InputError, shown, suggest
from satframe.cli import options
from satframe.cli.output import say
from satframe.cli.study import arguments

if TYPE_CHECKING:
    from satframe.study import Study
    from satframe.study.config import Config

_DECLARED = {"reward_range": "--range", "sigma": "--sigma", "noise": "--noise"}
_OPTIONS = [
    click.argument("sides", nargs=-1, metavar=""),
    click.option("--arms", metavar="A,B,C", help='Labels. Quote one that holds a comma: "a,b".'),
    click.option("--box", metavar="LOW:HIGH...", multiple=True, help="The sides of a box."),
    click.option(
        "--param",
        multiple=True,
        metavar="NAME=VALUES",
        help="A parameter: whole numbers 1:19 or 16:1024:step=16, real ones 0.0:1.0 or 1e-5:1:log, "
        "or choices lz4,zstd or small,medium,large:ordered. With a condition: 'n=1:9 if mode=b'.",
    ),
    click.option(
        "--target",
        "targets",
        multiple=True,
        metavar="TEXT",
        help="Such as 'rps >= 90' or 'p95(ms) <= 220'.",
    ),
    click.option("-S", "--threshold", type=float, help="In place of targets: a good reward."),
    click.option("--minimize", is_flag=True, default=None, help="With -S: lower is better."),
    click.option("--quantile", type=float, help="With -S: the share of rewards that must meet it."),
    click.option(
        "--range",
        "reward_range",
        multiple=True,
        metavar="[METRIC=]LOW:HIGH",
        help="Values lie within this. 0: has no top.",
    ),
    click.option(
        "--sigma",
        multiple=True,
        metavar="[METRIC=]SCALE",
        help="The noise scale, if it is known; 0 if there is none.",
    ),
    click.option(
        "--noise",
        multiple=True,
        metavar="[METRIC=]normal",
        help="Trials have no spikes: a verdict comes sooner.",
    ),
    click.option(
        "--cost",
        "costs",
        multiple=True,
        metavar="A=1,B=4",
        help="A cost for each arm, or a formula such as 'workers * 5'.",
    ),
    click.option("--largest", metavar="NAME", help="In place of costs: the larger, the better."),
    click.option("--harder", multiple=True, metavar="NAME", help="Raising it never helps."),
    click.option("--easier", multiple=True, metavar="NAME", help="Raising it never hurts."),
    click.option("--cases", metavar="FILE", help="The ids of a fixed set of cases, one a line."),
    click.option("--span", metavar="TIME", help="No verdict until trials cover so long: 10m."),
    click.option(
        "--failure-rate", type=float, help="How often a good arm may fail. Default: 0.05."
    ),
    click.option("--confidence", type=float, help="Of the verdict. Default: 0.95."),
    click.option("--watch/--no-watch", default=None, help="Notice changes. Default: do."),
    arguments.name_option,
    click.option("-m", "--meta", metavar="SPEC", help="Default: hold, or with costs cheapest."),
    click.option("-o", "--oracle", metavar="SPEC", help="Default: the best for the space."),
    click.option("--seed", type=int, help="Default: 0."),
    click.option(
        "-T", "--horizon", type=options.Count(), help="For oracles that plan. Default: 10000."
    ),
    click.option("--lipschitz", type=float, help="L, for oracles that need it."),
    click.option(
        "--concave", is_flag=True, default=None, help="The reward is concave over the box."
    ),
]


def _with_settings(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@click.command(context_settings=arguments.NEGATIVES)
@click.argument("file")
@_with_settings
def create(file: str, **given: Any) -> None:
    """Start a study in FILE, which must not exist. Give --arms, --box or --param, and --target."""
    from satframe.study import Study

    settings = _settings([file], given) | _objective(given)
    if "targets" not in settings and "threshold" not in settings:
        raise InputError("say what is good enough: give --target 'rps >= 90', or -S 90")
    with Study.create(file, **settings) as made:
        _describe("created", file, made)


@click.command(context_settings=arguments.NEGATIVES)
@click.argument("source", metavar="FROM")
@click.argument("file", metavar="TO")
@_with_settings
@click.option("--fill", multiple=True, metavar="NAME=VALUE", help="What an added parameter was.")
@click.option("--new-name", help="Of the copy, if it is not that of the study.")
def copy(source: str, file: str, fill: tuple[str, ...], new_name: str | None, **given: Any) -> None:
    """Copy a study with every event, all or none. TO must not exist.

    With options of `create` the copy has those, and keeps every trial that still applies. Any
    --param or --target replaces them all. With one target, -S changes only its bound. To take a
    declaration back, give none, as in --noise none.
    """
    from satframe.cli.study.parameters import setting_of
    from satframe.study import Study

    changes = _settings([source, file], given)
    name = changes.pop("name", None)
    values = {key: value for text in fill for key, value in setting_of(text).items()}
    with Study.open(source, name=name if "://" in source else None) as study:  # a file holds one
        changes |= _changed_objective(given, study.settings)
        made = study.copy(file, name=new_name or name, fill=values, **changes)
    with made:
        _describe("copied to", file, made)
        status = made.status()
    say(f"  it has {status.told:,} told, {status.failed:,} failed and {status.pending:,} pending")


def _describe(verb: str, file: str, study: "Study") -> None:
    from satframe.model.named import Named
    from satframe.study.log.storage import place_shown

    settings = study.settings
    over = f" over {settings.oracle}" if settings.oracle else ""
    say(f"{verb} {place_shown(file)}: {settings.domain}, {settings.meta}{over}")
    if isinstance(space := settings.domain, Named):
        for name, dimension in zip(space.names, space.dimensions, strict=True):
            say(f"  {name}: {dimension.described}")


def _settings(files: list[str], given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Study.create` that were given, but for targets and declarations."""
    from satframe.cli.study.parameters import space_of

    sides, box = given.pop("sides"), given["box"]
    if stray := [word for word in (*files, *sides) if word.startswith("--")]:
        names = [name for p in click.get_current_context().command.params for name in p.opts]
        raise InputError(f"there is no option {shown(stray[0])}: {suggest(stray[0], names)}")
    if sides and len(box) != 1:
        raise InputError(
            f"{shown(sides[0])} is out of place: write --arms A,B or --box 0:1 0:5, "
            "or --param before each parameter, and put quotes around a target"
        )
    if given["arms"] is not None:
        given["arms"] = arguments.labels(given["arms"])
    given["box"] = [arguments.pair(side) for side in (*box, *sides)] or None
    given["space"] = space_of(given.pop("param")) or None
    costs = given["costs"]
    formula = len(costs) == 1 and "=" not in costs[0] and costs[0] not in (given["arms"] or ())
    given["costs"] = costs[0] if formula else arguments.costs(*costs)
    given |= {name: arguments.labels(*given[name]) or None for name in ("harder", "easier")}
    given["cases"] = None if given["cases"] is None else _cases(given["cases"])
    others = given.keys() - {"targets", *_DECLARED}
    return {name: given[name] for name in others if given[name] is not None}


def _objective(given: dict[str, Any]) -> dict[str, Any]:
    """The targets, each with what is declared of its metric; and what is declared of all."""
    from satframe.model.targets import Target

    metrics = [Target(text).metric for text in given["targets"]]
    declared = _declarations(given, metrics, _declaration)
    pairs = zip(given["targets"], metrics, strict=True)
    targets = [Target(text, **declared[metric]) for text, metric in pairs]
    return declared[""] | ({"targets": targets} if targets else {})


def _changed_objective(given: dict[str, Any], old: "Config") -> dict[str, Any]:
    """The changes to a copy's targets and to what is declared of them."""
    from satframe.model.targets import Target
    from satframe.study.exchange.retargeting import completed, redeclared

    targets = [Target(text) for text in given["targets"]]
    metrics = [target.metric for target in targets or old.targets or ()]
    declared = _declarations(given, metrics, _declaration_or_none)
    of_all = declared.pop("")
    merged = {metric: _overridden(of_all, own) for metric, own in declared.items()}
    if len(merged) <= 1 or not any(declared.values()):
        return next(iter(merged.values()), of_all) | ({"targets": targets} if targets else {})
    # `Study.copy` changes a declaration only for all targets at once, so each is settled here.
    if targets:
        targets = [completed(target, old, merged[target.metric]) for target in targets]
    else:
        targets = [redeclared(target, merged[target.metric]) for target in old.targets or ()]
    return dict.fromkeys(_DECLARED) | {"targets": targets}


def _overridden(of_all: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A metric's own sigma or noise takes the place of both, where they are declared of all."""
    if own.get("sigma") is not None or own.get("noise") is not None:
        return of_all | {"sigma": None, "noise": None} | own
    return of_all | own


def _declarations(
    given: dict[str, Any], metrics: list[str], read: Callable[[str, str], object]
) -> dict[str, dict[str, Any]]:
    """What is declared of each metric. What is declared of all of them has the name ""."""
    declared: dict[str, dict[str, Any]] = {metric: {} for metric in ("", *metrics)}
    for name, option in _DECLARED.items():
        for text in given[name]:
            metric, _, value = (part.strip() for part in text.rpartition("="))
            if metric not in declared:
                fix = suggest(metric, metrics) if metrics else "leave out the name"
                raise InputError(f"{option} names {shown(metric)}, which no target does: {fix}")
            declared[metric][name] = read(name, value)
    return declared


def _declaration_or_none(name: str, text: str) -> object:
    return None if text.lower() == "none" else _declaration(name, text)


def _declaration(name: str, text: str) -> object:
    if name == "noise":
        return text
    if name == "reward_range":
        return arguments.open_pair(text)
    try:
        return float(text)
    except ValueError:
        raise InputError(f"cannot read --sigma {shown(text)}: give a number") from None


def _cases(file: str) -> list[str]:
    from satframe.tables import read_text

    return [line.strip() for line in read_text(file).splitlines() if line.strip()]
