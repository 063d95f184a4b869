"""`memrecode board`: fault-injection experiments on an FPGA, real or simulated."""

from pathlib import Path

import click
from serial.tools import list_ports

from memrecode.boards.bitstream import Bitstream
from memrecode.boards.board import Board
from memrecode.boards.catalog import BOARDS, find_board
from memrecode.boards.host.engine import BoardEngine, check_points
from memrecode.boards.programmer import (
    PROGRAM,
    find_programmer,
    flash,
    flash_address,
    programmer_arguments,
)
from memrecode.commands.board_memory import memory
from memrecode.commands.sweeps import run_sweep
from memrecode.model.receiver.ber.point import Point
from memrecode.model.support.files import check_writable, write_file
from memrecode.model.tester.config import ReceiverParameters
from memrecode.options.board import (
    BitstreamOptions,
    PortOptions,
    bitstream_options,
    port_options,
    tester_record,
)
from memrecode.options.group import TopicCommand, option
from memrecode.options.sweep import SweepOptions, sweep_options
from memrecode.terminal.output import Output, Result, reports


def _address(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not an address such as 0x200000.") from None


@click.group()
def main() -> None:
    """Run fault-injection experiments on an FPGA, or on a simulation of one.

    The tester is the logic that injects faults into the FPGA's memory. BOARD is a name from `board
    list`, or a class of your own as module:Class. All of this has been tested in simulation only,
    and has not run on a physical board.
    """


@main.command("list")
@reports
def list_boards(output: Output) -> Result:
    """Show the known boards, and this machine's USB serial ports."""
    boards = [
        {"name": name, "device": b.platform.device, "clock_mhz": b.clock_mhz, "acs": b.acs}
        for name, b in BOARDS.items()
    ]
    usb = sorted(port for port in list_ports.comports() if port.vid)
    ports = [{"port": port.device, "description": port.description} for port in usb]
    rows = (list(map(str, board.values())) for board in boards)
    output.table(["Board", "FPGA", "MHz", "Decoder units"], rows)
    output.say()
    if ports:
        output.table(["Port", "Description"], (list(port.values()) for port in ports))
    else:
        output.say("No USB serial port is attached; `board run --virtual` needs none.")
    return {"boards": boards, "ports": ports}


@main.command(cls=TopicCommand)
@bitstream_options
@option("-o", "--output", "path", type=Path, help="Copy the bitstream to this file.")
@reports
def build(output: Output, tester: BitstreamOptions, path: Path | None) -> Result:
    """Build the tester's bitstream for BOARD. It takes minutes, and is then cached."""
    board = find_board(tester.name)
    if path:
        check_writable(path)
    bitstream = tester.build(output, board)
    if path:
        write_file(path, bitstream.path.read_bytes())
    return _describe(output, tester, board, bitstream, path or bitstream.path)


@main.command("flash", cls=TopicCommand)
@bitstream_options
@option(
    "--persist",
    is_flag=True,
    help="Write the board's flash memory, so that the tester outlasts a power cycle.",
)
@option(
    "--flash-offset",
    type=_address,
    metavar="ADDRESS",
    help="Write the flash memory from this address. Give 0 for a ULX3S that has no bootloader; on "
    "one that has, 0 overwrites it. [default: 0x200000 on a ULX3S, and 0 on an iCEBreaker]",
)
@reports
def flash_board(
    output: Output, tester: BitstreamOptions, persist: bool, flash_offset: int | None
) -> Result:
    """Load the tester into BOARD with openFPGALoader, after building it if need be."""
    board = find_board(tester.name)
    # Say what is missing before the minutes that a build takes.
    programmer_arguments(board, persist=persist, flash_offset=flash_offset)
    find_programmer()
    bitstream = tester.build(output, board)
    result = _describe(output, tester, board, bitstream, bitstream.path)
    output.progress("Programming the board", None)
    for warning in flash(board, bitstream.path, persist=persist, flash_offset=flash_offset):
        output.warn(f"{PROGRAM} says: {warning}")
    if flash_offset is None and (
        address := flash_address(board, persist=persist, flash_offset=None)
    ):
        output.warn(
            f"the tester lies at {address:#x} in the flash memory, where a bootloader starts it; "
            "if this board has no bootloader, flash it again with --flash-offset 0"
        )
    command = "memory DESIGN SAMPLES" if tester.design else "run"
    output.say(f"Programmed. Next: memrecode board {command} --port PORT{tester.run_options()}")
    return result


@main.command(cls=TopicCommand)
@port_options
@option(
    "--keep-faults",
    is_flag=True,
    help="Draw the stuck cells once, as on one chip, and not anew for each frame.",
)
@sweep_options
@reports
def run(output: Output, place: PortOptions, keep_faults: bool, options: SweepOptions) -> Result:
    """Measure bit error rates on a board, as `ber` does on the model.

    \b
    Example: memrecode board run --virtual --eps 0.1 --snr 4 --mapping twos,msbe
    """
    link = options.link(output)
    # Tables that are yet to be searched for will have the widths of plain ones.
    plain = ReceiverParameters(llr_bits=options.bits, label_bits=options.bits).buffer.design
    points = [Point(name, 0, design or plain) for name, design in options.designs().items()]
    if parameters := place.virtual_parameters(options.generators, points[0].design):
        check_points(link, points, parameters)
    with place.connect(output, parameters) as driver:
        check_points(link, points, driver.parameters)
        engine = BoardEngine(
            driver, redraw=not keep_faults, check=place.check, virtual=place.virtual
        )
        result = run_sweep(output, options, link=link, engine=engine, jobs=1)
    if place.check:
        output.say(f"The model counts the same in all {engine.checked_frames:,} frames just run.")
    tester = {"tester": tester_record(driver.parameters), "virtual": place.virtual}
    return {**result, **tester, "checked_frames": engine.checked_frames}


main.add_command(memory)


def _describe(
    output: Output, options: BitstreamOptions, board: Board, bitstream: Bitstream, path: Path
) -> Result:
    report = bitstream.report
    resources = [
        {"name": name, "used": count, "available": report.available[name]}
        for name, count in report.used.items()
        if count
    ]
    output.say(f"{options.name}: {bitstream.parameters}")
    output.say(
        f"Meets timing: clocked at {bitstream.clock_mhz:g} MHz, routed for {report.fmax_mhz:.1f}"
    )
    output.table(
        ["Resource", "Used", "Available"],
        ([str(row["name"]), f"{row['used']:,}", f"{row['available']:,}"] for row in resources),
    )
    output.say(f"Bitstream{' (from the cache)' * bitstream.cached}: {path}")
    return {
        "board": options.name,
        "device": board.platform().device,
        "tester": tester_record(bitstream.parameters),
        "clock_mhz": bitstream.clock_mhz,
        "fmax_mhz": round(report.fmax_mhz or 0, 2),
        "baud": options.baud,
        "resources": resources,
        "cached": bitstream.cached,
        "files": [str(path)],
    }
