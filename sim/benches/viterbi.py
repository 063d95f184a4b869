"""The bench of `PREFIX_viterbi`: every bit against the windowed reference."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from memrecode.model.receiver.link.code import TAIL_BITING, TRUNCATED
from memrecode.model.receiver.link.windowed import added_steps, traceback_depth, windowed_decode
from memrecode.model.support.arrays import Ints
from memrecode.rtl.viterbi.decoder import frame_latency
from memrecode.rtl.viterbi.geometry import Geometry
from memrecode.sim.bench import Checker, bench, built, require, settings
from memrecode.sim.benches.decoding import counting_mismatches, patience
from memrecode.sim.benches.streams import BOTH, GAPS, STALLS, STEADY, StreamBench, Timing, Traffic
from memrecode.sim.benches.viterbi_cases import LONG_FRAME_BITS, decoder_cases, noisy_frames

_DESIGN, _OPTIONS = built()
_CODE, _LLR_BITS = _OPTIONS.code, _DESIGN.word.bits
_GEOMETRY = Geometry(_CODE, _LLR_BITS, _OPTIONS.acs or _CODE.states)
_PHASES, _LATENCY = _GEOMETRY.phases, frame_latency(_GEOMETRY, _OPTIONS.llr_depth)
_WINDOW = 2 * traceback_depth(_CODE)
_IS_STORED = _CODE.termination == TAIL_BITING
# A decoder that is folded far gets a shorter long frame, to keep the bench to seconds.
_LONG = settings().get("long_frame_bits", min(LONG_FRAME_BITS, 8 * LONG_FRAME_BITS // _PHASES))
_CASES = decoder_cases(_CODE, _LLR_BITS, long_frame_bits=_LONG)
_EVERY_FRAME = [frame for frames in _CASES.values() for frame in frames]


async def _started(dut: Any, check: Checker) -> StreamBench:
    streams = StreamBench(dut, check, patience=patience(_OPTIONS))
    await streams.start()
    return streams


async def _compare(streams: StreamBench, frames: Sequence[Ints], traffic: Traffic) -> Timing:
    kept = [frame[: _OPTIONS.llr_depth * _CODE.outputs if _IS_STORED else None] for frame in frames]
    async with counting_mismatches(streams, _OPTIONS, kept):
        return await streams.check(frames, [windowed_decode(_CODE, each) for each in kept], traffic)


def _noisy(*lengths: int) -> list[Ints]:
    random = np.random.default_rng(lengths)
    return [noisy_frames(_CODE, _LLR_BITS, (length,), random) for length in lengths]


@bench(cycles=1 << 32)
async def full_rate(dut: Any, check: Checker) -> None:
    streams = await _started(dut, check)
    for name, frames in _CASES.items():
        timing = await _compare(streams, frames, STEADY)
        if not _IS_STORED:
            clocks = _PHASES * (len(timing.sent) - 1 + (len(frames) - 1) * added_steps(_CODE))
            check.equal(timing.sent[-1] - timing.sent[0], clocks, f"clocks of input, in {name}")
        waited = timing.received[-1] - timing.sent[-1]
        require(waited <= _LATENCY, f"the last bit of {name} took {waited} clocks")


if _CODE.termination == TRUNCATED:

    @bench(cycles=1 << 32)
    async def endless_stream(dut: Any, check: Checker) -> None:
        """No bit waits for the frame's end."""
        timing = await _compare(await _started(dut, check), _noisy(6 * _WINDOW), STEADY)
        waited = max(np.subtract(timing.received, timing.sent))
        require(waited <= _WINDOW * _PHASES + _LATENCY, f"a bit took {waited} clocks")


if _IS_STORED:

    @bench(cycles=1 << 32)
    async def stored_frames(dut: Any, check: Checker) -> None:
        """Their pace, and then a frame that just fits and one that does not."""
        streams, bits = await _started(dut, check), 40
        starts = (await _compare(streams, _noisy(*[bits] * 6), STEADY)).sent[::bits]
        check.equal(
            starts[-1] - starts[-2], (bits + added_steps(_CODE)) * _PHASES, "a frame's clocks"
        )
        # A long frame would take a far folded decoder minutes.
        for excess in (0, 3) if _OPTIONS.llr_depth * _PHASES <= 1 << 16 else ():
            await _compare(streams, _noisy(9, _OPTIONS.llr_depth + excess, 9), STEADY)
            check.equal(dut.overflow.value, bool(excess), "overflow")


@bench(cycles=1 << 32)
async def gaps_and_stalls(dut: Any, check: Checker) -> None:
    streams = await _started(dut, check)
    for traffic in (GAPS, STALLS, BOTH) if _PHASES == 1 else (BOTH,):
        await _compare(streams, _EVERY_FRAME, traffic)


@bench(cycles=1 << 32)
async def reset_in_mid_frame(dut: Any, check: Checker) -> None:
    streams, random = await _started(dut, check), np.random.default_rng(1)
    # In the opening steps, before the first traceback, during it, and while its bits go out.
    for steps in (1, _CODE.memory + 3, _WINDOW + _CODE.memory + 8, 2 * _WINDOW):
        await streams.interrupt(
            [noisy_frames(_CODE, _LLR_BITS, (2 * _WINDOW,), random)], after=steps
        )
        await _compare(streams, [noisy_frames(_CODE, _LLR_BITS, (33,), random)], STEADY)
