"""Drives a block's AXI4-Stream ports with gaps and stalls, and compares what comes out.

cocotbext-axi's drivers would do this too, but too slowly: see docs/figures.md.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from numpy.typing import ArrayLike

from memrecode.sim.bench import CLOCK_NS, Checker, require

Beat = tuple[int, int]
"""`tdata` and `tlast`."""

PATIENCE = 20_000
_QUIET_CLOCKS = 64
_LONG_PAUSE_CLOCKS = 60
_LONG_PAUSE_SHARE = 0.01


@dataclass(frozen=True)
class Traffic:
    """The chance, at each clock, that the sender starts a gap and that the reader starts a stall.

    Most last one clock. A few are long, so that buffers run both empty and full. A reader that
    `waits` is ready only once it has seen `tvalid`, which AXI allows.
    """

    gaps: float = 0.0
    stalls: float = 0.0
    waits: bool = False


STEADY = Traffic()
GAPS = Traffic(gaps=0.3)
STALLS = Traffic(stalls=0.3, waits=True)
BOTH = Traffic(gaps=0.3, stalls=0.3)
TRAFFIC = {"steady": STEADY, "gaps": GAPS, "stalls": STALLS, "both": BOTH}


@dataclass(frozen=True)
class Timing:
    """The clock at which each beat went in, and at which each came out."""

    sent: list[int] = field(default_factory=list)
    received: list[int] = field(default_factory=list)


class StreamBench:
    """A block whose numbers take `in_bits` and `out_bits` of `tdata` each.

    A frame is a sequence of numbers that fills whole beats. The bench fails if no beat moves for
    `patience` clocks, if a stalled output changes, or if an output is unknown (X).
    """

    def __init__(
        self,
        dut: Any,
        check: Checker,
        *,
        in_bits: int = 8,
        out_bits: int = 8,
        patience: int = PATIENCE,
    ) -> None:
        self.dut, self.checker = dut, check
        self._in_bits, self._out_bits, self._patience = in_bits, out_bits, patience
        self._random = Random(0)

    async def start(self) -> None:
        """Start the clock, and reset the block."""
        Clock(self.dut.clk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
        self.dut.s_axis_tdata.value = self.dut.s_axis_tlast.value = 0
        await self.reset()

    async def reset(self) -> None:
        """Hold `rst` for a single clock."""
        dut = self.dut
        dut.s_axis_tvalid.value = dut.m_axis_tready.value = 0
        dut.rst.value = 1
        await ClockCycles(dut.clk, 1)
        dut.rst.value = 0

    async def check(
        self, frames: Sequence[ArrayLike], expected: Sequence[ArrayLike], traffic: Traffic = STEADY
    ) -> Timing:
        """Send `frames` back to back; exactly `expected` must come out (empty frames aside)."""
        beats = _beats(frames, self._in_bits, len(self.dut.s_axis_tdata))
        wanted = _beats(expected, self._out_bits, len(self.dut.m_axis_tdata))
        timing = await self._exchange(beats, wanted, traffic)
        self.checker.vectors += len(wanted)
        self.dut.m_axis_tready.value = 1
        for _ in range(_QUIET_CLOCKS):
            await RisingEdge(self.dut.clk)
            require(not self.dut.m_axis_tvalid.value, "more output than the model gives")
        return timing

    async def interrupt(self, frames: Sequence[ArrayLike], *, after: int) -> None:
        """Send only the first `after` beats of `frames`, ignoring the output, and then reset."""
        beats = _beats(frames, self._in_bits, len(self.dut.s_axis_tdata))
        await self._exchange(beats[:after], None, STALLS)
        await self.reset()

    async def _exchange(
        self, beats: list[Beat], wanted: list[Beat] | None, traffic: Traffic
    ) -> Timing:
        dut, timing = self.dut, Timing()
        inputs = dut.s_axis_tdata, dut.s_axis_tlast, dut.s_axis_tvalid, dut.m_axis_tready
        s_data, s_last, s_valid, m_ready = map(_driver, inputs)
        outputs = dut.m_axis_tdata, dut.m_axis_tlast, dut.m_axis_tvalid, dut.s_axis_tready
        m_data, m_last, m_valid, s_ready = map(_reader, outputs)
        sent, received, edge = timing.sent, timing.received, RisingEdge(dut.clk)
        clock = moved = gap_ends = stall_ends = 0
        offering = stalled = was_valid = False

        while len(sent) < len(beats) or len(received) < len(wanted or ()):
            if not offering:
                gap_ends = self._pause(clock, gap_ends, traffic.gaps)
                s_valid(offering := clock >= gap_ends and len(sent) < len(beats))
                # Between beats the data lines carry noise, which the block must ignore.
                data, last = beats[len(sent)] if offering else self._noise()
                s_data(data)
                s_last(last)
            stall_ends = self._pause(clock, stall_ends, traffic.stalls)
            m_ready(ready := clock >= stall_ends and (was_valid or not traffic.waits))
            await edge

            if offering and s_ready():
                sent.append(clock)
                offering, moved = False, clock
            if was_valid := bool(m_valid()):
                if wanted is not None:
                    _compare((m_data(), m_last()), wanted, len(received))
                stalled = not ready
                if ready:
                    received.append(clock)
                    moved = clock
            elif stalled:
                raise AssertionError(f"tvalid fell during a stall, at output beat {len(received)}")
            clock += 1
            if clock - moved >= self._patience:
                raise AssertionError(
                    f"timed out with {len(sent)} of {len(beats)} beats sent "
                    f"and {len(received)} of {len(wanted or ())} received"
                )
        s_valid(0)
        m_ready(0)
        return timing

    def _pause(self, clock: int, ends: int, chance: float) -> int:
        """The clock at which the present pause ends, after perhaps starting a new one."""
        if clock < ends or (draw := self._random.random()) >= chance:
            return ends
        return clock + (_LONG_PAUSE_CLOCKS if draw < chance * _LONG_PAUSE_SHARE else 1)

    def _noise(self) -> Beat:
        return self._random.getrandbits(self._in_bits), self._random.getrandbits(1)


def _driver(port: Any) -> Callable[[int], None]:
    """A function that sets `port`, unless it holds that value. Writes are costly in cocotb."""
    held = None

    def drive(value: int) -> None:
        nonlocal held
        if value != held:
            port.value = held = value

    return drive


def _reader(port: Any) -> Callable[[], int]:
    """A function that reads `port`. It skips cocotb's value objects, which are costly too."""
    bits = port._handle.get_signal_val_binstr

    def read() -> int:
        try:
            return int(bits(), 2)
        except ValueError:
            raise AssertionError(f"{port._name} is unknown: {bits()}") from None

    return read


def _beats(frames: Sequence[ArrayLike], number_bits: int, tdata_bits: int) -> list[Beat]:
    shifts = np.arange(0, tdata_bits, number_bits)
    beats: list[Beat] = []
    for frame in frames:
        numbers = np.asarray(frame, dtype=np.int64).reshape(-1, len(shifts))
        words = ((numbers & ((1 << number_bits) - 1)) << shifts).sum(axis=1).tolist()
        beats += [(word, int(index == len(words))) for index, word in enumerate(words, 1)]
    return beats


def _compare(beat: Beat, wanted: list[Beat], index: int) -> None:
    require(index < len(wanted), "more output than the model gives")
    if beat != wanted[index]:
        ends = [-1] + [place for place, (_, last) in enumerate(wanted[:index]) if last]
        raise AssertionError(
            f"output frame {len(ends) - 1}, beat {index - ends[-1] - 1}: tdata and tlast are "
            f"{beat[0]:#x} and {beat[1]}; the model gives {wanted[index][0]:#x} and "
            f"{wanted[index][1]}"
        )
