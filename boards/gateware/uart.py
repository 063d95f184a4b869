"""A UART: 8 data bits, no parity, 1 stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

_FRAME_BITS = 10


class UartReceiver(wiring.Component):
    """Gives each byte for one clock, in the middle of its stop bit. A byte without one is dropped.

    It looks for the next start bit from that moment, so a sender that runs fast needs no gaps.
    """

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks = clocks_per_bit
        super().__init__({"line": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal()
        m.submodules.synchronizer = FFSynchronizer(self.line, line, init=1)
        timer, left = Signal(range(self._clocks)), Signal(range(_FRAME_BITS + 1))

        m.d.sync += self.o.valid.eq(0)
        with m.If(left == 0):
            with m.If(~line):
                m.d.sync += [left.eq(_FRAME_BITS), timer.eq((self._clocks - 1) // 2 - 1)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [left.eq(left - 1), timer.eq(self._clocks - 1)]
            with m.If(left == 1):
                m.d.sync += self.o.valid.eq(line)
            with m.Elif((left == _FRAME_BITS) & line):
                m.d.sync += left.eq(0)  # a glitch, not a start bit
            with m.Else():
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], line))
        return m


class UartTransmitter(wiring.Component):
    """Sends each byte in ten bit times and one clock. The line is high from configuration on."""

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks = clocks_per_bit
        super().__init__({"i": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer, left = Signal(range(self._clocks)), Signal(range(_FRAME_BITS + 1))
        waiting = Signal(8, reset_less=True)

        m.d.comb += self.i.ready.eq(left == 0)
        with m.If(self.i.ready):
            with m.If(self.i.valid):
                m.d.sync += [self.line.eq(0), waiting.eq(self.i.payload)]
                m.d.sync += [left.eq(_FRAME_BITS), timer.eq(self._clocks - 1)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += Cat(self.line, waiting).eq(Cat(waiting, 1))
            m.d.sync += [left.eq(left - 1), timer.eq(self._clocks - 1)]
        return m
