"""The columns of an export, and how a metric is written in one."""

import json
import re
from collections.abc import Collection

OWN = ("id", "case", "state", "asked", "ended", "cost", "cause", "stretch")
_ALWAYS = ("id", "state", "asked", "ended")
_PREFIX = "metric:"
_FIGURE = re.compile(r"-?[0-9]+(?:[.,'\s][0-9]{3})*(?:[.,][0-9]+)?")


def is_export(header: Collection[str]) -> bool:
    return all(
        any(form(name) in header for form in (str, str.upper, str.title)) for name in _ALWAYS
    )


def column_of(metric: str, parameters: Collection[str]) -> str:
    """A metric has its own name, unless that could be taken for another column's."""
    taken = metric.lower() in OWN or metric in parameters or metric.startswith(_PREFIX)
    return _PREFIX + metric if taken or not metric else metric


def metric_of(column: str) -> str:
    return column.removeprefix(_PREFIX)


def cell_of(value: object) -> float | str:
    """A stored metric as JSON, but for text that cannot be mistaken, which needs no quotes."""
    if type(value) is float or type(value) is bool:
        return float(value)
    if type(value) is list:
        value = list(map(float, value))
    if type(value) is str and value and value_of(value) is value and not is_figure(value):
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def is_figure(cell: str) -> bool:
    """Whether a cell is a plain number in the writing of some country."""
    return _FIGURE.fullmatch(cell) is not None


def value_of(cell: str) -> object:
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        return cell
