"""`memrecode board memory`: a user's samples through a scheme, on a board."""

import io
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from memrecode.boards.host.driver import Driver, SchemeDriver
from memrecode.boards.host.engine import chip_setup
from memrecode.model.apply.whole_rows import padding
from memrecode.model.costs.outliers import usual_cost
from memrecode.model.costs.structure import word_loss
from memrecode.model.data.source import Source
from memrecode.model.families.tables.design import tabulated
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.schemes.error import estimate
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, ToolError
from memrecode.model.support.files import check_writable, write_file
from memrecode.model.tester.config import ChipSetup, MemorySetup
from memrecode.model.tester.scheme_tester import read_page
from memrecode.options.board import (
    PortOptions,
    design_tester,
    port_options,
    row_bits_option,
    tester_record,
)
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.group import TopicCommand, option
from memrecode.options.source import SourceOptions, show_quantization, source_options
from memrecode.terminal.output import Output, Result, reports

_MAX_WORDS = 1 << 22


def _without(*flags: str) -> Callable[[click.Command], click.Command]:
    """Take options that a command has no use for out of the groups that it shares."""

    def trim(command: click.Command) -> click.Command:
        command.params = [option for option in command.params if option.opts[0] not in flags]
        return command

    return trim


@_without("--pmf", "--channel")
@click.command(cls=TopicCommand)
@click.argument("design_file", metavar="DESIGN", type=Path)
@source_options
@port_options
@fault_options
@row_bits_option
@option("--seed", default=0, help="Draw the stuck cells from this random seed.")
@option(
    "--redraw",
    is_flag=True,
    help="Draw other stuck cells for each memory's worth of samples, to average over chips.",
)
@option(
    "-o",
    "--output",
    "path",
    type=Path,
    metavar="FILE.npy",
    help="Write the values that were read back to this file.",
)
@reports
def memory(
    output: Output,
    design_file: Path,
    source: SourceOptions,
    place: PortOptions,
    faults: FaultOptions,
    row_bits: int | None,
    seed: int,
    redraw: bool,
    path: Path | None,
) -> Result:
    """Store SAMPLES in the board's faulty memory as DESIGN says, and read them back.

    DESIGN is a design file of any kind. It also gives the word's format and the samples' scale.
    With a row's design or --row-bits, neighbouring words share a row of up to 72 cells.

    \b
    Example: memrecode board memory design.json photo.png --virtual --eps 0.01
    """
    if source.samples is None:
        raise InputError("no data was given; name a file of samples after the design")
    compact = place.virtual and place.virtual_board().compact
    parameters = design_tester(output, design_file, row_bits, compact=compact)
    design = parameters.scheme
    if faults.flip and (place.check or faults.fault_map):
        raise InputError("--flip goes with neither --check nor --fault-map here; leave it out")
    if faults.fault_map and (faults.late or redraw):
        raise InputError("a fault map is one chip, as it is; leave out --late and --redraw")
    if path:
        check_writable(path)
        if path.suffix != ".npy":
            raise InputError(f"the values read are a NumPy array; name a .npy file, not {path}")
    if design.has_rows and not faults.fault_map:
        chip = chip_setup(faults.of_one_chip(output, design, source.text, None)[0], seed)
    else:
        bits = design.lanes * design.word.bits
        chip = chip_setup(faults.to_inject(output, design.cells, bits), seed)
    reading = source.like(design)
    stream = open_stream(source.samples, reading)
    if stream.count > _MAX_WORDS:
        raise InputError(
            f"{source.samples} has {stream.count:,} samples; a serial line is too slow for more "
            f"than {_MAX_WORDS:,}, so use a part of it"
        )
    words = reading.open_words(output, stream)
    if words.depth > _MAX_WORDS:
        raise InputError(
            f"{source.samples} spans {words.depth:,} addresses; a serial line is too slow for "
            f"more than {_MAX_WORDS:,}, so use a part of it"
        )
    pieces = list(words.placed())
    written = np.concatenate([piece for piece, _, _ in pieces], dtype=np.int64)
    if stream.pixels is not None and stream.pixels.size == written.size:
        written = written.reshape(stream.pixels.shape)
    masks = [mask for _, _, mask in pieces if mask is not None]
    samples = np.concatenate(masks) if masks else slice(None)
    if place.virtual:
        chip.check_faults_fit(parameters)
    with place.connect_memory(output, parameters) as driver:
        read, accesses = _read_back(output, driver, design, chip, written, redraw, place.check)

    result = _report(output, design, chip, written[samples], read[samples], accesses)
    show_quantization(output, words)
    if place.check:
        output.say("The model reads the same.")
    if path:
        content, values = io.BytesIO(), design.word.values(read)
        fits = design.word.is_integer and design.word.maximum < 1 << 15
        np.save(
            content, values.astype(np.int16 if fits else "i4" if design.word.is_integer else "f4")
        )
        write_file(path, content.getvalue())
        output.say(f"Wrote {path}")
    tester = {"tester": tester_record(driver.parameters), "virtual": place.virtual}
    return {**result, **tester, "files": [str(path)] if path else []}


