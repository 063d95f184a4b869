"""The two kinds of failure that are the user's to read, and the checks that raise them."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from types import UnionType


class InputError(ValueError):
    """An argument or a file is unusable. The message names the cause and the remedy."""


class ToolError(RuntimeError):
    """A check failed, or an outside tool did."""


def check_integer(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def check_number(name: str, value: object, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value}")


def check_positive(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {value}")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_type(name: str, value: object, kind: type | UnionType, wanted: str) -> None:
    """For Python callers. `wanted` says what to give, with an example."""
    if not isinstance(value, kind):
        given = repr(value) if isinstance(value, str | Real | type) else f"a {type(value).__name__}"
        raise InputError(f"{name} must be {wanted}, not {given}")
