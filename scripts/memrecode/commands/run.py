"""`memrecode run`."""

from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from memrecode.delivery import EARLIER_DESIGN, Delivery, Rejected
from memrecode.job import Job, find_design, load_job, rescue_design
from memrecode.options.build import build_options
from memrecode.options.cost import CostOptions, cost_options
from memrecode.options.decision import DecisionOptions, decision_options
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.folder import output_folder_option
from memrecode.options.llr import LlrOptions, llr_options
from memrecode.options.simulator import simulator_option
from memrecode.options.source import SourceOptions, source_options
from memrecode.options.tables import TableOptions, table_options
from memrecode.other_builds import warn_of_other_builds
from memrecode.output import Output, Result, reports
from memrecode.report.figures import study_files, study_record
from memrecode.report.page import REPORT_FILE, data_name, report_page
from memrecode.summary import show_design, show_verdict, show_verification
from model.decision.schemes import Searcher
from model.decision.setting import Setting, Storage
from model.decision.study import Study, make_study
from model.design.design import Design
from model.errors import InputError, ToolError
from model.files import check_writable
from model.search.llr import PAPER_CHANNEL, PAPER_EPS
from rtl.build_options import DESIGN_FILE, BuildOptions
from rtl.cells import MAX_DEPTH
from rtl.codec import codec_figures

_USUAL_EPS = 0.01
# The searches for the spare cell and the held-out check are only for comparison.
_SIDE_EFFORT = 0.25


@click.command("run")
@source_options
@llr_options
@fault_options
@cost_options
@table_options
@build_options
@simulator_option
@decision_options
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
    decision: DecisionOptions,
    folder: Path,
) -> Result:
    """Find the tables for SAMPLES (or --pmf, or --llr), write them as Verilog, verify that, and
    report whether to recode, add an ECC or do nothing.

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
        depth=build.depth if _depth_is_given() else None,
    )
    if not faults.given and not as_paper:
        output.say(f"        no faults were given, so these are those of --eps {_USUAL_EPS}")
    build = _sized_for_map(output, build, job)
    design = find_design(output, job, tables, folder / DESIGN_FILE)
    try:
        with Delivery(job, design, build, folder, simulator, output.progress) as delivery:
            study = _study(output, job, design, tables, build, decision)
            vectors = delivery.verified()
            output.progress("Writing the report", None)
            record = study_record(study)
            delivery.files |= study_files(study, record, data_name(job))
            page = report_page(
                job,
                design,
                study,
                record,
                vectors=vectors,
                simulator=simulator,
                files=list(delivery.files),
                seed=tables.seed,
            )
            files = delivery.publish(page)
    except Rejected:
        raise
    except (KeyboardInterrupt, InputError, ToolError):
        rescue_design(output, design, folder / DESIGN_FILE)
        raise
    if folder / EARLIER_DESIGN in files:
        output.warn(f"the tables that were in {folder / DESIGN_FILE} are now in {EARLIER_DESIGN}")
    warn_of_other_builds(output, folder)
    result = show_design(output, job, design) | record
    show_verdict(output, study.verdict)
    result["verification"] = show_verification(output, vectors, simulator)
    output.say(f"The design, its Verilog and {REPORT_FILE} are in {folder}")
    return result | {"folder": str(folder), "files": [str(path) for path in files]}


def _depth_is_given() -> bool:
    return click.get_current_context().get_parameter_source("depth") is not ParameterSource.DEFAULT


def _sized_for_map(output: Output, build: BuildOptions, job: Job) -> BuildOptions:
    """Unless told otherwise, build the memory that the fault map describes."""
    if not job.fault_map or (depth := job.fault_map.depth) == build.depth:
        return build
    if not _depth_is_given() and depth <= MAX_DEPTH and depth % build.lanes == 0:
        return replace(build, depth=depth)
    output.warn(
        f"the fault map has {depth:,} words and the memory {build.depth:,}: "
        f"its hex file holds the faults of the first {min(depth, build.depth):,}"
    )
    return build


def _study(
    output: Output,
    job: Job,
    design: Design,
    tables: TableOptions,
    build: BuildOptions,
    decision: DecisionOptions,
) -> Study:
    def measure(storage: Storage) -> tuple[float, int]:
        figures = codec_figures(storage, output.progress)
        return figures.area, figures.logic_depth

    effort = tables.effort * _SIDE_EFFORT
    return make_study(
        Setting(job.source_for(design), job.faults, design.layout.cells, job.cost, job.fault_map),
        Searcher(
            design, effort=effort, seed=tables.seed, jobs=tables.jobs, progress=output.progress
        ),
        job.samples,
        depth=build.depth,
        lanes=build.lanes,
        target=decision.yield_target,
        measure=measure if decision.synthesis else None,
    )
