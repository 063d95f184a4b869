"""Registers that hold a value back."""

from collections.abc import Callable

from amaranth import Module, Signal, Value

Stage = Callable[[Value, str], Value]
"""Takes each named value that crosses a place where logic may be cut by registers."""


def unstaged(value: Value, name: str) -> Value:
    return value


def delayed(m: Module, value: Value, name: str, clocks: int = 1, is_reset: bool = False) -> Value:
    for clock in range(1, clocks + 1):
        earlier, value = value, Signal(len(value), name=f"{name}_q{clock}", reset_less=not is_reset)
        m.d.sync += value.eq(earlier)
    return value