def _read_back(
    output: Output,
    driver: SchemeDriver | Driver,
    design: Scheme,
    chip: ChipSetup,
    words: Ints,
    redraw: bool,
    check: bool,
) -> tuple[Ints, float]:
    """The words as read back, a memory's worth at a time, and the mean accesses of a write."""
    flat: Ints = words.ravel()
    pages, accesses, size = [], 0, driver.parameters.capacity
    if design.has_rows:
        flat = np.append(flat, padding(design.word, -flat.size % design.lanes))
        flat = flat.reshape(-1, design.lanes)
    for number, start in enumerate(range(0, len(flat), size)):
        output.progress("Writing and reading the memory", start / len(flat))
        page, own = (
            flat[start : start + size],
            replace(chip, seed=(chip.seed + number * redraw) % 2**32),
        )
        if isinstance(driver, SchemeDriver):
            found = driver.read_page(own, page)
        else:
            found = driver.read_back(_as_tables(driver, design, own), page), page.size
        expected = read_page(design, own, driver.parameters, page) if check else found
        if (wrong := np.count_nonzero(found[0] != expected[0])) or found[1] != expected[1]:
            raise ToolError(
                f"the board and the model differ in {wrong:,} words, with {found[1]:,} accesses "
                f"against {expected[1]:,}; check its supply"
            )
        pages.append(found[0])
        accesses += found[1]
    return np.concatenate(pages).ravel()[: words.size].reshape(words.shape), accesses / len(flat)


def _as_tables(driver: Driver, design: Scheme, chip: ChipSetup) -> MemorySetup:
    """The receiver's tester has loadable tables, which serve a blind scheme of its own widths."""
    bits, cells = driver.parameters.llr_bits, driver.parameters.cells
    if design.has_rows or (design.writes, design.word.bits, design.cells) != ("blind", bits, cells):
        raise InputError(
            f"the board's tester stores {bits}-bit words blindly in {cells} cells, "
            f"and this design has {design.lanes * design.word.bits} bits in {design.cells}, "
            f"with a {design.writes} writer; load its own tester with `memrecode board flash BOARD "
            "--design FILE`"
        )
    return MemorySetup(design=tabulated(design), **vars(chip))


def _report(
    output: Output, design: Scheme, chip: ChipSetup, written: Ints, read: Ints, accesses: float
) -> Result:
    """The measured error beside the predicted one. `accesses` is the mean for a write."""
    source = Source(design.word, written, np.ones(written.shape))
    cost, faults = usual_cost(source), chip.fault_map.estimates() if chip.fault_map else chip.faults
    loss = word_loss(source, cost)
    assert loss
    measured, predicted = float(loss(written, read).mean()), estimate(design, source, faults, cost)
    values = design.word.values
    changed = int(np.count_nonzero(values(read) != values(written)))
    output.say(f"{changed:,} of {written.size:,} words came back changed.")
    interval = f" ± {predicted.margin:.1g}" if predicted.margin else ""
    output.table(
        ["", "measured", "predicted over all chips"],
        [
            [cost.name, f"{measured:.4g}", f"{predicted.value:.4g}{interval}"],
            ["accesses a write", f"{accesses:.3f}", f"{predicted.accesses:.3f}"],
        ],
    )
    return {
        "words": written.size,
        "changed_words": changed,
        "mse": measured,
        "accesses_per_write": accesses,
        "predicted": {
            "mse": predicted.value,
            "margin": predicted.margin,
            "accesses_per_write": predicted.accesses,
        },
    }
