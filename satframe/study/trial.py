"""One try of one arm."""

from typing import Any, NamedTuple

from satframe.base.errors import without_passwords
from satframe.study.arms import Params, params_of

_CAUSE = 500  # characters that are kept


class _Pair(NamedTuple):
    id: int
    arm: Any


class Trial(_Pair):
    """Try `arm`, and tell the study what you measured. It unpacks into an id and an arm.

    Attributes:
        id: Its number in the study, from 1.
        arm: A label, a point of the box, or a dict of named values.
        asked: When it began, in Unix seconds.
        case: The case to try the arm on, if the study has `cases`.
    """

    asked: float | None = None
    case: int | str | None = None

    @property
    def params(self) -> Params:
        """The values by name, in their types. A label is `arm`, and coordinates `x1`, `x2`, …"""
        return params_of(self.arm)


def as_cause(text: object) -> str:
    """Why a trial failed, as a short line that any storage can hold."""
    line = without_passwords(" ".join(str(text)[: 20 * _CAUSE].split()))[:_CAUSE]
    return line.encode(errors="backslashreplace").decode().replace("\0", "")
