"""The two kinds of failure that are the user's to read, and the checks that raise them.

The library knows nothing of the command line, so a message that gives advice names a Python
parameter, through `parameter`. While a command runs, `spelling` makes that the name of its flag.
Either way the message is finished text, which nothing parses or rewrites.

>>> print(f"bits=8.csv holds wider words; give {parameter('bits', 12)}")
bits=8.csv holds wider words; give bits=12
>>> with spelling(lambda name, value: f"<{name}: {value}>"):
...     print(f"bits=8.csv holds wider words; give {parameter('bits', 12)}")
bits=8.csv holds wider words; give <bits: 12>
"""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from types import UnionType

import numpy as np

Spelling = Callable[[str, object], str]

# For the whole process and not in a context variable, which a pool's threads would not inherit.
_spellings: list[Spelling] = [lambda name, value: name if value is None else f"{name}={value!r}"]


def parameter(name: str, value: str | float | None = None) -> str:
    """What the user writes to set a parameter. Call it for each message, and not on import."""
    return _spellings[-1](name, value.item() if isinstance(value, np.generic) else value)


@contextmanager
def spelling(spell: Spelling) -> Iterator[None]:
    """Within this block, `parameter` returns `spell(name, value)`."""
    _spellings.append(spell)
    try:
        yield
    finally:
        _spellings.remove(spell)


class InputError(ValueError):
    """An argument or a file is unusable.

    The message names the cause and the remedy. It is a `ValueError`, and the command line exits
    with status 2 on it.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)


class ToolError(RuntimeError):
    """A check failed, or an outside tool such as a simulator failed or is missing.

    The input may be sound, and the message says what failed. It is a `RuntimeError`, and the
    command line exits with status 1 on it.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)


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
