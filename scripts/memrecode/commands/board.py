"""`memrecode board`: fault-injection experiments on an FPGA, real or simulated."""

import io
from pathlib import Path

import click
import numpy as np
from serial.tools.list_ports import comports

from boards.bitstream import Bitstream
from boards.board import BOARDS, Board, find_board
from boards.host.engine import BoardEngine, check_link, memory_setup
from boards.programmer import find_programmer, flash, programmer_arguments
from memrecode.options.board import BitstreamOptions, PortOptions, bitstream_options, port_options
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.sweep import SweepOptions, sweep_options
from memrecode.output import Output, Result, reports
from memrecode.sweeps import run_sweep
from model.design.file import load_design
from model.errors import InputError, ToolError
from model.files import check_writable, write_file
from model.link.code import ConvolutionalCode
from model.link.quantizer import MAX_LLR_BITS
from model.tester import twin
from model.tester.words import read_words

_SMALLEST_CODE = ConvolutionalCode((0o7, 0o5))


@click.group()
def main() -> None:
    """Run fault-injection experiments on an FPGA, or on a simulation of one.

    BOARD is a name from `board list`, or a class of your own as module:Class. All of this has been
    tested in simulation only, and has not run on a physical board.
    """


@main.command("list")
@reports
def list_boards(output: Output) -> Result:
    """Show the known boards, and this machine's USB serial ports."""
    boards = [
        {"name": name, "fpga": b.platform.device, "clock_mhz": b.clock_mhz, "acs": b.acs}
        for name, b in BOARDS.items()
    ]
    ports = [{"port": p.device, "description": p.description} for p in sorted(comports()) if p.vid]
    rows = (list(map(str, board.values())) for board in boards)
    output.table(["Board", "FPGA", "MHz", "Decoder units"], rows)
    output.say()
    if ports:
        output.table(["Port", "Device"], (list(port.values()) for port in ports))
    else:
        output.say("No USB serial port is attached; `board run --virtual` needs none.")
    return {"boards": boards, "ports": ports}


@main.command()
@bitstream_options
@click.option("-o", "--output", "path", type=Path, metavar="FILE", help="Copy the bitstream here.")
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


@main.command("flash")
@bitstream_options
@click.option("--persist", is_flag=True, help="Write the flash memory, to outlast a power cycle.")
@reports
def flash_board(output: Output, tester: BitstreamOptions, persist: bool) -> Result:
    """Load the tester into BOARD with openFPGALoader, after building it if need be."""
    board = find_board(tester.name)
    # Say what is missing before the minutes that a build takes.
    programmer_arguments(board)
    find_programmer()
    bitstream = tester.build(output, board)
    result = _describe(output, tester, board, bitstream, bitstream.path)
    output.progress("Programming the board", None)
    flash(board, bitstream.path, persist=persist)
    output.say("Programmed. Next: memrecode board run --port PORT")
    return result


@main.command()
@port_options
@click.option(
    "--keep-faults",
    is_flag=True,
    help="Draw the stuck cells once, as on one chip, and not anew for each frame.",
)
@click.option("--label-bits", type=int, help="Cells of an LLR on the virtual board.")
@sweep_options
@reports
def run(
    output: Output,
    place: PortOptions,
    keep_faults: bool,
    label_bits: int | None,
    options: SweepOptions,
) -> Result:
    """Measure bit error rates on a board, as `ber` does on the model."""
    link = options.link(output)
    if shape := place.virtual_shape(options.generators, options.bits, label_bits):
        check_link(link, shape)
    with place.connect(output, shape) as driver:
        check_link(link, driver.shape)
        engine = BoardEngine(
            driver, redraw=not keep_faults, check=place.check, virtual=place.virtual
        )
        result = run_sweep(output, options, link=link, engine=engine, jobs=1)
    if place.check:
        output.say(f"The model counts the same in all {engine.checked_frames:,} frames just run.")
    tester = {"virtual": place.virtual, "identity": f"{driver.identity:016x}"}
    return {**result, **tester, "checked_frames": engine.checked_frames}


@main.command()
@click.argument("samples", type=Path)
@click.argument("design_path", metavar="DESIGN", type=Path)
@port_options
@fault_options
@click.option("--scale", type=float, help="Multiplies real-valued samples before rounding.")
@click.option("--seed", default=0, show_default=True, help="Of the stuck cells.")
@click.option("-o", "--output", "path", type=Path, metavar="FILE.npy", help="The values read.")
@reports
def memory(
    output: Output,
    samples: Path,
    design_path: Path,
    place: PortOptions,
    faults: FaultOptions,
    scale: float | None,
    seed: int,
    path: Path | None,
) -> Result:
    """Write SAMPLES through DESIGN's tables to the board's faulty memory, and read them back."""
    design = load_design(design_path)
    word, cells = design.layout.word, design.layout.cells
    if not 3 <= word.bits <= cells <= MAX_LLR_BITS:
        raise InputError(
            f"a tester's words have 3 to {MAX_LLR_BITS} bits and cells, and {design_path} has "
            f"{word.bits} bits in {cells} cells; optimize with fewer --bits"
        )
    if faults.flip and (place.check or faults.fault_map):
        raise InputError("--flip goes with neither --check nor --fault-map here; leave it out")
    if path:
        check_writable(path)
        if path.exists() and samples.exists() and path.samefile(samples):
            raise InputError(f"{path} holds the samples; write to another file")
    rates, fault_map = faults.load(output, cells)
    setup = memory_setup(design, fault_map or rates, seed)
    written = read_words(samples, word, scale)
    if shape := place.virtual_shape(_SMALLEST_CODE, word.bits, cells):
        setup.check_fits(shape)
    with place.connect(output, shape) as driver:
        read = driver.read_back(setup, written, output.progress)
    if place.check and (wrong := np.sum(read != twin.read_back(driver.shape, setup, written))):
        raise ToolError(f"the board and the model differ in {wrong:,} words; check its supply")

    errors = word.values(read) - word.values(written)
    changed, mse = int(np.count_nonzero(errors)), float(np.mean(errors**2))
    output.say(f"{changed:,} of {errors.size:,} words came back changed, with an MSE of {mse:.4g}.")
    if path:
        content = io.BytesIO()
        np.save(content, word.values(read).astype(np.int16))
        write_file(path, content.getvalue())
        output.say(f"Wrote {path}")
    return {"words": errors.size, "changed_words": changed, "mse": mse, "virtual": place.virtual}


def _describe(
    output: Output, tester: BitstreamOptions, board: Board, bitstream: Bitstream, path: Path
) -> Result:
    report, shape = bitstream.report, tester.shape(board)
    used = {name: count for name, count in report.used.items() if count}
    output.say(f"{tester.name}: {shape}")
    output.say(
        f"Meets timing: clocked at {bitstream.clock_mhz:g} MHz, routed for {report.fmax_mhz:.1f}"
    )
    output.table(
        ["Resource", "Used", "Available"],
        ([name, f"{count:,}", f"{report.available[name]:,}"] for name, count in used.items()),
    )
    output.say(f"Bitstream{' (from the cache)' * bitstream.cached}: {path}")
    return {
        "board": tester.name,
        "bitstream": str(path),
        "cached": bitstream.cached,
        "identity": f"{bitstream.identity:016x}",
        "clock_mhz": bitstream.clock_mhz,
        "fmax_mhz": report.fmax_mhz,
        "baud": tester.baud,
        "resources": used,
    }
