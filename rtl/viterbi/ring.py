"""Block RAM that is used as a ring."""

from amaranth import Mux, ShapeLike, Value
from amaranth.lib.memory import Memory


def block_ram(shape: ShapeLike, depth: int) -> Memory:
    """A memory whose user ignores what it reads from a word while that word is written.

    Unless Yosys is told so, it builds a bypass as wide as the memory around the RAM.
    """
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})


def after(row: Value, rows: int) -> Value:
    return Mux(row == rows - 1, 0, row + 1)


def before(row: Value, rows: int) -> Value:
    return Mux(row == 0, rows - 1, row - 1)
