"""The whole receiver against `receive`."""

from typing import Any

import numpy as np

from model.arrays import Ints
from model.faults.channels import CellFaults
from model.link.fixed_point import FixedPoint
from model.link.interleaver import interleave
from model.link.receiver_twin import receive
from rtl.llr.deinterleaver import Deinterleaver
from sim.bench import Checker, built
from sim.benches.llr_memory import FRAME_BITS, USUAL_BITS, MemoryBench, cases
from sim.benches.streams import BOTH, STEADY

_FIXED = FixedPoint()
# Noisy enough that paths compete and some bits come out wrong, whatever the design's SNR.
_SIGMA = 0.8
_, _OPTIONS = built()
_CLOCKS_PER_STEP = _OPTIONS.code.states // (_OPTIONS.acs or _OPTIONS.code.states)
# Long frames would take a far folded decoder minutes. The de-interleaver's bench has them too.
_LONG_FRAMES = _CLOCKS_PER_STEP <= 8


class ReceiverBench(MemoryBench):
    in_bits = _FIXED.soft_bits
    frame_bits = FRAME_BITS if _LONG_FRAMES else FRAME_BITS[:-1]

    def __init__(self, dut: Any, check: Checker) -> None:
        super().__init__(dut, check)
        dut.delta.value = self.delta = _FIXED.delta_code(self.buffer.quantizer.delta)

    def model(self, frames: list[Ints]) -> list[Any]:
        return [receive(self.twin, frame, self.delta, self.code) for frame in frames]

    def frames(self, *beats: int) -> list[Ints]:
        return [self._noisy(count * self.buffer.lanes) for count in beats]

    async def extreme_inputs(self) -> None:
        """All ties, long runs at both ends of the range, and a full-scale code word."""
        await self.start(CellFaults())
        size = self.beats(USUAL_BITS) * self.buffer.lanes
        lowest, highest = _FIXED.soft_range[0], _FIXED.soft_range[-1]
        frames = [np.full(size, soft) for soft in (0, highest, lowest)]
        frames.append(np.where(self._sent(size), lowest, highest))
        frames.append(self.random.choice([lowest, highest], size))
        for traffic in (STEADY, BOTH):
            await self.check(frames, traffic)

    async def early_last(self) -> None:
        """Frames that end before their tail is complete, each followed by a sound one."""
        await self.start()
        lengths = [length for short in range(1, self.beats(2)) for length in (short, self.beats(9))]
        for traffic in (STEADY, BOTH):
            await self.check(self.frames(*lengths), traffic)

    async def other_deltas(self) -> None:
        await self.start()
        for delta in (0, self.delta // 3, (1 << _FIXED.delta_bits) - 1):
            self.dut.delta.value = self.delta = delta
            await self.check(self.frames(self.beats(100)))

    async def full_rate(self) -> None:
        """The usual frames, or shorter ones in a small memory, at the decoder's own pace."""
        await self.start()
        fitting = (self.buffer.depth - Deinterleaver.LATENCY) // 2 * self.buffer.lanes
        steps = min(USUAL_BITS + self.code.tail_bits, fitting // self.code.outputs)
        beats = self.beats(steps - self.code.tail_bits)
        timing = await self.check(self.frames(*[beats] * 5))
        self.check_pace(timing, 5, max(beats, steps * _CLOCKS_PER_STEP, Deinterleaver.MIN_CLOCKS))

    def _sent(self, size: int) -> Ints:
        """`size` bits as on the air. They are a code word if a frame can have that size."""
        bits = self.random.integers(2, size=max(size // self.code.outputs - self.code.tail_bits, 1))
        return interleave(np.resize(self.code.encode(bits), size)).astype(np.int64)

    def _noisy(self, size: int) -> Ints:
        """Soft values that use the quantizer's whole range, whatever its gain."""
        received = 1 - 2 * self._sent(size) + _SIGMA * self.random.standard_normal(size)
        quantizer = self.buffer.quantizer
        return _FIXED.soft_codes(received * quantizer.limit / (2 * quantizer.gain))


_OWN = ("extreme_inputs", "early_last", "other_deltas", "full_rate")
globals().update(cases(ReceiverBench, *_OWN, *(["overflow"] if _LONG_FRAMES else [])))
