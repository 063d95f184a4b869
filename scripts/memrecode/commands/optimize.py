"""`memrecode optimize`."""

from dataclasses import replace
from pathlib import Path

import click

from memrecode.job.job import Search
from memrecode.job.released import as_released
from memrecode.model.decision.comparison import scheme_by_key
from memrecode.model.families.design_file import design_record, save_design
from memrecode.model.families.tables.family import ASKED
from memrecode.model.families.tables.optimize import SearchInterrupted
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import check_writable
from memrecode.options.cost import CostOptions, cost_options
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.group import TopicCommand, option
from memrecode.options.job import load_job, rescue_design
from memrecode.options.llr import LlrOptions, llr_options
from memrecode.options.memory import MemoryOptions, wrapper_options
from memrecode.options.search import search_options
from memrecode.options.source import SourceOptions, source_options
from memrecode.terminal.output import Output, Result, reports
from memrecode.terminal.summary import show_costs, show_design, show_price


@click.command("optimize", cls=TopicCommand)
@source_options
@llr_options
@fault_options
@cost_options
@search_options
@wrapper_options
@option(
    "--scheme",
    metavar="KEY",
    help="In place of the recoding tables, find the scheme that has this key in the comparison "
    "of `memrecode run`, such as secded-top or masks.",
)
@option(
    "-o",
    "--output",
    "path",
    type=Path,
    default="design.json",
    help="Write the design to this file.",
)
@reports
def main(
    output: Output,
    source: SourceOptions,
    llr: LlrOptions,
    faults: FaultOptions,
    cost: CostOptions,
    search: Search,
    rows: MemoryOptions,
    scheme: str | None,
    path: Path,
) -> Result:
    """Find the recoding tables that store the data in the file SAMPLES with the least error under
    the given faults, and write them as a design file.

    Recoding tables give each word the bit pattern that stores it, and each pattern the word that
    it reads as. Unlike `memrecode run`, this compares no other schemes and writes no Verilog.

    \b
    Example: memrecode optimize picture.png --eps 0.01 -o design.json
    """
    check_writable(path)
    job = load_job(output, source, llr, faults, cost, search=search, memory=rows.memory())
    job = replace(job, spare_rows=rows.spare_rows or 0)
    if bool(job.spare_rows) != ("-repair" in (scheme or "")):
        raise InputError(
            "--spare-rows N and a --scheme with repair, such as row-secded-repair, need each other"
        )
    if not job.memory.row_bits and scheme in (None, ASKED):
        try:
            design = job.tables(search, output.progress)
        except SearchInterrupted as interrupted:
            rescue_design(output, interrupted.design, path)
            raise
        save_design(design, path)
        result = show_design(output, job, design)
    else:
        fitting = job.fitting(search, output.progress)
        chosen, error, fault_free = scheme_by_key(fitting, scheme or ASKED)
        chosen = as_released(chosen, fitting)
        save_design(chosen, path)
        result = design_record(chosen)
        result |= show_costs(
            output, job.cost, fitting.setting.source, error.value, chosen.baselines
        )
        show_price(output, chosen, job.cost, error, fault_free)
    output.say(f"The design is in {path}")
    return result | {"files": [str(path)]}
