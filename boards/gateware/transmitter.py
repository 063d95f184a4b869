"""The tester's transmitter: data generator, encoder and interleaver."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory, WritePort
from amaranth.lib.wiring import In, Out

from memrecode.boards.gateware.generators import Prbs
from memrecode.boards.gateware.interconnect import loads
from memrecode.model.receiver.link.interleaver import COLUMN_ORDER
from memrecode.model.tester.config import ReceiverParameters
from memrecode.model.tester.generators import PRBS_BITS
from memrecode.rtl.parts.streams import frames


class Transmitter(wiring.Component):
    """Sends frames of `frame_bits` random bits, `parameters.lanes` coded bits a clock.

    With `coded`, a frame is encoded and interleaved; otherwise it is sent as it is, twice, and
    `second` marks the repeat. One is begun for each clock with `wanted` and `begun`. The settings
    must be steady from a few clocks before `running` rises.

    A frame is encoded into one half of a buffer, a trellis step to a row, while the other is sent.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        self._row_bits = (parameters.max_steps - 1).bit_length()
        super().__init__(
            {
                "seed": In(loads(PRBS_BITS)),
                "coded": In(1),
                "frame_bits": In(range(parameters.max_steps)),
                "running": In(1),
                "wanted": In(1),
                "begun": Out(1),
                "o": Out(frames(data.StructLayout({"bits": parameters.lanes, "second": 1}))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code = self._parameters.code
        m.submodules.buffer = buffer = Memory(
            shape=code.outputs, depth=2 << self._row_bits, init=[]
        )
        last_row = Signal(self._row_bits, reset_less=True)
        m.d.sync += last_row.eq(self.frame_bits + Mux(self.coded, code.tail_bits - 1, -1))
        # Frames so far, modulo 4. The low bit is the half in use.
        written, sent = Signal(2), Signal(2)
        self._encode(m, buffer.write_port(), last_row, written, has_room=(written ^ sent) != 2)
        self._send(m, buffer, last_row, sent, has_frame=written != sent)
        return m

    def _encode(
        self, m: Module, port: WritePort, last_row: Value, written: Signal, has_room: Value
    ) -> None:
        code = self._parameters.code
        m.submodules.prbs = prbs = Prbs()
        wiring.connect(m, wiring.flipped(self.seed), prbs.seed)
        row, state = Signal(self._row_bits), Signal(code.memory)
        encoding, in_data = Signal(), Signal()
        branch = Cat(state, prbs.bit & in_data)
        coded_bits = Cat((branch & generator).xor() for generator in code.generators)
        m.d.comb += [
            self.begun.eq(self.wanted & ~encoding & has_room),
            prbs.advance.eq(in_data),
            port.en.eq(encoding),
            port.addr.eq(Cat(row, written[0])),
            port.data.eq(Mux(self.coded, coded_bits, prbs.bit)),
        ]
        with m.If(self.begun):
            m.d.sync += [encoding.eq(1), in_data.eq(1), row.eq(0)]
        with m.If(encoding):
            m.d.sync += [row.eq(row + 1), state.eq(branch[1:])]
            with m.If(row + 1 == self.frame_bits):
                m.d.sync += in_data.eq(0)
            with m.If(row == last_row):
                m.d.sync += [encoding.eq(0), written.eq(written + 1)]

    def _send(
        self, m: Module, buffer: Memory, last_row: Value, sent: Signal, has_frame: Value
    ) -> None:
        """Each lane walks down the interleaver's columns by itself, `lanes` places at a time.

        A column lies in one bit of every `stride`-th row. An uncoded frame is a single column.
        """
        lanes, outputs, o = self._parameters.lanes, self._parameters.code.outputs, self.o
        first_rows, bits = zip(*(divmod(first, outputs) for first in COLUMN_ORDER), strict=True)
        columns = len(COLUMN_ORDER)

        def strides(count: int) -> Value:
            return Mux(self.coded, count * columns // outputs, count)

        # From a row past `limits[n]`, n + 1 places further on is in the next column.
        limits = [Signal.like(last_row, name=f"limit{n}", reset_less=True) for n in range(lanes)]
        m.d.sync += [limit.eq(last_row - strides(n + 1)) for n, limit in enumerate(limits)]
        advance, second = o.ready | ~o.valid, Signal()
        moves = advance & has_frame

        for lane in range(lanes):
            row = Signal(self._row_bits, name=f"row{lane}", reset_less=True)
            column = Signal(range(columns), name=f"column{lane}")
            next_first = _look_up(first_rows[1:] + first_rows[:1], column)
            ends, is_final = row > limits[-1], column == columns - 1
            with m.If(~self.running):
                m.d.sync += row.eq(strides(lane))
            with m.Elif(moves):
                m.d.sync += row.eq(row + strides(lanes))
                for n, limit in reversed(list(enumerate(limits))):
                    with m.If(row > limit):
                        m.d.sync += row.eq(Mux(self.coded, next_first, 0) + strides(lanes - 1 - n))
                with m.If(ends & self.coded):
                    m.d.sync += column.eq(Mux(is_final, 0, column + 1))

            port, bit = buffer.read_port(), Signal(range(outputs), name=f"bit{lane}")
            m.d.comb += [
                port.en.eq(advance),
                port.addr.eq(Cat(row, sent[0])),
                o.p.data.bits[lane].eq(port.data.bit_select(bit, 1)),
            ]
            with m.If(advance):
                m.d.sync += bit.eq(_look_up(bits, column))

        # The last lane holds a frame's last bit, and so is about to leave its column.
        last = (row > limits[0]) & (is_final | ~self.coded)
        with m.If(advance):
            m.d.sync += [o.valid.eq(has_frame), o.p.last.eq(last), o.p.data.second.eq(second)]
        with m.If(moves & last):
            m.d.sync += second.eq(~second & ~self.coded)
            with m.If(second | self.coded):
                m.d.sync += sent.eq(sent + 1)


def _look_up(table: tuple[int, ...], index: Value) -> Value:
    return Value.cast(Array(Const(entry, max(table).bit_length()) for entry in table)[index])
