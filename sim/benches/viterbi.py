"""The bench of `PREFIX_viterbi`: every bit against the windowed twin."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from model.arrays import Ints
from model.link.windowed import traceback_depth, windowed_decode
from rtl.viterbi.geometry import Geometry
from rtl.viterbi.survivors import latency
from sim.bench import Checker, bench, built, require
from sim.benches.streams import BOTH, GAPS, STALLS, STEADY, StreamBench, Timing, Traffic
from sim.benches.viterbi_cases import LONG_FRAME_BITS, decoder_cases, noisy_frames

_DESIGN, _OPTIONS = built()
_CODE, _LLR_BITS = _OPTIONS.code, _DESIGN.layout.word.bits
_GEOMETRY = Geometry(_CODE, _LLR_BITS, _OPTIONS.acs or _CODE.states)
_WINDOW = 2 * traceback_depth(_CODE)
# A decoder that is folded far gets a shorter long frame, to keep the bench to seconds.
_CASES = decoder_cases(
    _CODE, _LLR_BITS, long_frame_bits=min(LONG_FRAME_BITS, 8 * LONG_FRAME_BITS // _GEOMETRY.phases)
)
_EVERY_FRAME = [frame for frames in _CASES.values() for frame in frames]


async def _started(dut: Any, check: Checker) -> StreamBench:
    streams = StreamBench(dut, check)
    await streams.start()
    return streams


async def _compare(streams: StreamBench, frames: Sequence[Ints], traffic: Traffic) -> Timing:
    return await streams.check(frames, [windowed_decode(_CODE, frame) for frame in frames], traffic)


@bench()
async def full_rate(dut: Any, check: Checker) -> None:
    streams = await _started(dut, check)
    for name, frames in _CASES.items():
        timing = await _compare(streams, frames, STEADY)
        check.equal(max(np.diff(timing.sent)), _GEOMETRY.phases, f"clocks per step, in {name}")
        waited = timing.received[-1] - timing.sent[-1]
        require(waited <= latency(_GEOMETRY), f"the last bit of {name} took {waited} clocks")


@bench()
async def gaps_and_stalls(dut: Any, check: Checker) -> None:
    streams = await _started(dut, check)
    for traffic in (GAPS, STALLS, BOTH) if _GEOMETRY.phases == 1 else (BOTH,):
        await _compare(streams, _EVERY_FRAME, traffic)


@bench()
async def reset_in_mid_frame(dut: Any, check: Checker) -> None:
    streams, random = await _started(dut, check), np.random.default_rng(1)
    # In the opening steps, before the first traceback, during it, and while its bits go out.
    for steps in (1, _CODE.tail_bits + 3, _WINDOW + _CODE.tail_bits + 8, 2 * _WINDOW):
        await streams.interrupt(
            [noisy_frames(_CODE, _LLR_BITS, (2 * _WINDOW,), random)], after=steps
        )
        await _compare(streams, [noisy_frames(_CODE, _LLR_BITS, (33,), random)], STEADY)
