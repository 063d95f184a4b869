"""Pieces of combinational logic: named wires, tables, and the distance between two words."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value

from memrecode.model.data.words import WordFormat, float_format


def wire(m: Module, value: Value, name: str, width: int | None = None) -> Signal:
    """A named copy of `value`. Amaranth would repeat an expression at each of its uses."""
    signal = Signal(value.shape() if width is None else width, name=name)
    m.d.comb += signal.eq(value)
    return signal


def cut(value: Value, count: int) -> list[Value]:
    width = len(value) // count
    return [value[at * width : (at + 1) * width] for at in range(count)]


def lowest_set(m: Module, bits: Value, name: str) -> Signal:
    """Only the lowest bit that is set. The groups keep the path logarithmic, with few gates."""

    def within(part: Value, is_taken: Value) -> list[Value]:
        if len(part) == 1:
            return [part & ~is_taken]
        lower, upper = part[: len(part) // 2], part[len(part) // 2 :]
        return within(lower, is_taken) + within(upper, wire(m, is_taken | lower.any(), "is_taken"))

    return wire(m, Cat(within(bits, Const(0))), name)


def lookup(entries: Sequence[Value], index: Value) -> Value:
    """`entries[index]` as a tree of multiplexers, which every tool reads as plain logic.

    A ROM would lose its contents in ASIC synthesis, and an `Array` takes minutes to export.
    """
    for bit in range(len(index)):
        entries = [
            Mux(index[bit], odd, even)
            for even, odd in zip(entries[::2], entries[1::2], strict=True)
        ]
    return entries[0]


def entry(one_hot: Value, table: Sequence[int]) -> Value:
    """The entry of `table` whose bit is set in `one_hot`."""
    return Cat(
        Cat(
            Const(0, 1), *(one_hot[at] for at, entry in enumerate(table) if (entry >> bit) & 1)
        ).any()
        for bit in range(max(table).bit_length())
    )


def constants(table: Sequence[int], width: int) -> list[Value]:
    return [Const(entry, width) for entry in table]


def distance(m: Module, word: WordFormat, written: Value, read: Value) -> Value:
    """How far `read` is from `written`, as the reference model of a verified writer rates it."""
    if floats := float_format(word):
        double, growth = 1 << floats.mantissa_bits, wire(m, read[:-1] - written[:-1], "growth")
        grown = wire(m, Mux(growth[-1], 0, growth), "grown", word.bits - 1)
        same_sign = Mux(growth[-1], Mux(growth < -double, double, -growth), grown)
        apart = Mux(written[-1] == read[-1], same_sign, grown + 2 * double)
    elif word.format == "sign-magnitude":
        one, other = written[:-1], read[:-1]
        apart = Mux(written[-1] == read[-1], _difference(m, one, other), one + other)
    elif word.format == "twos":
        apart = _difference(m, *(Cat(each[:-1], ~each[-1]) for each in (written, read)))
    else:
        apart = _difference(m, written, read)
    return wire(m, apart, "distance", word.bits)


def _difference(m: Module, one: Value, other: Value) -> Value:
    signed = wire(m, one - other, "difference")
    return Mux(signed[-1], -signed, signed)[: len(one)]
