"""The whole design for one board: PLL, start-up, pins and LEDs around the tester."""

from amaranth import ClockDomain, Elaboratable, Module, ResetSignal
from amaranth.build import Platform
from amaranth.lib import io

from boards.clocks import Pll, StartUp
from boards.gateware.system import System
from model.tester.config import Shape


class Top(Elaboratable):
    """LED 0 is lit during a run, LED 1 once the tester is ready, and LED 2 while it answers."""

    def __init__(self, shape: Shape, pll: Pll, clocks_per_bit: int, *, pll_on_pad: bool) -> None:
        self._shape, self._pll, self._pll_on_pad = shape, pll, pll_on_pad
        self._clocks_per_bit = clocks_per_bit

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        oscillator = platform.request(platform.default_clk, dir="-")
        m.submodules.start_up = start_up = StartUp(self._pll.hz)
        m.submodules.system = system = System(self._shape, self._clocks_per_bit)
        uart = platform.request("uart", dir="-")
        m.submodules.rx, m.submodules.tx = rx, tx = io.Buffer("i", uart.rx), io.Buffer("o", uart.tx)
        m.d.comb += [
            start_up.locked.eq(self._pll.add(m, oscillator, on_pad=self._pll_on_pad)),
            ResetSignal().eq(~start_up.ready),
            system.rx.eq(rx.i),
            tx.o.eq(system.tx),
        ]
        for number, lit in enumerate([system.busy, start_up.ready, system.answering]):
            if ("led", number) in platform.resources:
                led = io.Buffer("o", platform.request("led", number, dir="-"))
                m.submodules[f"led{number}"] = led
                m.d.comb += led.o.eq(lit)
        return m
