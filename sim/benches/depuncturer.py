"""The de-puncturer against `depuncture`, under the code's own pattern and others."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.link.framing import depuncture
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError
from memrecode.rtl.llr.depuncturer import pattern_word
from memrecode.sim.bench import Checker, bench, built
from memrecode.sim.benches.streams import STEADY, TRAFFIC, StreamBench

_DESIGN, _OPTIONS = built()
_CODE, _WORD = _OPTIONS.code, _DESIGN.word
_RANDOM = np.random.default_rng(1)
_LATENCY = 2


def _codes(pattern_bits: int) -> list[ConvolutionalCode]:
    """The build's, the unpunctured one, and random ones of each period up to the longest."""
    codes, outputs = [_CODE, replace(_CODE, puncture="")], _CODE.outputs
    for steps in [*range(1, 9), pattern_bits // outputs] * 2:
        sent = _RANDOM.random((steps, outputs)) < 0.6
        sent[range(steps), _RANDOM.integers(outputs, size=steps)] = True
        with suppress(InputError):  # It is catastrophic.
            codes.append(replace(_CODE, puncture="".join(map(str, sent.ravel().astype(int)))))
    return codes


def _frame(length: int) -> Ints:
    return _RANDOM.integers(_WORD.minimum, _WORD.maximum + 1, length)


async def _offer_patterns(dut: Any, codes: list[ConvolutionalCode]) -> None:
    """Each frame's pattern until its first beat has gone in, and then noise until its last."""
    for code in codes:
        dut.pattern.value, ended = pattern_word(code), False
        while not ended:
            await RisingEdge(dut.clk)
            if dut.s_axis_tvalid.value and dut.s_axis_tready.value:
                dut.pattern.value = int(_RANDOM.integers(1 << 32))
                ended = bool(dut.s_axis_tlast.value)


@bench()
async def a_pattern_for_each_frame(dut: Any, check: Checker) -> None:
    streams = StreamBench(dut, check)
    await streams.start()
    for traffic in TRAFFIC.values():
        codes = _codes(len(dut.pattern)) * 2
        frames = [_frame(int(_RANDOM.integers(1, 10 + 2 * len(code.puncture)))) for code in codes]
        cocotb.start_soon(_offer_patterns(dut, codes))
        await streams.check(frames, list(map(depuncture, codes, frames)), traffic)


@bench()
async def full_rate_after_a_reset_in_mid_frame(dut: Any, check: Checker) -> None:
    streams = StreamBench(dut, check)
    dut.pattern.value = pattern_word(_CODE)
    await streams.start()
    for after in range(1, 6):
        await streams.interrupt([_frame(9)], after=after)
        frames = [_frame(length) for length in (100, 1, 2, 31)]
        timing = await streams.check(frames, [depuncture(_CODE, f) for f in frames], STEADY)
        check.equal(timing.sent[-1] - timing.sent[0] + 1, len(timing.sent), "clocks of input")
        check.equal(timing.received[-1] - timing.sent[-1], _LATENCY, "the latency")
