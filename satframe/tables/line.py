"""What the last line of a program's output says. Its numbers are read as a table's cells are."""

import contextlib
import json
import math
import os
import re
from collections.abc import Collection
from typing import IO, Any

from satframe.base.errors import InputError, shown, warn
from satframe.tables.cells import evident_mark, is_ambiguous, to_number
from satframe.tables.durations import amounts, lacks_a_field, may_be_no_time, to_duration, unit_size

Reading = tuple[object, float | None]  # an outcome, and a cost

_TAIL = 1 << 16  # bytes in which to look for the last line at first
_LONGEST = 200  # characters of a number and a cost
# Colours, titles and links for a terminal.
_ESCAPES = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])")
_GAP = re.compile(r"[ \t]+")  # a no-break space parts nothing: it groups digits
_NAME = re.compile(r"(?:^|[,;]?[ \t]|[,;])([^\W\d][^\s=,;]{0,100}) ?= ?")
_TWO_NUMBERS = re.compile(r"[-+]?\d+ [1-9]\d\d(?:\.\d*)?")


def last_line(file: IO[bytes]) -> str:
    """The last line that shows anything, however long, and without its colours."""
    size, tail = file.seek(0, os.SEEK_END), _TAIL
    while True:
        file.seek(max(size - tail, 0))
        text = _ESCAPES.sub("", file.read(tail).decode("utf-8-sig", "replace")).rstrip()
        start = max(text.rfind("\n"), text.rfind("\r"))
        if start >= 0 or tail >= size:
            return text[start + 1 :].strip()
        tail *= 8


class LineReader:
    """Reads a number, NAME=VALUE for each metric, or JSON. A cost may follow a number or JSON.

    Args:
        names: The metrics that are needed. With None it is one reward, whatever the line calls it.
        unit: In which to give durations.
        decimal: The decimal mark, if a line may leave it open.
        costs: Whether a line may end in a cost.
    """

    def __init__(
        self, names: Collection[str] | None, unit: str | None, decimal: str | None, costs: bool
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is {shown(decimal)}: give '.' or ','")
        self.names, self.unit, self.decimal, self.costs = names, unit, decimal, costs
        self._size = unit_size("s" if unit is None else unit)
        self._warned: set[str] = set()

    def read(self, line: str) -> Reading:
        if line.startswith(("{", "[")):
            return self._json(line)
        before, *parts = _NAME.split(line)
        if before or not parts:
            return self._plain(line)
        named = _once(list(zip(parts[::2], parts[1::2], strict=True)))
        if self.names is None and "reward" not in named:
            if len(named) > 1:
                raise InputError(
                    f"the reward may be {' or '.join(map(shown, list(named)[:2]))}: "
                    "print one alone, or call it reward"
                )
            return self._json(parts[1]) if parts[1].startswith("[") else self._plain(parts[1])
        return {name: self._metric(name, text) for name, text in named.items()}, None

    def _json(self, line: str) -> Reading:
        try:
            found, end = json.JSONDecoder(object_pairs_hook=_once).raw_decode(line)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{shown(line)} is not JSON ({shown(str(error), 100)}): print it on one line"
            ) from None
        if isinstance(found, dict):
            for name in found.keys() & (self.names or ["reward"]):
                if isinstance(found[name], str):
                    found[name] = self._cell(found[name])
        rest = line[end:].strip()
        return found, self._number(rest) if rest else None

    def _metric(self, name: str, text: str) -> object:
        try:
            if not text.startswith("["):
                return self._cell(text)
            values, cost = self._json(text)
            if cost is not None:
                raise InputError(f"{shown(text)} is not one list: end it with its bracket")
            return values
        except InputError:
            if name in (self.names or ["reward"]):
                raise
            return text  # it is only kept

    def _plain(self, line: str) -> Reading:
        """A number, or a number and a cost: whichever is the only way to read the line."""
        pairs: list[Reading] = []
        for gap in _GAP.finditer(line if len(line) <= _LONGEST else ""):
            with contextlib.suppress(InputError):
                cost = self._number(line[gap.end() :])
                pairs.append((self._cell(line[: gap.start()]), cost))
        try:
            whole = self._cell(line)
        except InputError:
            if not pairs:
                words = _GAP.split(line, 2)
                if len(words) == 2 and not any(c.isalpha() for c in words[1]):
                    self._cell(words[0]), self._number(words[1])  # say which of them is at fault
                raise
            if len(pairs) == 1:
                return pairs[0]
            raise InputError(f"{shown(line)} can be parted in two ways: print JSON") from None
        if not (pairs and self.costs):
            return whole, None
        doubt = f"{shown(line)} may be {whole:g}, or {pairs[0][0]:g} at the cost {pairs[0][1]:g}"
        fix = "put a tab before a cost, and no space in a number"
        if self.names is None and self.decimal is None and _TWO_NUMBERS.fullmatch(line):
            # Commands have always told a lone reward and its cost in this way.
            self._warn("cost", f"{doubt}, and such a line is read as the latter: {fix}")
            return pairs[0]
        raise InputError(f"{doubt}: {fix}")

    def _cell(self, text: str) -> float:
        """A number, a duration, or a bool in words."""
        if text.strip().isalpha() and (truth := to_number(text, ".")) in (0, 1):
            return truth == 1
        if not any(math.isfinite(to_duration(text, mark, 1)) for mark in ".,"):
            return self._number(text)
        if lacks_a_field(text):
            raise InputError(
                f"{shown(text)} may be minutes and seconds, or hours and minutes: "
                "print all three, as in 00:01:23"
            )
        if self.unit is None and may_be_no_time(text):
            raise InputError(f"{shown(text)} may be minutes or not: if it is, give --unit")
        mark = self._mark(amounts(text))
        if math.isinf(length := to_duration(text, mark, self._size)):
            raise _misfit(text, mark)
        if self.unit is None:
            self._warn(
                "unit",
                f"durations are read in seconds, so {shown(text)} is {length:g}: "
                "give --unit s, or another such as ms",
            )
        return length

    def _number(self, text: str) -> float:
        if self.decimal != ",":
            with contextlib.suppress(ValueError):
                return float(text)
        mark = self._mark([text])
        if math.isfinite(number := to_number(text, mark)):
            return number
        if any(math.isfinite(to_number(text, either)) for either in ".,"):
            raise _misfit(text, mark)
        raise InputError(f"{shown(text)} is not a number: print one, NAME=VALUE, or a line of JSON")

    def _mark(self, cells: list[str]) -> str:
        """As in a plain file, a point is a decimal point unless something shows otherwise."""
        if mark := self.decimal or evident_mark(cells):
            return mark
        for cell in cells:
            if "," in cell and is_ambiguous(cell):
                low, high = sorted((to_number(cell, mark) for mark in ".,"), key=abs)
                raise InputError(f"{shown(cell)} may be {low:g} or {high:g}: give --decimal , or .")
        return "."

    def _warn(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warn(message)


def _misfit(text: str, mark: str) -> InputError:
    return InputError(f"{shown(text)} does not fit the decimal mark {mark!r}: change --decimal")


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for name, value in pairs:
        if named.setdefault(name, value) is not value and named[name] != value:
            raise InputError(f"{shown(name)} has two values: print one, or a list")
    return named
