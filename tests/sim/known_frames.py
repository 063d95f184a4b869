"""A bench that sends given LLRs under given patterns, and expects given bits."""

from memrecode.sim.bench import bench, settings
from memrecode.sim.benches.streams import BOTH, StreamBench


@bench()
async def known_frames(dut, check):
    streams = StreamBench(dut, check)
    await streams.start()
    for pattern, llrs, bits in settings()["frames"]:
        dut.pattern.value = pattern
        await streams.check([llrs], [bits], BOTH)
