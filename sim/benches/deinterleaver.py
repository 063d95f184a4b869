"""The de-interleaver against `ReferenceBuffer.deinterleave`."""

from typing import Any

from memrecode.model.receiver.link.interleaver import COLUMN_ORDER
from memrecode.model.support.arrays import Ints
from memrecode.rtl.llr.deinterleaver import DeinterleaverControl
from memrecode.rtl.llr.receiver import receiver_lanes
from memrecode.sim.bench import Checker, require
from memrecode.sim.benches.llr_memory import USUAL_BITS, MemoryBench, cases
from memrecode.sim.benches.streams import BOTH, STEADY


class DeinterleaverBench(MemoryBench):
    def __init__(self, dut: Any, check: Checker) -> None:
        super().__init__(dut, check)
        lanes, code = self.buffer.lanes, self.code
        require(
            lanes == receiver_lanes(code), f"it takes {lanes} LLRs a beat, unlike the code {code}"
        )

    def model(self, frames: list[Ints]) -> list[Ints]:
        return [self.reference.deinterleave(frame) for frame in frames]

    async def every_remainder(self) -> None:
        """Every filling of the interleaver's last line, after none, one and two whole lines."""
        await self.start()
        lengths = range(1, 3 * len(COLUMN_ORDER) // self.buffer.lanes + 1)
        for traffic in (STEADY, BOTH):
            await self.check(self.frames(*self.random.permutation(lengths)), traffic)

    async def full_rate(self) -> None:
        """The shortest frames with a beat a clock, and the usual ones, as far as they fit."""
        await self.start_at_full_rate()
        longest = (self.buffer.depth - DeinterleaverControl.LATENCY) // 2 - self.pause
        for wanted in (DeinterleaverControl.MIN_CLOCKS, self.beats(USUAL_BITS)):
            beats = min(wanted, longest)
            timing = await self.check(self.frames(*[beats] * 5))
            self.check_pace(timing, 5, max(beats, DeinterleaverControl.MIN_CLOCKS))
            if beats >= DeinterleaverControl.MIN_CLOCKS:
                clocks = timing.sent[-1] - timing.sent[0] + 1
                self.checker.equal(clocks, 5 * beats + 4 * self.pause, "input clocks")
            # After a shorter frame, the first read may wait for the next frame to settle.
            if not self.pause or beats >= DeinterleaverControl.MIN_CLOCKS:
                waited = timing.received[0] - timing.sent[beats - 1]
                self.checker.equal(
                    waited, DeinterleaverControl.LATENCY + self.memory_latency, "the latency"
                )


_OWN = ("overflow", "every_remainder", "full_rate")
globals().update(cases(DeinterleaverBench, *_OWN, if_verified=("clocks_of_retries",)))
