"""`memrecode optimize`."""

from pathlib import Path

import click

from memrecode.job import find_design, load_job
from memrecode.options.cost import CostOptions, cost_options
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.llr import LlrOptions, llr_options
from memrecode.options.source import SourceOptions, source_options
from memrecode.options.tables import TableOptions, table_options
from memrecode.output import Output, Result, reports
from memrecode.summary import show_design
from model.design.file import save_design
from model.files import check_writable


@click.command("optimize")
@source_options
@llr_options
@fault_options
@cost_options
@table_options
@click.option(
    "-o",
    "--output",
    "path",
    type=Path,
    metavar="FILE",
    default="design.json",
    show_default=True,
    help="The design file to write.",
)
@reports
def main(
    output: Output,
    source: SourceOptions,
    llr: LlrOptions,
    faults: FaultOptions,
    cost: CostOptions,
    tables: TableOptions,
    path: Path,
) -> Result:
    """Find the tables that store SAMPLES (or --pmf, or --llr) best under the given faults.

    \b
    Example: memrecode optimize picture.png --eps 0.01 -o design.json
    """
    check_writable(path)
    job = load_job(
        output,
        source,
        llr,
        faults,
        cost,
        table_bits=tables.table_bits,
        label_bits=tables.label_bits,
    )
    design = find_design(output, job, tables, path)
    save_design(design, path)
    result = show_design(output, job, design)
    output.say(f"The design is in {path}")
    return result | {"files": [str(path)]}
