"""`memrecode image`: the encoded contents of a memory, as a file to load into one chip."""

from pathlib import Path

import click

from memrecode.model.apply.image import image_depth, scales_path, write_image
from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.families.design_file import load_design
from memrecode.model.families.rows.scheme import Row
from memrecode.model.files.formats.detect import image_writer
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import check_writable
from memrecode.options.faults import cut_to, read_chip_map
from memrecode.options.group import TopicCommand, option
from memrecode.options.memory import MemoryOptions, memory_options
from memrecode.options.source import SourceOptions, samples_options, show_quantization
from memrecode.terminal.output import Output, Result, reports


@click.command("image", cls=TopicCommand)
@samples_options
@option(
    "--design",
    "design_file",
    type=Path,
    required=True,
    help="Store the words by this design file.",
)
@option(
    "--fault-map",
    "map_file",
    type=Path,
    help="Work around the stuck cells in this map, which `memrecode faults` makes. Without it, "
    "the words are only encoded.",
)
@memory_options
@option(
    "-o",
    "--output",
    "path",
    type=Path,
    metavar="OUT",
    required=True,
    help="Write this .hex, .coe or .mif file. An unknown ending gives raw little-endian bytes.",
)
@reports
def main(
    output: Output,
    source: SourceOptions,
    design_file: Path,
    map_file: Path | None,
    rows: MemoryOptions,
    path: Path,
) -> Result:
    """Write the cells that hold SAMPLES, to load into a memory that the design's decoder reads.

    With a fault map, each word is stored as the pattern that reads back nearest on that chip.
    With a row's design or --row-bits, the file has one entry for each row.
    The scales that turn real numbers into words are written to OUT.scales.csv.

    \b
    Example: memrecode image weights.npy --design design.json --fault-map map.csv -o weights.hex
    """
    check_writable(path)
    image_writer(path)  # An unfit ending is refused before any file is read.
    saved = load_design(design_file)
    design, fault_map = rows.applied_to(saved), None
    if map_file:
        fault_map = read_chip_map(output, map_file, design, source.text, rows.rows)
        fault_map = cut_to(output, fault_map, design) if design.has_rows else fault_map
    if fault_map and len(fault_map.measured) == 1:
        output.warn(
            f"the map shows only cells stuck at {fault_map.measured[0]}; the image cannot avoid "
            "the others, and its error leaves them out"
        )
    words = source.like(design).open_words(output)
    depth, unit = -(-words.depth // design.lanes), "row" if design.has_rows else "word"
    if rows.rows and depth > rows.rows:
        raise InputError(
            f"{words.depth:,} words take {depth:,} rows, but the memory has {rows.rows:,}; give "
            "fewer samples, or another --rows"
        )
    if not rows.rows and isinstance(saved, Row) and depth > (own := saved.memory.rows or depth):
        output.warn(
            f"the image has {depth:,} rows, but the design's memory only {own:,}; build it with "
            f"--rows {depth}, or give fewer samples"
        )
    depth = image_depth(words, design, fault_map)
    scales = [scales_path(path)] if words.conversion.is_scaled else []
    ours, plain = write_image(words, design, fault_map, path, output.progress)
    gain_db = None
    if not fault_map:
        output.say(f"\nIn a memory without faults, {ours}.")
        if design.writes != "blind":
            output.warn(
                "this scheme amplifies the faults that its writer does not know of; "
                "give --fault-map"
            )
    else:
        output.say(f"\nOn the mapped chip, {ours}.\nIn plain storage, {plain}.")
        if design.word.is_integer and ours.mse and plain.mse:
            gain_db = MeanSquaredError().gain_db(ours.mse, plain.mse)
            output.say(f"That is a gain of {gain_db:.2f} dB, for this chip's known faults alone.")
    show_quantization(output, words)
    output.say(f"Wrote {path}: {depth:,} {unit}s of {design.cells} cells")
    for each in scales:
        output.say(f"Wrote {each}: divide a word's value by its scale to get the sample")
    return ours.record() | {
        "plain": plain.record() if fault_map else None,
        "gain_db": gain_db,
        "depth": depth,
        "cells": design.cells,
        "source": words.record(),
        "files": [str(each) for each in (path, *scales)],
    }
