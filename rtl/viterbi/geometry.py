"""A decoder's parameters, the sizes that follow from them, and its RAMs with their indices."""

from dataclasses import dataclass

from amaranth import Mux, ShapeLike, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory

from memrecode.model.data.quantizer import MAX_LLR_BITS
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.link.windowed import HIGHEST_RATE, traceback_depth
from memrecode.model.support.errors import InputError, check_integer, check_type

MIN_LLR_BITS = 2
MIN_ACS = 4


@dataclass(frozen=True)
class Geometry:
    """A column is one step's decisions. A row is the columns that traceback passes in a clock."""

    code: ConvolutionalCode
    llr_bits: int
    acs: int
    cost_registers: bool = True

    def __post_init__(self) -> None:
        check_integer("llr_bits", self.llr_bits, MIN_LLR_BITS, MAX_LLR_BITS)
        check_integer("acs", self.acs, MIN_ACS, self.code.states)
        check_type("cost_registers", self.cost_registers, bool, "True or False")
        if self.code.rate > HIGHEST_RATE:
            raise InputError(
                f"the hardware decodes rates up to {HIGHEST_RATE}, and the puncturing pattern "
                f"gives {self.code.rate}; send more of the coded bits"
            )
        for name in ("llr_bits", "acs"):  # Amaranth takes no NumPy integer as a width
            object.__setattr__(self, name, int(getattr(self, name)))
        if self.acs.bit_count() != 1:
            raise InputError(
                f"acs must be a power of two from {MIN_ACS} to {self.code.states}, not {self.acs}"
            )

    @property
    def phases(self) -> int:
        """Clocks per trellis step."""
        return self.code.states // self.acs

    @property
    def metric_bits(self) -> int:
        """The narrowest modulo metric that holds the difference of any two rival paths.

        Adding the impulse response to the winner gives a path through the other branch, so the
        loser trails by at most its weight in full-scale LLRs. A frame's first decision can.
        """
        weight = sum(generator.bit_count() for generator in self.code.generators)
        return (weight << (self.llr_bits - 1)).bit_length() + 1

    @property
    def row_columns(self) -> int:
        """Every column is traced twice, so traceback must run at twice the rate of the steps."""
        return 2 if self.phases == 1 else 1

    @property
    def block_rows(self) -> int:
        """The rows that one traceback decides. It reads twice as many."""
        return traceback_depth(self.code) // self.row_columns

    @property
    def step(self) -> data.StructLayout:
        """One clock of work for the path metrics."""
        return data.StructLayout(
            {
                "valid": 1,
                "llrs": data.ArrayLayout(signed(self.llr_bits), self.code.outputs),
                "phase": index(self.phases),
                "opening": 1,  # among a frame's first K−1 steps, where every decision is 0
                "last": 1,
            }
        )

    @property
    def decisions(self) -> data.StructLayout:
        """One phase of a column: its butterflies' lower states, then their upper states."""
        return data.StructLayout(
            {"valid": 1, "bits": self.acs, "phase": index(self.phases), "last": 1}
        )


def block_ram(shape: ShapeLike, depth: int) -> Memory:
    """A memory whose user ignores what it reads from a word while that word is written.

    Unless Yosys is told so, it builds a bypass as wide as the memory around the RAM.
    """
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})


def index(count: int) -> range:
    """The shape of an index below `count`. It has a bit at least, as a wire in Verilog must."""
    return range(max(count, 2))


def after(place: Value, count: int) -> Value:
    """The next place in a ring of `count`."""
    if count.bit_count() == 1:
        return (place + 1) & (count - 1)
    return Mux(place == count - 1, 0, place + 1)


def before(place: Value, count: int) -> Value:
    """The previous place in a ring of `count`."""
    return Mux(place == 0, count - 1, place - 1)
