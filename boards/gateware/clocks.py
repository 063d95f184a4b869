"""The PLLs of the iCE40 and ECP5 families, and a clock domain that starts safely behind one."""

from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import ceil
from typing import Self

from amaranth import ClockSignal, Instance, Module, Signal, Value
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from memrecode.model.support.errors import InputError

START_UP_SECONDS = 20e-6
"""How long reset lasts once the PLL has locked. iCE40 block RAM reads zero for its first 3 µs."""

_MHZ = 1e6
_TOLERANCE = 0.05


@dataclass(frozen=True)
class Pll(ABC):
    """A PLL's input, and its three dividers."""

    input_hz: float
    reference: int
    feedback: int
    output: int

    @classmethod
    def nearest(cls, input_hz: float, wanted_hz: float) -> Self:
        """The setting within the data sheet's limits that comes closest to `wanted_hz`."""
        best = min(cls._legal(input_hz), key=lambda pll: abs(pll.hz - wanted_hz), default=None)
        if best is None or abs(best.hz / wanted_hz - 1) > _TOLERANCE:
            remedy = f"the nearest is {best.hz / _MHZ:g} MHz" if best else "use another oscillator"
            raise InputError(
                f"the PLL cannot make {wanted_hz / _MHZ:g} MHz from {input_hz / _MHZ:g}; {remedy}"
            )
        return best

    def fastest_up_to(self, hz: float) -> float | None:
        """The highest frequency that this PLL can make without passing `hz`."""
        return max((pll.hz for pll in self._legal(self.input_hz) if pll.hz <= hz), default=None)

    @property
    def detector_mhz(self) -> float:
        return self.input_hz / self.reference / _MHZ

    @property
    @abstractmethod
    def hz(self) -> float: ...

    @abstractmethod
    def add(self, m: Module, pin: io.SingleEndedPort, *, on_pad: bool) -> Value:
        """Drive the clock of `sync` from the oscillator at `pin`. Returns the lock signal."""

    @classmethod
    @abstractmethod
    def _legal(cls, input_hz: float) -> Iterator[Self]: ...


class Ice40Pll(Pll):
    """`SB_PLL40`, with its oscillator fed back directly."""

    _FILTER_LIMITS_MHZ = (17, 26, 44, 66, 101)

    @property
    def hz(self) -> float:
        return self.input_hz * self.feedback / (self.reference * self.output)

    def add(self, m: Module, pin: io.SingleEndedPort, *, on_pad: bool) -> Value:
        locked = Signal()
        source = {"i_PACKAGEPIN": pin.io} if on_pad else {"i_REFERENCECLK": _buffered(m, pin)}
        m.submodules.pll = Instance(
            "SB_PLL40_PAD" if on_pad else "SB_PLL40_CORE",
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=self.reference - 1,
            p_DIVF=self.feedback - 1,
            p_DIVQ=self.output.bit_length() - 1,
            p_FILTER_RANGE=1 + bisect(self._FILTER_LIMITS_MHZ, self.detector_mhz),
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=ClockSignal(),
            o_LOCK=locked,
            **source,
        )
        return locked

    @classmethod
    def _legal(cls, input_hz: float) -> Iterator[Self]:
        for dividers in product(range(1, 17), range(1, 129), (2, 4, 8, 16, 32, 64)):
            pll = cls(input_hz, *dividers)
            in_range = (
                10 <= pll.detector_mhz <= input_hz / _MHZ <= 133 and 16 <= pll.hz / _MHZ <= 275
            )
            if in_range and 533 <= pll.hz * pll.output / _MHZ <= 1066:
                yield pll


class Ecp5Pll(Pll):
    """`EHXPLLL`, with its primary output fed back.

    The phase detector needs 10 MHz, though `ecppll` allows 3.125. Below that, lock may never be
    signalled, and the tester would stay in reset.
    """

    _BEST_OSCILLATOR_MHZ = 600

    @property
    def hz(self) -> float:
        return self.input_hz * self.feedback / self.reference

    def add(self, m: Module, pin: io.SingleEndedPort, *, on_pad: bool) -> Value:
        locked = Signal()
        m.submodules.pll = Instance(
            "EHXPLLL",
            a_FREQUENCY_PIN_CLKI=f"{self.input_hz / _MHZ:g}",
            a_FREQUENCY_PIN_CLKOP=f"{self.hz / _MHZ:g}",
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_OUTDIVIDER_MUXA="DIVA",
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_ENABLE="ENABLED",
            p_CLKI_DIV=self.reference,
            p_CLKFB_DIV=self.feedback,
            p_CLKOP_DIV=self.output,
            p_CLKOP_CPHASE=self.output // 2,
            p_CLKOP_FPHASE=0,
            i_RST=0,
            i_STDBY=0,
            i_CLKI=_buffered(m, pin),
            i_CLKFB=ClockSignal(),
            o_CLKOP=ClockSignal(),
            o_LOCK=locked,
        )
        return locked

    @classmethod
    def _legal(cls, input_hz: float) -> Iterator[Self]:
        for reference, feedback in product(range(1, 129), range(1, 81)):
            mhz = input_hz * feedback / reference / _MHZ
            pll = cls(input_hz, reference, feedback, round(cls._BEST_OSCILLATOR_MHZ / mhz))
            in_range = 10 <= pll.detector_mhz <= input_hz / _MHZ <= 400 and 1 <= pll.output <= 128
            if in_range and mhz <= 400 and 400 <= mhz * pll.output <= 800:
                yield pll


class StartUp(wiring.Component):
    """`ready` once `locked` has been high for `START_UP_SECONDS`, and no longer than it is.

    It needs no reset: it counts up from the zeros that every FPGA's flip-flops start with.
    """

    def __init__(self, clock_hz: float) -> None:
        self.clocks = ceil(START_UP_SECONDS * clock_hz)
        super().__init__({"locked": In(1), "ready": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        locked, ready = Signal(), Signal(reset_less=True)
        timer = Signal(range(self.clocks + 1), reset_less=True)
        m.submodules.synchronizer = FFSynchronizer(self.locked, locked)
        with m.If(~locked):
            m.d.sync += [timer.eq(0), ready.eq(0)]
        with m.Elif(timer == self.clocks):
            m.d.sync += ready.eq(1)
        with m.Else():
            m.d.sync += timer.eq(timer + 1)
        m.d.comb += self.ready.eq(ready)
        return m


def _buffered(m: Module, pin: io.PortLike) -> Value:
    m.submodules.oscillator = buffer = io.Buffer("i", pin)
    return buffer.i
