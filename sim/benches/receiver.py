"""The whole receiver against `model.receiver.link.reference_buffer`."""

from typing import Any

import numpy as np

from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.code import sent_places
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.receiver.link.framing import steps_reached
from memrecode.model.receiver.link.interleaver import interleave
from memrecode.model.receiver.link.reference_buffer import decoder_input
from memrecode.model.receiver.link.windowed import added_steps, windowed_decode
from memrecode.model.support.arrays import Ints
from memrecode.rtl.llr.deinterleaver import DeinterleaverControl
from memrecode.rtl.llr.depuncturer import pattern_word
from memrecode.sim.bench import Checker, built, require
from memrecode.sim.benches.decoding import counting_mismatches
from memrecode.sim.benches.llr_memory import FRAME_BITS, USUAL_BITS, MemoryBench, cases
from memrecode.sim.benches.streams import BOTH, STEADY, Timing, Traffic
from memrecode.sim.benches.viterbi_cases import random_code_words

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
        self._decoded: list[Ints] = []
        if self.code.puncture:
            dut.pattern.value = pattern_word(self.code)

    def model(self, frames: list[Ints]) -> list[Any]:
        self._decoded[:] = (decoder_input(self.reference, f, self.delta, self.code) for f in frames)
        return [windowed_decode(self.code, llrs) for llrs in self._decoded]

    async def check(self, frames: list[Ints], traffic: Traffic = STEADY) -> Timing:
        async with counting_mismatches(self.stream, _OPTIONS, self._decoded):
            return await super().check(frames, traffic)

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
        await self.start_at_full_rate()
        longest = (self.buffer.depth - DeinterleaverControl.LATENCY) // 2
        fitting = longest * self.buffer.lanes
        steps = min(USUAL_BITS + self.code.tail_bits, steps_reached(self.code, fitting + 1) - 1)
        beats = self.beats(steps - self.code.tail_bits)
        timing = await self.check(self.frames(*[beats] * 5))
        decoding = (steps + added_steps(self.code)) * _CLOCKS_PER_STEP
        if added_steps(self.code) or self.code.puncture:
            # No buffer lies between the blocks, so at times each waits for the other.
            slowest = max(np.diff(np.reshape(timing.received, (5, -1))[:, -1]))
            limit = max(beats, DeinterleaverControl.MIN_CLOCKS) + decoding + 2 * self.pause
            require(slowest <= limit, f"a frame of {beats} beats took {slowest} clocks")
        else:
            self.check_pace(timing, 5, max(beats, decoding, DeinterleaverControl.MIN_CLOCKS))

    def _sent(self, size: int) -> Ints:
        """`size` bits as on the air. They are a code word if a frame can have that size."""
        bits = max(steps_reached(self.code, size) - self.code.tail_bits, 1)
        coded = random_code_words(self.code, (bits,), self.random)
        return interleave(np.resize(coded[sent_places(self.code, len(coded))], size))

    def _noisy(self, size: int) -> Ints:
        """Soft values that use the quantizer's whole range, whatever its gain."""
        received = 1 - 2 * self._sent(size) + _SIGMA * self.random.standard_normal(size)
        quantizer = self.buffer.quantizer
        return _FIXED.soft_codes(received * quantizer.limit / (2 * quantizer.gain))


_OWN = ("extreme_inputs", "early_last", "other_deltas", "full_rate")
globals().update(cases(ReceiverBench, *_OWN, *(["overflow"] if _LONG_FRAMES else [])))
