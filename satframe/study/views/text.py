"""A status as plain text, for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence

from satframe.base.display import plain
from satframe.study.views import intervals, sentences
from satframe.study.views.records import Standing
from satframe.study.views.table import Column, Table, keys, table_of

WIDTH = 80  # columns, which any terminal has

_MOST_ROWS = 20
_GAP = "  "
_MARKS = {"met": "+", "ruled out": "x", "open": "?"}


def as_text(status: Standing, width: int = WIDTH) -> str:
    """The answer, the arms, and what the verdict rests on.

    Scripts look for the lines that begin "recommended: ARM" and "verdict: met".
    """
    table = table_of(status, _MOST_ROWS)
    notes = _labelled(sentences.notes(status, len(table.rows)), width)
    paragraphs = [
        _answer(status, width),
        _labelled(sentences.totals(status), width),
        *_tables(table, width),
        [line for key in _keys(table) for line in _wrapped(key, width)] + notes,
        _wrapped(sentences.promise(status), width, indent=""),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _answer(status: Standing, width: int) -> list[str]:
    arm, reason = sentences.choice(status)
    lines = [f"recommended: {plain(arm)} ({reason})"]
    if _width(lines[0]) > width:  # the arm itself stays whole, to be copied
        lines = [f"recommended: {plain(arm)}", *_wrapped(f"{_GAP}({reason})", width)]
    lines.append(f"verdict: {status.verdict}")
    if row := sentences.recommended(status):
        targets = row.targets
        columns = [
            Column("", [each.target for each in targets], is_text=True),
            Column("", [each.state for each in targets], is_text=True),
        ]
        if row.count:
            columns.append(Column("", list(map(intervals.estimate_text, targets))))
            columns.append(Column("", [f"({intervals.interval_text(t)})" for t in targets], True))
        else:  # an easier setting than one that is met
            columns[1] = Column("", ["not tried itself"] * len(targets), is_text=True)
        for line in _aligned(columns)[1:]:
            lines += _wrapped(_GAP + line, width, indent=2 * _GAP)
    return lines + _labelled(sentences.answer(status), width)


def _tables(table: Table, width: int) -> list[list[str]]:
    """One table if it fits. Or else several, whose rows begin with the arm or with its number."""
    if not table.rows:
        return []
    table = table._replace(measures=list(map(_marked, table.measures)))
    apart = [[*table.arms, *table.states, *table.ends], [*table.arms, *table.measures]]
    for parts in ([table.columns], apart):
        if all(_fits(part, width) for part in parts):
            return list(map(_aligned, parts))
    numbers = Column("#", [str(i + 1) for i in range(len(table.rows))])
    parts = []
    for first, *others in (table.arms, table.columns[len(table.arms) :]):
        parts.append([numbers, first])
        for column in others:
            if not _fits([*parts[-1], column], width):
                parts.append([numbers])
            parts[-1].append(column)
    return list(map(_aligned, parts))


def _marked(column: Column) -> Column:
    if not column.targets:
        return column
    pairs = zip(column.cells, column.targets, strict=True)
    return column._replace(cells=[f"{cell} {_MARKS[target.state]}" for cell, target in pairs])


def _keys(table: Table) -> list[str]:
    if not any(column.targets for column in table.measures):
        return keys(table)
    marks = ", ".join(f"{mark} {state}" for state, mark in _MARKS.items())
    return [f"each target: {marks}", *keys(table)]


def _fits(columns: Sequence[Column], width: int) -> bool:
    return max(map(_width, _aligned(columns))) <= width


def _aligned(columns: Sequence[Column]) -> list[str]:
    """The line of headers, and a line for each row."""
    padded = []
    for column in columns:
        cells = [plain(cell) for cell in (column.header, *column.cells)]
        widest = max(map(_width, cells))
        pads = [(cell, " " * (widest - _width(cell))) for cell in cells]
        padded.append([cell + pad if column.is_text else pad + cell for cell, pad in pads])
    return [_GAP.join(row).rstrip() for row in zip(*padded, strict=True)]


def _width(text: str) -> int:
    """In a terminal, where some characters take two columns, and some none."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _labelled(lines: Iterable[sentences.Line], width: int) -> list[str]:
    return [part for label, text in lines for part in _wrapped(f"{label}: {text}", width)]


def _wrapped(text: str, width: int, indent: str = _GAP) -> list[str]:
    return textwrap.wrap(
        plain(text), width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
