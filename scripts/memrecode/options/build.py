"""The options that shape the Verilog, and that say where it goes and what simulates it."""

from dataclasses import replace
from pathlib import Path

import click

from memrecode.options.group import Topic, option, option_group
from memrecode.rtl.export.options import BuildOptions
from memrecode.sim.runner import SIMULATORS, check_simulator

DEFAULT_FOLDER = Path("memrecode-out")

output_folder_option = option(
    "-o",
    "--output",
    "folder",
    type=Path,
    metavar="DIR",
    default=DEFAULT_FOLDER,
    help="Write the files to this folder.",
)


def without_sizes(build: BuildOptions) -> BuildOptions:
    """A row's design holds them itself, in its memory."""
    return replace(build, depth=BuildOptions.depth, read_latency=BuildOptions.read_latency)


def _installed(context: click.Context, option: click.Parameter, simulator: str) -> str:
    """Fail before the search, and before a failure page takes an earlier report's place."""
    if context.command.name != "compare":  # It takes the options of `run`, and simulates nothing.
        check_simulator(simulator)
    return simulator


simulator_option = Topic.HARDWARE.option(
    "--simulator",
    type=click.Choice(SIMULATORS),
    default=SIMULATORS[0],
    callback=_installed,
    help="Check the Verilog under this simulator. Verilator comes with memrecode. Icarus must be "
    "installed, and also finds unknown (X) values.",
)

build_options = option_group(
    "build",
    BuildOptions,
    Topic.HARDWARE.option(
        "--name",
        default=BuildOptions.name,
        metavar="PREFIX",
        help="Begin the name of each Verilog module and file with this prefix.",
    ),
    option(
        "--depth",
        default=BuildOptions.depth,
        help="The memory holds this many words.",
    ),
    Topic.HARDWARE.option(
        "--lanes",
        default=BuildOptions.lanes,
        help="Each row of the memory holds this many words.",
    ),
    Topic.HARDWARE.option(
        "--read-latency",
        default=BuildOptions.read_latency,
        help="Your SRAM macro, which PREFIX_wrapper drives, returns its data this many clocks "
        "after a read.",
    ),
    Topic.HARDWARE.option(
        "--counters/--no-counters",
        default=BuildOptions.counters,
        help="Let the wrapper of a verified writer count its retries and inexact writes.",
    ),
    Topic.RECEIVER.option(
        "--llr-depth",
        default=BuildOptions.llr_depth,
        help="Give each memory of LLRs this many rows, a power of two. A frame takes a row for "
        "each transfer on its stream.",
    ),
    Topic.RECEIVER.option(
        "--acs",
        type=int,
        help="Give the Viterbi decoder this many add-compare-select units, a power of two from 4 "
        "up. With fewer, it is smaller and slower. [default: one for each state]",
    ),
    Topic.RECEIVER.option(
        "--cost-registers/--no-cost-registers",
        default=BuildOptions.cost_registers,
        help="Give each adder of the Viterbi decoder a register for its branch cost. That is "
        "faster on an FPGA, and larger.",
    ),
    Topic.RECEIVER.option(
        "--mismatch-counter",
        is_flag=True,
        help="Add a counter of the LLRs that disagree with the decoded bits. It shows whether the "
        "receiver is in lock, and how good the channel is.",
    ),
)
