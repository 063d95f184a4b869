"""The whole design for one board: PLL, start-up, pins and LEDs around the tester."""

from typing import Any

from amaranth import ClockDomain, Elaboratable, Module, ResetSignal
from amaranth.build import Attrs, Pins, Platform, Resource, ResourceError
from amaranth.lib import io

from memrecode.boards.gateware.clocks import Pll, StartUp
from memrecode.boards.gateware.system import System
from memrecode.model.tester.config import TesterParameters


class Top(Elaboratable):
    """LED 0 is lit during a run, LED 1 once the tester is ready, and LED 2 while it answers."""

    def __init__(
        self,
        parameters: TesterParameters,
        pll: Pll,
        clocks_per_bit: int,
        *,
        pll_on_pad: bool,
        pulled_up: tuple[str, ...],
    ) -> None:
        self._parameters, self._pll, self._pll_on_pad = parameters, pll, pll_on_pad
        self._clocks_per_bit, self._pulled_up = clocks_per_bit, pulled_up

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        oscillator = platform.request(platform.default_clk, dir="-")
        m.submodules.start_up = start_up = StartUp(self._pll.hz)
        m.submodules.system = system = System(self._parameters, self._clocks_per_bit)
        uart = platform.request("uart", dir="-")
        m.submodules.rx, m.submodules.tx = rx, tx = io.Buffer("i", uart.rx), io.Buffer("o", uart.tx)
        m.d.comb += [
            start_up.locked.eq(self._pll.add(m, oscillator, on_pad=self._pll_on_pad)),
            ResetSignal().eq(~start_up.ready),
            system.rx.eq(rx.i),
            tx.o.eq(system.tx),
        ]
        for number, lit in enumerate([system.busy, start_up.ready, system.answering]):
            if (pin := _optional(platform, "led", number)) is not None:
                m.submodules[f"led{number}"] = led = io.Buffer("o", pin)
                m.d.comb += led.o.eq(lit)
        for number, name in enumerate(self._pulled_up):
            attributes = Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP")
            platform.add_resources([Resource("pulled_up", number, Pins(name, dir="i"), attributes)])
            if (pin := _optional(platform, "pulled_up", number)) is not None:
                m.submodules[f"pulled_up{number}"] = io.Buffer("i", pin)
        return m


def _optional(platform: Platform, name: str, number: int) -> Any:
    """The resource's pins, or None if the board lacks it or they serve something else already."""
    try:
        return platform.request(name, number, dir="-")
    except ResourceError:
        return None
