"""The two kinds of failure that are the user's to read, and the checks that raise them.

The library knows nothing of the command line, so a message that gives advice names a Python
parameter, through `parameter`. The command line spells it as its flag (`memrecode/flags.py`).

>>> error = InputError(f"bits=8.csv holds wider words; give {parameter('bits', 12)}")
>>> print(error)
bits=8.csv holds wider words; give bits=12
>>> respell(error, lambda name, value: f"<{name}: {value}>")
'bits=8.csv holds wider words; give <bits: 12>'

- `parameter` returns text between marks, which can be joined and formatted like any other. It also
  serves as the name in a check: `check_integer(parameter("bits"), bits, 2, 32)`.
- An error hides the marks from Python callers, and keeps them when it is pickled or is quoted by
  an error that is raised in its `except` block.
- A note or warning that a Python caller can read is wrapped in `Message`, which does the same.
"""

import ast
import math
import re
import sys
from collections.abc import Callable, Collection
from numbers import Integral, Real
from types import UnionType
from typing import Any, Self

import numpy as np

# No path or argument can hold a NUL, and `repr` escapes one in text that is quoted from a file.
_MARKED = re.compile(r"\0<(\w+)(?:=([^\0]+))?>\0")


def parameter(name: str, value: str | float | None = None) -> str:
    """Name a parameter in a message, with the value to give it if there is one."""
    plain = value.item() if isinstance(value, np.generic) else value
    return f"\0<{name}>\0" if value is None else f"\0<{name}={plain!r}>\0"


class Message(str):
    """Text that reads as Python spells its parameters, and remembers where they stand."""

    marked: str

    def __new__(cls, text: str) -> Self:
        message = super().__new__(cls, respell(text, _as_keyword))
        message.marked = _marked(text)
        return message


def respell(text: object, spell: Callable[[str, Any], str]) -> str:
    """The text of a message or an error, with `spell(name, value)` for each parameter in it."""

    def spelled(found: re.Match[str]) -> str:
        try:
            return spell(found[1], found[2] and ast.literal_eval(found[2]))
        except (ValueError, SyntaxError):  # An infinity has no literal.
            return spell(found[1], found[2])

    return _MARKED.sub(spelled, _marked(text))


def _as_keyword(name: str, value: object) -> str:
    return name if value is None else f"{name}={value!r}"


def _marked(text: object) -> str:
    if isinstance(text, _UserError) and len(text.args) == 1:
        text = text.args[0]
    return text.marked if isinstance(text, Message) else str(text)


class _UserError(Exception):
    def __init__(self, *args: object) -> None:
        if len(args) == 1 and isinstance(args[0], str):
            text, handled = _marked(args[0]), sys.exception()
            if isinstance(handled, _UserError):
                text = text.replace(str(handled), _marked(handled))
            args = (Message(text),)
        super().__init__(*args)


class InputError(_UserError, ValueError):
    """An argument or a file is unusable.

    The message names the cause and the remedy. It is a `ValueError`, and the command line exits
    with status 2 on it.

    Args:
        args: The message, as for any exception.

    Example:
        >>> from memrecode import WordFormat
        >>> try:
        ...     WordFormat(40)
        ... except InputError as error:
        ...     print(error)
        bits must be a whole number from 2 to 32, not 40
    """


class ToolError(_UserError, RuntimeError):
    """A check failed, or an outside tool such as a simulator failed or is missing.

    The input may be sound, and the message says what failed. It is a `RuntimeError`, and the
    command line exits with status 1 on it.

    Args:
        args: The message, as for any exception.

    Example:
        >>> try:
        ...     raise ToolError("the Verilog differs from the reference model")
        ... except RuntimeError as error:
        ...     print(error)
        the Verilog differs from the reference model
    """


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
