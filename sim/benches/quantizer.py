"""The quantizer against `FixedPoint.quantize`."""

from typing import Any, cast

import numpy as np

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.support.arrays import Ints
from memrecode.rtl.llr.quantizer import FixedPointQuantizer
from memrecode.sim.bench import Checker, bench, built
from memrecode.sim.benches.llr_memory import FRAME_BITS
from memrecode.sim.benches.streams import STEADY, TRAFFIC, StreamBench, Timing, Traffic

_FIXED = FixedPoint()
_EVERY_INPUT = np.array(_FIXED.soft_range)


class QuantizerBench:
    def __init__(self, dut: Any, check: Checker) -> None:
        self.dut, self.stream = dut, StreamBench(dut, check, in_bits=_FIXED.soft_bits)
        self.quantizer = cast(LlrChannel, built()[0].llr).quantizer
        self.own_delta = _FIXED.delta_code(self.quantizer.delta)
        self.random = np.random.default_rng(1)

    async def check(self, frames: list[Ints], delta: int, traffic: Traffic = STEADY) -> Timing:
        self.dut.delta.value = delta
        expected = [_FIXED.quantize(self.quantizer, frame, delta) for frame in frames]
        return await self.stream.check(frames, expected, traffic)

    def frames(self, *lengths: int) -> list[Ints]:
        spread = self.quantizer.limit / self.quantizer.gain
        return [_FIXED.soft_codes(self.random.normal(0, spread, length)) for length in lengths]


@bench()
async def every_input(dut: Any, check: Checker) -> None:
    block = QuantizerBench(dut, check)
    await block.stream.start()
    timing = await block.check([_EVERY_INPUT], block.own_delta)
    check.equal(timing.received[0] - timing.sent[0], FixedPointQuantizer.LATENCY, "the latency")
    check.equal(timing.received[-1] - timing.received[0] + 1, _EVERY_INPUT.size, "clocks of output")


@bench()
async def both_sides_of_every_threshold(dut: Any, check: Checker) -> None:
    """For δ at its ends, with each single bit set (where halves are exact), and at random."""
    block = QuantizerBench(dut, check)
    await block.stream.start()
    limit = 1 << _FIXED.delta_bits
    single_bits = [1 << bit for bit in range(_FIXED.delta_bits)]
    for delta in (0, limit - 1, *single_bits, *block.random.integers(limit, size=30).tolist()):
        steps = np.flatnonzero(np.diff(_FIXED.quantize(block.quantizer, _EVERY_INPUT, delta)))
        scattered = block.random.integers(_EVERY_INPUT.size, size=20)
        await block.check([_EVERY_INPUT[[0, -1, *steps, *(steps + 1), *scattered]]], delta)


@bench()
async def every_length_and_reset(dut: Any, check: Checker) -> None:
    block = QuantizerBench(dut, check)
    await block.stream.start()
    for traffic in TRAFFIC.values():
        await block.check(block.frames(*FRAME_BITS), block.own_delta, traffic)
        await block.stream.interrupt(block.frames(100), after=50)
