"""Comparing what the receiver gives with what was sent, and counting."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from memrecode.boards.gateware.generators import Prbs
from memrecode.boards.gateware.interconnect import loads
from memrecode.boards.link.protocol import DATA_BITS
from memrecode.boards.link.registers import COUNTER_WORDS, COUNTERS
from memrecode.model.tester.config import ReceiverParameters
from memrecode.model.tester.generators import PRBS_BITS
from memrecode.rtl.parts.streams import frames, transfer

_WORDS = len(COUNTERS) * COUNTER_WORDS


class Checker(wiring.Component):
    """Keeps the 64-bit `COUNTERS` of a stream of bits that should be the PRBS from `seed`.

    The counters lie in a RAM and share one 16-bit adder, which takes a fifth of the logic that
    registers would. Adding a frame takes two clocks a word, while the next frame is compared, and
    ends with `counted`. In between, `word` shows the word at `word_index`, the lowest first.
    The first frame after reset starts from zero.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(
            {
                "seed": In(loads(PRBS_BITS)),
                "i": In(frames(1)),
                "corrupted": In(parameters.lanes),
                "counted": Out(1),
                "word_index": In(range(_WORDS)),
                "word": Out(DATA_BITS),
            }
        )
        self.counters = Memory(shape=DATA_BITS, depth=_WORDS, init=[])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters, i = self._parameters, self.i
        m.submodules.prbs = prbs = Prbs()
        wiring.connect(m, wiring.flipped(self.seed), prbs.seed)

        wrong, ending, ended, adding = Signal(), Signal(), Signal(), Signal()
        m.d.comb += [i.ready.eq(~ending), prbs.advance.eq(transfer(i))]
        m.d.sync += [wrong.eq(transfer(i) & (i.p.data != prbs.bit)), ended.eq(ending)]
        with m.If(transfer(i) & i.p.last):
            m.d.sync += ending.eq(1)

        errors, squared = (
            Signal(range(parameters.max_steps)),
            Signal(range(parameters.max_steps**2)),
        )
        with m.If(wrong):
            m.d.sync += [errors.eq(errors + 1), squared.eq(squared + Cat(1, errors))]
        # The memory is read ahead of the decoder, by less than this counter's range.
        corrupted, strobes = Signal(DATA_BITS), Signal.like(self.corrupted)
        m.d.sync += [strobes.eq(self.corrupted), corrupted.eq(corrupted + sum(strobes))]

        tallies = {"bit_errors": errors, "squared_errors": squared, "corrupted_words": corrupted}
        held = {name: Signal(len(tally), name=name) for name, tally in tallies.items()}
        with m.If(ended & ~adding):
            m.d.sync += [held[name].eq(tally) for name, tally in tallies.items()]
            m.d.sync += [errors.eq(0), squared.eq(0), corrupted.eq(sum(strobes))]
            m.d.sync += [adding.eq(1), ending.eq(0), ended.eq(0)]
        gains = held | {"frames": Const(1), "frame_errors": held["bit_errors"].any()}
        self._add(m, [gains[name] for name in COUNTERS], adding)
        return m

    def _add(self, m: Module, gains: list[Value], adding: Signal) -> None:
        m.submodules.counters = self.counters
        write, read = self.counters.write_port(), self.counters.read_port()
        index, carry, continuing = Signal(range(_WORDS)), Signal(), Signal()
        gain = Signal(DATA_BITS, reset_less=True)
        words = [
            value.shift_right(DATA_BITS * place)[:DATA_BITS]
            for value in gains
            for place in range(COUNTER_WORDS)
        ]
        total = (Cat(1, Mux(continuing, read.data, 0)) + Cat(carry, gain))[1:]
        m.d.comb += [
            read.en.eq(~write.en),
            read.addr.eq(Mux(adding, index, self.word_index)),
            self.word.eq(read.data),
            write.addr.eq(index),
            write.data.eq(total),
        ]
        m.d.sync += [gain.eq(Array(words)[index]), write.en.eq(adding & ~write.en)]
        m.d.sync += self.counted.eq(0)
        with m.If(write.en):
            m.d.sync += [index.eq(index + 1), carry.eq(total[DATA_BITS])]
            with m.If(index == _WORDS - 1):
                m.d.sync += [index.eq(0), adding.eq(0), continuing.eq(1), self.counted.eq(1)]
