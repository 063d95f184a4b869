"""`memrecode inject`: a file of samples, written again as one faulty chip would return it."""

from pathlib import Path

import click

from memrecode.model.apply.injection import Injection
from memrecode.model.families.design_file import load_design
from memrecode.model.files.formats.detect import rewriter
from memrecode.model.memory.chip import MAX_SEED
from memrecode.model.schemes.plain import Plain
from memrecode.model.support.files import check_writable
from memrecode.options.faults import FaultOptions, describe_faults, fault_options
from memrecode.options.group import TopicCommand, option
from memrecode.options.memory import MemoryOptions, memory_options
from memrecode.options.source import SourceOptions, samples_options, show_quantization
from memrecode.terminal.output import Output, Result, reports


@click.command("inject", cls=TopicCommand)
@samples_options
@option(
    "--design",
    "design_file",
    type=Path,
    help="Store the words by this design file. [default: plain storage]",
)
@fault_options
@memory_options
@option(
    "--seed",
    type=click.IntRange(0, MAX_SEED),
    metavar="S",
    default=0,
    help="Each seed gives another chip. Under one seed, a higher rate only adds faults. "
    "[default: 0]",
)
@option("-o", "--output", "path", type=Path, metavar="OUT", required=True, help="Write this file.")
@reports
def main(
    output: Output,
    source: SourceOptions,
    design_file: Path | None,
    faults: FaultOptions,
    rows: MemoryOptions,
    seed: int,
    path: Path,
) -> Result:
    """Write SAMPLES again as one faulty chip would return them, to run your application on.

    The file's type, shapes, names and metadata stay, and so do the arrays that --tensor leaves
    out. With --design, the word's format and the scales are those of the design. With a row's
    design or --row-bits, neighbouring words share a row, and a fault map is one of whole rows.

    \b
    Example: memrecode inject model.onnx --tensor '*MatMul*' --eps 0.001 --seed 1 -o faulty.onnx
    """
    faults.require()
    check_writable(path)
    design = load_design(design_file) if design_file else None
    design = design and rows.applied_to(design)
    source = source.like(design) if design else source
    assert source.samples
    rewriter(source.samples, source, path)  # An unfit ending is refused before the file is read.
    words = source.open_words(output)
    scheme = design or rows.applied_to(Plain(word=words.conversion.word))
    rates, fault_map = faults.of_one_chip(output, scheme, source.text, rows.rows)
    injection = Injection(words, scheme, rates, fault_map, seed)
    if rows.rows and words.stream.count > rows.rows * scheme.lanes:
        output.warn(f"the samples outrun the {rows.rows:,} rows, so the chip is given more")
    if not fault_map or faults.flip:
        output.say(f"Faults  {describe_faults(rates)}")
    stored = f"{scheme}, in {scheme.cells} cells, {scheme.writes}"
    output.say(f"Stored  {stored if design or scheme.has_rows else 'plain'}")
    injection.write(source, path, output.progress)
    output.say(f"\nOn {'the mapped chip' if fault_map else f'chip {seed}'}, {injection.damage}.")
    show_quantization(output, words)
    output.say(f"Wrote {path}")
    return injection.damage.record() | {
        "source": words.record(),
        "seed": seed,
        "files": [str(path)],
    }
