"""The board's end of `boards.link.protocol`, between serial lines and a register bus."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import crc, data, stream, wiring
from amaranth.lib.wiring import In, Out

from memrecode.boards.gateware.uart import UartReceiver, UartTransmitter
from memrecode.boards.link.protocol import (
    ADDRESS_BITS,
    CHECKSUM,
    CHECKSUM_BYTES,
    DATA_BITS,
    GROUP_BITS,
    REPLY,
    REPLY_BYTES,
    REQUEST,
    REQUEST_BYTES,
    TAG_BITS,
    WRITE_COUNT,
)
from memrecode.rtl.parts.streams import delayed

BUS = wiring.Signature(
    {
        "address": Out(ADDRESS_BITS),
        "write_data": Out(DATA_BITS),
        "write": Out(1),
        "read_data": In(DATA_BITS),
    }
)
"""`write` lasts one clock. Reads have no strobe: `read_data` just follows `address`.

The checksum arrives last, so `address` and `write_data` are steady for over 200 clocks before a
write or before `read_data` is taken, and for over 70 after. Decoding may take that long.
"""


class Bridge(wiring.Component):
    """Answers each intact request, and ignores all else. `answering` is high during a reply."""

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks = clocks_per_bit
        super().__init__(
            {"rx": In(1, init=1), "tx": Out(1, init=1), "bus": Out(BUS), "answering": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._clocks)
        m.submodules.transmitter = transmitter = UartTransmitter(self._clocks)
        m.d.comb += [receiver.line.eq(self.rx), self.tx.eq(transmitter.line)]

        request, intact = self._parse(m, receiver.o)
        applied = Signal(TAG_BITS)
        m.d.comb += [self.bus.address.eq(request.address), self.bus.write_data.eq(request.data)]
        applies = intact & request.write & (request.tag == applied)
        m.d.sync += self.bus.write.eq(applies)
        with m.If(applies):
            m.d.sync += applied.eq(applied + 1)

        reply, due = Signal(REPLY), Signal()
        wants_count = request.write | (request.address == WRITE_COUNT)
        m.d.sync += due.eq(intact)
        m.d.comb += [
            reply.tag.eq(request.tag),
            reply.write.eq(request.write),
            reply.data.eq(Mux(wants_count, applied, self.bus.read_data)),
        ]
        self._send(m, reply.as_value(), due, transmitter.i)
        return m

    def _parse(self, m: Module, received: stream.Interface) -> tuple[data.View, Value]:
        """The last request, and a strobe for when it has proved intact."""
        group, first = received.payload[:GROUP_BITS], received.payload[GROUP_BITS]
        checksum = _add_checksum(m, "request_checksum", restart=received.valid & first)
        request = Signal(REQUEST, reset_less=True)
        left, complete, intact = Signal(range(REQUEST_BYTES)), Signal(), Signal()
        # A byte goes into the checksum a clock late, after any restart.
        m.d.comb += checksum.data.eq(group)
        m.d.sync += [checksum.valid.eq(received.valid), complete.eq(0)]
        m.d.sync += intact.eq(delayed(m, complete, 1, reset=True) & checksum.match_detected)
        with m.If(received.valid):
            with m.If(first | (left > CHECKSUM_BYTES)):
                m.d.sync += request.eq(Cat(group, request))
            with m.If(first):
                m.d.sync += left.eq(REQUEST_BYTES - 1)
            with m.Elif(left != 0):
                m.d.sync += [left.eq(left - 1), complete.eq(left == 1)]
        return request, intact

    def _send(self, m: Module, reply: Value, due: Value, line: stream.Interface) -> None:
        checksum = _add_checksum(m, "reply_checksum", restart=~self.answering)
        unsent, left = Signal(len(reply), reset_less=True), Signal(range(REPLY_BYTES + 1))
        # A CRC that is fed its own top group just shifts, which brings up the next group.
        group = Mux(left > CHECKSUM_BYTES, unsent[-GROUP_BITS:], checksum.crc[-GROUP_BITS:])
        m.d.comb += [
            self.answering.eq(left != 0),
            line.valid.eq(self.answering),
            line.payload.eq(Cat(group, left == REPLY_BYTES)),
            checksum.data.eq(group),
            checksum.valid.eq(line.valid & line.ready),
        ]
        with m.If(checksum.valid):
            m.d.sync += [left.eq(left - 1), unsent.eq(unsent << GROUP_BITS)]
        with m.Elif(due & ~self.answering):
            m.d.sync += [left.eq(REPLY_BYTES), unsent.eq(reply)]


def _add_checksum(m: Module, name: str, restart: Value) -> crc.Processor:
    # A reset takes half the logic that the processor's own `start` does.
    checksum = CHECKSUM.create()
    m.submodules[name] = ResetInserter(restart)(checksum)
    return checksum
