"""What the commands of a study read from the command line."""

import csv
import functools
import json
import sys
from collections.abc import Callable
from typing import Any

import click

from satframe.base.errors import InputError, shown

NEGATIVES = {"ignore_unknown_options": True}  # so that an argument may be -1, or -1:1

name_option = click.option("--name", help="Chooses among the studies of one database.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace OUT if it exists.")
cost_option = click.option(
    "--cost", "costs", multiple=True, metavar="A=1,B=4", help="A cost for each arm."
)


def on_study(command: Callable[..., object]) -> Callable[..., object]:
    """Give a command the argument FILE and the option --name, and call it with the open study."""

    @click.argument("file")
    @name_option
    @functools.wraps(command)
    def run(file: str, name: str | None, **given: Any) -> object:
        from satframe.study import Study

        with Study.open(file, name=name) as study:
            return command(study, **given)

    return run


def pair(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"cannot read {shown(text)}: write LOW:HIGH, such as 0:1") from None
    return low, high


def open_pair(text: str) -> tuple[float, float]:
    """As `pair`, but an end that is left out is open."""
    return pair("-inf" * text.startswith(":") + text + "inf" * text.endswith(":"))


def labels(*texts: str) -> list[str]:
    try:
        rows = [next(csv.reader([text], skipinitialspace=True)) for text in texts]
    except csv.Error:
        raise InputError(f"cannot read {shown(' '.join(texts))}: write A,B,C on one line") from None
    return [label.strip() for row in rows for label in row]


def costs(*texts: str) -> dict[str, float] | None:
    found: dict[str, float] = {}
    for entry in labels(*texts):
        label, equals, amount = (part.strip() for part in entry.rpartition("="))
        try:
            cost = float(amount if equals else "")
        except ValueError:
            raise InputError(f"cannot read --cost {shown(entry)}: write ARM=COST") from None
        if label in found:
            raise InputError(f"{shown(label)} has two costs: give one")
        found[label] = cost
    return found if texts else None


def outcome(words: tuple[str, ...]) -> object:
    """What `tell` takes, from one value, one JSON object, or NAME=VALUE for each metric."""
    if words == ("-",):
        words = (sys.stdin.buffer.read().decode("utf-8-sig", "replace").strip(),)
    if len(words) == 1 and (words[0].lstrip().startswith("{") or "=" not in words[0]):
        if isinstance(found := _value(words[0]), str):
            raise InputError(f"{shown(found)} is not a number: give one, true or false, or JSON")
        return found
    metrics = {}
    for name, equals, text in (word.partition("=") for word in words):
        if not (name and equals) or name in metrics:
            raise InputError(f"cannot read {shown(name + equals + text)}: write NAME=VALUE, once")
        metrics[name] = _value(text)
    return metrics


def _value(text: str) -> object:
    """A number, true or false, or JSON; or else the text."""
    if (word := text.strip().lower()) in ("true", "false"):
        return word == "true"
    try:
        return float(text)
    except ValueError:
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            return text
