"""A status as HTML, for a notebook and for the report."""

import html
from collections.abc import Iterable

from satframe.base.display import plain
from satframe.study.views import intervals, sentences
from satframe.study.views.records import Standing
from satframe.study.views.table import Column, keys, table_of

_MOST_ROWS = 30


def escaped(text: str) -> str:
    return html.escape(plain(text))


def as_html(status: Standing) -> str:
    # The classes keep a notebook from reading a label's dollar signs as mathematics.
    parts = answer(status) + arms(status, _MOST_ROWS) + promise(status)
    return f'<div class="tex2jax_ignore mathjax_ignore">{parts}</div>'


def answer(status: Standing) -> str:
    """The setting, whether it meets each target, what it costs, and what to do next."""
    arm, reason = map(escaped, sentences.choice(status))
    arm = arm.replace(",", ",<wbr>")
    parts = [
        f'<p><b>recommended:</b> <code class="arm">{arm}</code> ({reason})</p>',
        f"<p><b>verdict:</b> {_state(status.verdict)}</p>",
    ]
    if row := sentences.recommended(status):
        lines = []
        for target in row.targets:
            cells = [escaped(target.target), "not tried itself"]
            if row.count:
                numbers = intervals.estimate_text(target), f"({intervals.interval_text(target)})"
                cells[1:] = [_state(target.state), *numbers]
            lines.append("".join(_cell("td", cell, is_text=True) for cell in cells))
        parts.append(_table(lines))
    return "".join(parts) + _labelled(sentences.answer(status))


def arms(status: Standing, most: int) -> str:
    """The totals, a table of at most so many arms, and the notes."""
    table, grid = table_of(status, most), ""
    if columns := table.columns:
        lines = ["".join(_cell("th", escaped(each.header), each.is_text) for each in columns)]
        for i, row in enumerate(table.rows):
            cells = [(_content(column, i), column.is_text) for column in columns]
            cells[len(table.arms)] = _state(row.state), True
            if row.arm == status.arm:
                cells = [(f"<b>{content}</b>", is_text) for content, is_text in cells]
            lines.append("".join(_cell("td", *cell) for cell in cells))
        grid = _table(lines) + "".join(f"<p><small>{key}</small></p>" for key in keys(table))
    notes = sentences.notes(status, len(table.rows))
    return _labelled(sentences.totals(status)) + grid + _labelled(notes)


def promise(status: Standing) -> str:
    return f"<p><small>{escaped(sentences.promise(status))}</small></p>"


def _content(column: Column, row: int) -> str:
    if not column.targets:
        return escaped(column.cells[row])
    target = column.targets[row]
    content = f"{column.cells[row]}&nbsp;{_state(target.state)}"
    if (interval := intervals.interval_text(target)) == intervals.NO_INTERVAL:
        return content
    return f"{content}<br><small>{interval}</small>"


def _state(state: str) -> str:
    return f'<span class="{state.replace(" ", "-")}">{state}</span>'


def _cell(tag: str, content: str, is_text: bool) -> str:
    return f'<{tag} style="text-align: {"left" if is_text else "right"}">{content}</{tag}>'


def _table(lines: Iterable[str]) -> str:
    rows = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div style="overflow-x: auto"><table>{rows}</table></div>'


def _labelled(lines: Iterable[sentences.Line]) -> str:
    return "".join(f"<p><b>{label}:</b> {escaped(text)}</p>" for label, text in lines)
