"""`memrecode run`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
from click.core import ParameterSource

from memrecode.commands.delivery import EARLIER_DESIGN, Delivery, Rejected
from memrecode.model.data.source import Source
from memrecode.model.decision.budget import Budget
from memrecode.model.decision.study import Study, check_has_yield, make_study
from memrecode.model.decision.verdict import RECOMMENDED_FOLDER
from memrecode.model.decision.voltage import EnergyModel
from memrecode.model.files.chips.curve_file import read_voltage_curve
from memrecode.model.receiver.costs.named import with_code
from memrecode.model.receiver.mappings.named import PAPER_CHANNEL, PAPER_EPS
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.errors import InputError, ToolError
from memrecode.model.support.files import check_writable
from memrecode.options.build import build_options, output_folder_option, simulator_option
from memrecode.options.cost import CostOptions, cost_options
from memrecode.options.decision import (
    DecisionOptions,
    ValidatingCommand,
    budget_options,
    decision_options,
    energy_options,
)
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.job import Job, find_design, fitting_for, load_job, rescue_design
from memrecode.options.llr import LlrOptions, llr_options
from memrecode.options.source import SourceOptions, source_options
from memrecode.options.tables import TableOptions, table_options
from memrecode.report.figures import SCHEMES_FOLDER, study_files, study_record
from memrecode.report.page import REPORT_FILE, data_name, report_page
from memrecode.rtl.export.options import DESIGN_FILE, BuildOptions
from memrecode.rtl.parts.cells import MAX_DEPTH
from memrecode.rtl.synth.logic import logic_figures
from memrecode.terminal.other_builds import warn_of_other_builds
from memrecode.terminal.output import Output, Result, reports
from memrecode.terminal.summary import (
    design_figures,
    show_front,
    show_verdict,
    show_verification,
    verification_record,
)

_USUAL_EPS = 0.01
_SHARE_OF_CURVE = 0.1
"""Of a curve's highest rate. The rest is room for a scheme to show how much lower it goes."""


@click.command("run", cls=ValidatingCommand)
@fault_options
@budget_options
@source_options
@llr_options
@cost_options
@table_options
@build_options
@simulator_option
@decision_options
@energy_options
@output_folder_option
@reports
def main(
    output: Output,
    source: SourceOptions,
    llr: LlrOptions,
    faults: FaultOptions,
    cost: CostOptions,
    budget: Budget,
    tables: TableOptions,
    build: BuildOptions,
    simulator: str,
    decision: DecisionOptions,
    energy: EnergyModel,
    folder: Path,
) -> Result:
    """Compare the ways to store the data in the file SAMPLES in a faulty memory, recommend the best
    one within a budget, and write it as verified Verilog, with a report.

    SAMPLES may be a table, an array, a memory image, a waveform, a picture, a sound or a network's
    weights. If no faults are given, 1% of the cells are taken to be stuck.

    Without any data, this builds the radio receiver of the paper "Data Mapping for Unreliable
    Memories", as if given: --llr --snr 5 --delta 0.6 --eps 0.1 --cost msbe --readback paper

    \b
    Example: memrecode run picture.png --eps 0.01
    """
    for place in ("", RECOMMENDED_FOLDER, SCHEMES_FOLDER):
        check_writable(folder / place, folder=True)
    if decision.validate and not source.names_file:
        raise InputError("--validate names further samples; name the samples to fit before it")
    build = replace(build, code=cost.generators)
    as_paper = not source.names_file and not llr.llr
    if as_paper:
        delta = PAPER_CHANNEL.quantizer.delta if llr.delta is None else llr.delta
        llr = replace(llr, llr=True, snr=llr.snr or (PAPER_CHANNEL.snr_db,), delta=delta)
        tables = replace(tables, readback=tables.readback or "paper")
    curve_file = decision.voltage_curve
    curve = read_voltage_curve(curve_file, source.text) if curve_file else None
    eps = PAPER_EPS if as_paper else _USUAL_EPS
    if curve and not as_paper:
        eps = min(eps, float(f"{curve.rates[0] * _SHARE_OF_CURVE:.1g}"))
    job = load_job(
        output,
        source,
        llr,
        faults if faults.given else replace(faults, eps=eps),
        cost,
        table_bits=tables.table_bits,
        label_bits=tables.label_bits,
        default_cost="msbe" if as_paper else "mse",
        depth=build.depth if _depth_is_given() else None,
    )
    if not faults.given and not as_paper:
        output.say(f"        no faults were given, so these are those of --eps {eps:g}")
    if curve:
        check_has_yield(Setting(job.source, job.faults, job.cells, job.cost))
    build = _sized_for_map(output, build, job)
    further = _further_samples(output, job, source, decision.validate)
    design = with_code(find_design(output, job, tables, folder / DESIGN_FILE), job.error_rate)
    try:
        with Delivery(job, build, folder, simulator, output.progress) as delivery:
            delivery.add_build(design)

            def deliver(study: Study) -> None:
                show_front(output, study)
                show_verdict(output, study.verdict)
                delivery.add_build(study.verdict.recommended.scheme, RECOMMENDED_FOLDER)

            study = make_study(
                fitting_for(output, job, design, tables),
                budget,
                depth=build.depth,
                lanes=build.lanes,
                target=decision.yield_target,
                further=further,
                measure=partial(_measure, output, build) if decision.synthesis else None,
                curve=curve,
                energy=energy,
                decided=deliver,
            )
            vectors, recommended = delivery.verified(), delivery.verified(RECOMMENDED_FOLDER)
            output.progress("Writing the report", None)
            record = study_record(study)
            delivery.files |= study_files(study, record, data_name(job))
            page = report_page(
                job,
                design,
                study,
                record,
                vectors={RECOMMENDED_FOLDER: recommended, "": vectors},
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
    for earlier in (path for path in files if path.name == EARLIER_DESIGN):
        output.warn(f"what was in {earlier.with_name(DESIGN_FILE)} is now in {EARLIER_DESIGN}")
    warn_of_other_builds(output, folder)
    for warning in study.verdict.warnings:
        output.say(f"Warning: {warning}")
    checked = verification_record(vectors, simulator)
    checked["recommended"] = show_verification(output, recommended, simulator)
    output.say(
        f"The recommendation is in {folder / RECOMMENDED_FOLDER}. Beside it are {REPORT_FILE}, "
        f"each scheme's design in {SCHEMES_FOLDER}/, and the recoding tables as Verilog."
    )
    result = design_figures(job, design) | record | {"verification": checked}
    return result | {"folder": str(folder), "files": [str(path) for path in files]}


def _further_samples(
    output: Output, job: Job, source: SourceOptions, paths: Sequence[Path]
) -> dict[str, Source]:
    """Each file, read as words of the same format and scale."""
    word, scale = job.source.word, job.samples.scale if job.samples else None
    like = partial(replace, source, pmf=None, bits=word.bits, format=word.format, scale=scale)
    return {str(path): like(samples=path).read(output).source for path in paths}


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


def _measure(
    output: Output, build: BuildOptions, schemes: Sequence[Scheme]
) -> list[tuple[float, int]]:
    figures = logic_figures(schemes, build.depth // build.lanes, output.progress)
    return [(each.area, each.logic_depth) for each in figures]
