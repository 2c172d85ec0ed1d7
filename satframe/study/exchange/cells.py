"""From one column of a user's table to what a study stores."""

import functools
from collections.abc import Callable

import numpy as np

from satframe.base.errors import InputError, shown
from satframe.model.named import Choice
from satframe.study.arms import Arms, Labels, Parameters
from satframe.study.config import Config
from satframe.study.exchange import columns as exported
from satframe.study.log.events import Key
from satframe.tables.rows import Mask, Rows
from satframe.tables.writing import escape_cell, unescape_cell

ABSENT = object()  # in place of a metric that a row lacks


def among(chosen: Mask, some: Mask) -> Mask:
    """Of all the rows, those that are `some` of the `chosen`."""
    found = chosen.copy()
    found[chosen] = some
    return found


def read_metric(rows: Rows, column: str) -> tuple[list[object], Mask]:
    """Each row's number, list or digest of a long list; and which rows have none."""
    cells = rows.table.columns[column]
    if cells.holds("{"):
        digests = np.array([cell.lstrip().startswith("{") for cell in cells])
        if digests.any():
            rest, gaps = (
                ([], digests[:0]) if digests.all() else read_metric(rows.select(~digests), column)
            )
            others = iter(rest)
            pairs = zip(cells, digests, strict=True)
            found = [exported.value_of(cell) if digest else next(others) for cell, digest in pairs]
            return found, among(~digests, gaps)
    samples = rows.samples(column)
    values: list[object] = samples.values.tolist()
    if samples.lists.any():
        ends = np.cumsum(samples.sizes).tolist()
        parts = zip(ends, samples.sizes.tolist(), samples.lists, strict=True)
        values = [
            values[end - size : end] if many else values[end - 1] for end, size, many in parts
        ]
    elif np.isin(samples.values[~samples.missing], (0, 1)).all() and _holds_bools(rows, column):
        values = (samples.values == 1).tolist()
    for index in np.flatnonzero(absent := samples.missing).tolist():
        values[index] = ABSENT
    return values, absent


def _holds_bools(rows: Rows, column: str) -> bool:
    """Whether a column of 0 and 1 was written in words, such as true and false."""
    texts, _ = rows.labels(column, may_be_empty=True)
    return not any(character.isdigit() for text in texts for character in text)


def read_kept(rows: Rows, column: str) -> list[object]:
    """A metric that no target names, which may be text."""
    texts, codes = rows.labels(column, may_be_empty=True)
    values = [exported.value_of(unescape_cell(text)) if text else ABSENT for text in texts]
    found = list(map(values.__getitem__, codes.tolist()))
    # A spreadsheet may have saved the numbers again, in its own way.
    if (figures := np.array(list(map(exported.is_figure, texts)))[codes]).any():
        numbers = rows.select(figures).numbers(column).tolist()
        for index, number in zip(np.flatnonzero(figures).tolist(), numbers, strict=True):
            found[index] = number
    return found


def read_times(rows: Rows, column: str) -> list[float]:
    """A row with no time gets that of the row before, so that it adds nothing to the log's span."""
    moments = rows.moments(column)
    if not (known := ~np.isnan(moments)).any():
        raise InputError(f"every row of {rows.table.name} has an empty {shown(column)}: fill it in")
    latest = np.maximum.accumulate(np.where(known, np.arange(len(rows)), known.argmax()))
    return list(moments[latest].tolist())


def read_cases(config: Config, rows: Rows, column: str) -> list[int]:
    """Each row's place among the study's cases, or −1."""
    ids = [str(case) for case in config.cases or ()]
    # A data frame holds whole numbers as floats once one is missing.
    forms = (lambda text: f"{text}.0"), str.strip, str, escape_cell
    places = {form(text): place for form in forms for place, text in enumerate(ids)}
    texts, codes = rows.labels(column)
    return list(np.array([places.get(text, -1) for text in texts])[codes].tolist())


def texts_of(arms: Arms) -> list[str]:
    """The study's labels, or the choices that are text."""
    if isinstance(arms, Parameters):
        choices = [d.values for d in arms.space.dimensions if isinstance(d, Choice)]
        return [value for values in choices for value in values if isinstance(value, str)]
    return arms.labels if isinstance(arms, Labels) else []


def key_reader(arms: Arms) -> Callable[[tuple[object, ...]], Key]:
    """The reader trims a text and an export escapes it, so either form stands for it."""
    known = texts_of(arms)
    meant: dict[object, str] = {form(t): t for form in (str.strip, escape_cell) for t in known}

    @functools.cache
    def key(cells: tuple[object, ...]) -> Key:
        if isinstance(arms, Labels):
            label = "/".join(map(str, cells))
            return arms.key(meant.get(label, label))
        return arms.key([meant.get(cell, cell) for cell in cells])

    return key
