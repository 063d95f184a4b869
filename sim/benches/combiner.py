"""The combiner against `ReferenceBuffer.combine`."""

from typing import Any

import numpy as np

from memrecode.model.memory.faults import CellFaults
from memrecode.model.support.arrays import Ints
from memrecode.sim.bench import Checker
from memrecode.sim.benches.llr_memory import USUAL_BITS, MemoryBench, cases
from memrecode.sim.benches.streams import BOTH


class CombinerBench(MemoryBench):
    def __init__(self, dut: Any, check: Checker) -> None:
        # The sum of two 8-bit LLRs takes two bytes.
        self.out_bits = len(dut.m_axis_tdata) * self.in_bits // len(dut.s_axis_tdata)
        super().__init__(dut, check)

    def model(self, frames: list[Ints]) -> list[Ints]:
        return list(map(self.reference.combine, frames[::2], frames[1::2]))

    def frames(self, *beats: int) -> list[Ints]:
        return super().frames(*np.repeat(beats, 2))

    def beats(self, bits: int) -> int:
        return -(-bits // self.buffer.lanes)

    async def extreme_sums(self) -> None:
        """Every stored word, with zero and with both ends of the range."""
        await self.start(CellFaults())
        word = self.buffer.quantizer.word
        stored = np.repeat(np.arange(word.minimum, word.maximum + 1), self.buffer.lanes)
        for fresh in (word.minimum, 0, word.maximum):
            await self.check([stored, np.full_like(stored, fresh)])

    async def unequal_copies(self) -> None:
        await self.start(CellFaults(stuck0=0.1, flip=0.1))
        await self.check(super().frames(40, 10, 10, 40, 1, 2, 2, 1, 1, 1, 30, 30), BOTH)

    async def full_rate(self) -> None:
        await self.start_at_full_rate()
        beats = self.beats(USUAL_BITS)
        timing = await self.check(self.frames(*[beats] * 3))
        self.check_pace(timing, 3, 2 * beats)
        waited = timing.received[0] - timing.sent[beats]
        self.checker.equal(waited, self.memory_latency, "the latency")


_OWN = ("overflow", "extreme_sums", "unequal_copies", "full_rate")
globals().update(cases(CombinerBench, *_OWN, if_verified=("clocks_of_retries",)))
