"""The tester's speed on each board, from its routed clock and simulated clocks, and when virtual.

Usage: python scripts/benchmarks/board.py [--no-build] [BOARD…]
"""

import argparse
import resource
import time

from memrecode.boards.bitstream import build_bitstream
from memrecode.boards.board import receiver_parameters
from memrecode.boards.catalog import find_board
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.model.tester import reference
from memrecode.model.tester.config import MemorySetup, ReceiverParameters, Run
from memrecode.sim.virtual.board import VirtualBoard

CLOCKS = 1_000_000


def simulate(parameters: ReceiverParameters) -> float:
    """Print the virtual board's speed, and return the decoded bits per clock."""
    design = paper_design()
    assert design.llr
    frames = CLOCKS * parameters.acs // parameters.code.states // 512
    memory = MemorySetup(design=design, faults=CellFaults.stuck_at(0.1))
    run = Run(memory=memory, channel=design.llr, frames=frames)
    with VirtualBoard.of(parameters) as board, board.driver() as driver:
        started, cpu_started = time.perf_counter(), cpu_seconds()
        counts = driver.run(run)
    seconds, cpu, bits = time.perf_counter() - started, cpu_seconds() - cpu_started, frames * 504
    if counts != reference.count(parameters, run):
        raise SystemExit("the virtual board and its reference model differ")
    print(
        f"  virtual, set-up included: {bits / seconds:,.0f} bit/s, {bits / cpu:,.0f} per CPU second"
    )
    print(f"  {bits:,} bits in {board.busy_clocks:,} clocks")
    return bits / board.busy_clocks


def cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("boards", nargs="*", default=["icebreaker", "ulx3s"])
    parser.add_argument("--no-build", action="store_true", help="only simulate")
    arguments = parser.parse_args()
    for name in arguments.boards:
        board = find_board(name)
        print(f"{name}: {receiver_parameters(board)}")
        bits_per_clock = simulate(receiver_parameters(board))
        if not arguments.no_build:
            built = build_bitstream(board)
            print(f"  routed for {built.report.fmax_mhz:.1f} MHz, clocked at {built.clock_mhz:g}")
            print(f"  {bits_per_clock * built.clock_mhz:.2f} Mbit/s")
            print(f"  { {name: count for name, count in built.report.used.items() if count} }")


if __name__ == "__main__":
    main()
