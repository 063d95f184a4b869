"""Block RAM, and indices that go round in a ring."""

from amaranth import Mux, ShapeLike, Value
from amaranth.lib.memory import Memory


def block_ram(shape: ShapeLike, depth: int) -> Memory:
    """A memory whose user ignores what it reads from a word while that word is written.

    Unless Yosys is told so, it builds a bypass as wide as the memory around the RAM.
    """
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})


def index(count: int) -> range:
    """The shape of an index below `count`. It has a bit at least, as a wire in Verilog must."""
    return range(max(count, 2))


def after(place: Value, count: int) -> Value:
    if count.bit_count() == 1:
        return (place + 1) & (count - 1)
    return Mux(place == count - 1, 0, place + 1)


def before(place: Value, count: int) -> Value:
    return Mux(place == 0, count - 1, place - 1)
