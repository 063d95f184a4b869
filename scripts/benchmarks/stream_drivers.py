"""The benches' stream driver beside cocotbext-axi's, on the quantizer, in time per clock.

Install cocotbext-axi first. The simulator imports this same file as its bench.
"""

import time
from itertools import repeat
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from cocotb.simtime import get_sim_time
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.receiver.mappings.named import PAPER_CHANNEL, mapping_design
from memrecode.rtl.export.blocks import blocks
from memrecode.rtl.export.options import BuildOptions
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.bench import CLOCK_NS, Checker, bench, settings, start
from memrecode.sim.benches.streams import TRAFFIC, StreamBench, Traffic
from memrecode.sim.runner import run_bench

FIXED, QUANTIZER = FixedPoint(), PAPER_CHANNEL.quantizer
DELTA = FIXED.delta_code(QUANTIZER.delta)
FRAME = np.array(FIXED.soft_range)
EXPECTED = FIXED.quantize(QUANTIZER, FRAME, DELTA)


async def ours(dut: Any, check: Checker, traffic: Traffic) -> None:
    await StreamBench(dut, check, in_bits=FIXED.soft_bits).check([FRAME], [EXPECTED], traffic)


async def theirs(dut: Any, check: Checker, traffic: Traffic) -> None:
    """It does less: it neither times each beat nor checks that a stalled output holds still."""
    random = Random(0)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, byte_lanes=1)
    for end, share in ((source, traffic.gaps), (sink, traffic.stalls)):
        end.log.setLevel("WARNING")
        if share:
            end.set_pause_generator(random.random() < chance for chance in repeat(share))
    await source.send((FRAME % (1 << FIXED.soft_bits)).tolist())
    check.equal(list((await sink.recv()).tdata) == (EXPECTED % 256).tolist(), True, "the frame")


DRIVERS = {"ours": ours, "cocotbext-axi": theirs}


@bench()
async def timed(dut: Any, check: Checker) -> None:
    await start(dut, delta=DELTA, s_axis_tvalid=0, m_axis_tready=0)
    driver, traffic = DRIVERS[settings()["driver"]], TRAFFIC[settings()["traffic"]]
    began = time.process_time()
    await driver(dut, check, traffic)
    clocks = get_sim_time("ns") / CLOCK_NS
    Path(settings()["result"]).write_text(str((time.process_time() - began) / clocks * 1e6))


def main() -> None:
    make = blocks(mapping_design("twos", PAPER_CHANNEL, CellFaults()), BuildOptions())["quantizer"]
    text = verilog(make(), "top")

    def microseconds(driver: str, traffic: str) -> float:
        with workspace() as folder:
            given = {"driver": driver, "traffic": traffic, "result": str(folder / "time")}
            run_bench(text, "top", Path(__file__).stem, settings=given)
            return float((folder / "time").read_text())

    for traffic in ("steady", "both"):
        own, other = (microseconds(driver, traffic) for driver in DRIVERS)
        print(f"{traffic}: ours {own:.0f} µs, cocotbext-axi {other:.0f} µs, {other / own:.2f}×")


if __name__ == "__main__":
    main()
