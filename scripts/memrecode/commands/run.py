"""`memrecode run`."""

from dataclasses import replace
from pathlib import Path

import click

from memrecode.job import find_design, load_job
from memrecode.options.build import build_options
from memrecode.options.cost import CostOptions, cost_options
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.folder import output_folder_option
from memrecode.options.llr import LlrOptions, llr_options
from memrecode.options.simulator import simulator_option
from memrecode.options.source import SourceOptions, source_options
from memrecode.options.tables import TableOptions, table_options
from memrecode.output import Output, Result, reports
from memrecode.summary import show_design, show_verification
from model.files import check_writable
from model.search.llr import PAPER_CHANNEL, PAPER_EPS
from rtl.build import build as write_build
from rtl.build_options import DESIGN_FILE, BuildOptions
from sim.verify import verify

_USUAL_EPS = 0.01


@click.command("run")
@source_options
@llr_options
@fault_options
@cost_options
@table_options
@build_options
@simulator_option
@output_folder_option
@reports
def main(
    output: Output,
    source: SourceOptions,
    llr: LlrOptions,
    faults: FaultOptions,
    cost: CostOptions,
    tables: TableOptions,
    build: BuildOptions,
    simulator: str,
    folder: Path,
) -> Result:
    """Find the tables for SAMPLES (or --pmf, or --llr), write them as Verilog, and verify that.

    With no data, it builds the paper's LLR memory and receiver: --llr --snr 5 --delta 0.6 --eps 0.1
    --cost msbe --readback paper. With data but no faults, it takes --eps 0.01.

    \b
    Example: memrecode run picture.png --eps 0.01
    """
    check_writable(folder, folder=True)
    build = replace(build, code=cost.generators)
    as_paper = not source.names_file and not llr.llr
    if as_paper:
        delta = PAPER_CHANNEL.quantizer.delta if llr.delta is None else llr.delta
        llr = replace(llr, llr=True, snr=llr.snr or (PAPER_CHANNEL.snr_db,), delta=delta)
        tables = replace(tables, readback=tables.readback or "paper")
    job = load_job(
        output,
        source,
        llr,
        faults if faults.given else FaultOptions(eps=PAPER_EPS if as_paper else _USUAL_EPS),
        cost,
        table_bits=tables.table_bits,
        label_bits=tables.label_bits,
        default_cost="msbe" if as_paper else "mse",
        depth=build.depth,
    )
    design = find_design(output, job, tables, folder / DESIGN_FILE)
    files = write_build(design, folder, build, progress=output.progress)
    vectors = verify(folder, simulator=simulator, progress=output.progress)
    result = show_design(output, job, design)
    result["verification"] = show_verification(output, vectors, simulator)
    output.say(f"The design and its Verilog are in {folder}")
    return result | {"folder": str(folder), "files": [str(path) for path in files]}
