"""What the benches of the decoder and of the receiver share."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from cocotb.triggers import RisingEdge

from memrecode.model.receiver.link.windowed import Mismatches, count_mismatches, traceback_depth
from memrecode.model.support.arrays import Ints
from memrecode.rtl.export.options import BuildOptions
from memrecode.rtl.viterbi.mismatches import COUNTER_BITS
from memrecode.sim.benches.streams import PATIENCE, StreamBench


def patience(options: BuildOptions) -> int:
    """The clocks for which no beat need move, as a folded decoder fills its window."""
    code = options.code
    return PATIENCE + 4 * traceback_depth(code) * code.states // (options.acs or code.states)


@asynccontextmanager
async def counting_mismatches(
    streams: StreamBench, options: BuildOptions, frames: Sequence[Ints]
) -> AsyncIterator[None]:
    """Any mismatch counter must grow by the model's counts for the decoder's `frames`.

    Those are looked at only afterwards.
    """
    if not options.mismatch_counter:
        yield
        return
    await RisingEdge(streams.dut.clk)  # so that a reset has taken effect
    before = {name: int(getattr(streams.dut, name).value) for name in Mismatches._fields}
    yield
    counts = [count_mismatches(options.code, frame) for frame in frames]
    for name, start in before.items():
        total = start + sum(getattr(each, name) for each in counts)
        streams.checker.equal(getattr(streams.dut, name).value, total % 2**COUNTER_BITS, name)
