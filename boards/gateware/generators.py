"""The generators of `model.tester.generators`, and the noise source of `model.tester.noise`."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from memrecode.boards.gateware.interconnect import loads
from memrecode.boards.link.protocol import DATA_BITS
from memrecode.model.tester.config import ReceiverParameters
from memrecode.model.tester.generators import (
    PRBS_BITS,
    PRBS_TAP,
    ROTATE_FIRST,
    ROTATE_SECOND,
    SHIFT,
    WORD_BITS,
)
from memrecode.model.tester.noise import CHANCE_BITS, LOOKUP_STEPS
from memrecode.rtl.parts.streams import delayed


def noise_entry(soft_bits: int) -> data.StructLayout:
    soft = signed(soft_bits)
    return data.StructLayout({"chance": CHANCE_BITS, "value": soft, "alias": soft})


class Prbs(wiring.Component):
    """Shows the next `bit` of PRBS31, and moves on at `advance`."""

    def __init__(self) -> None:
        super().__init__({"seed": In(loads(PRBS_BITS)), "advance": In(1), "bit": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = Signal(PRBS_BITS, reset_less=True)
        m.d.comb += self.bit.eq(state[PRBS_BITS - 1] ^ state[PRBS_TAP - 1])
        with m.If(self.seed.valid):
            m.d.sync += state.eq(self.seed.p)
        with m.Elif(self.advance):
            m.d.sync += state.eq(Cat(self.bit, state))
        return m


class NoiseSource(wiring.Component):
    """Shows a `sample` of the table, `LATENCY` clocks with `advance` behind its random word.

    Reset clears the generator, for `seed` to fill a word at a time. It leaves the table alone.
    """

    LATENCY = LOOKUP_STEPS + 2

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._soft_bits = soft_bits = parameters.fixed_point.soft_bits
        self._compact = parameters.compact
        super().__init__(
            {
                "seed": In(loads(DATA_BITS)),
                "entry": In(loads(noise_entry(soft_bits).size)),
                "entry_index": In(soft_bits),
                "advance": In(1),
                "sample": Out(signed(soft_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first, second = Signal(WORD_BITS), Signal(WORD_BITS)
        with m.If(self.advance | self.seed.valid):
            mixed, added = first ^ second, Mux(self.seed.valid, self.seed.p, 0)
            m.d.sync += [
                first.eq(first.rotate_left(ROTATE_FIRST) ^ mixed ^ mixed.shift_left(SHIFT)),
                second.eq(mixed.rotate_left(ROTATE_SECOND) ^ added),
            ]

        layout = noise_entry(self._soft_bits)
        m.submodules.table = table = Memory(shape=layout, depth=1 << self._soft_bits, init=[])
        write, read = table.write_port(), table.read_port()
        word = Signal(self._soft_bits + CHANCE_BITS, reset_less=True)
        # A register after the RAM is the faster, and one before it the smaller.
        before, after = (1, 0) if self._compact else (0, 1)
        index = delayed(m, word[CHANCE_BITS:], before, advance=self.advance)
        entry = layout(delayed(m, read.data.as_value(), after, advance=self.advance))
        m.d.comb += [
            write.en.eq(self.entry.valid),
            write.addr.eq(self.entry_index),
            write.data.eq(self.entry.p),
            # Telling synthesis that reads and writes never coincide saves it a bypass.
            read.en.eq(self.advance & ~self.entry.valid),
            read.addr.eq(index),
        ]
        with m.If(self.advance):
            aliased = (word[:CHANCE_BITS] + entry.chance)[CHANCE_BITS]
            m.d.sync += [
                word.eq((first + second)[WORD_BITS - len(word) : WORD_BITS]),
                self.sample.eq(Mux(aliased, entry.alias, entry.value)),
            ]
        return m
