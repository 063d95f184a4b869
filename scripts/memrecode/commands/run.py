"""`memrecode run`."""

from pathlib import Path
from typing import Any

import click

from memrecode.commands.delivery import (
    EARLIER_DESIGN,
    RECOMMENDED_FOLDER,
    Delivery,
    Rejected,
    check_build_folders,
)
from memrecode.job.released import (
    TABLES_REMARK,
    as_released,
    asked_tables,
    is_asked_tables,
    table_files,
)
from memrecode.job.rows import study_record
from memrecode.model.decision.study import add_robustness
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.optimize import SearchInterrupted
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError, ToolError
from memrecode.options.decision import ValidatingCommand
from memrecode.options.job import rescue_design
from memrecode.options.main_job import load_main_job, main_job_options
from memrecode.report.folder import SCHEMES_FOLDER, check_study_folder, study_files
from memrecode.report.page import REPORT_FILE, report_page
from memrecode.rtl.export.folder import built_verilog
from memrecode.rtl.export.options import DESIGN_FILE
from memrecode.terminal.other_builds import warn_of_other_builds
from memrecode.terminal.output import Output, Result, reports
from memrecode.terminal.summary import (
    design_figures,
    show_front,
    show_verdict,
    show_verification,
    verification_record,
)


@click.command("run", cls=ValidatingCommand)
@main_job_options
@reports
def main(output: Output, simulator: str, folder: Path, **options: Any) -> Result:
    """Compare the ways to store the data in the file SAMPLES in a faulty memory, recommend the best
    one within a budget, and write it as verified Verilog, with a report.

    SAMPLES may be a table, an array, a memory image, a waveform, a picture, a sound or a network's
    weights. If no faults are given, 1% of the cells are taken to be stuck.

    Without any data, this builds the radio receiver of the paper "Data Mapping for Unreliable
    Memories", as if given: --llr --snr 5 --delta 0.6 --eps 0.1 --cost msbe --readback paper

    \b
    Example: memrecode run picture.png --eps 0.01
    Example: memrecode run --exact --row-bits 64 --rows 8192 --eps 1e-5 --max-area 15
    """
    decision = options["decision"]
    check_study_folder(
        folder, validation=bool(decision.validate), voltage=bool(decision.voltage_curve)
    )
    check_build_folders(folder, options["build"])
    given, tables = load_main_job(output, **options), list[Design]()
    job = given.job

    def build_tables(scheme: Scheme | None) -> None:
        """As early as possible, so that they are verified while the search goes on."""
        if not tables and isinstance(scheme, Design):
            tables.append(scheme)
            delivery.add_build(scheme, remark=TABLES_REMARK)

    try:
        with Delivery(job, given.build, folder, simulator, output.progress) as delivery:
            study = given.study(
                output, lambda k, s: build_tables(s) if is_asked_tables(k) else None
            )
            build_tables(asked_tables(study))
            choice = study.verdict.recommended
            if choice is not study.market.plain:
                study.verdict.reasons.insert(
                    2, f"Its Verilog and C header are in {RECOMMENDED_FOLDER}/."
                )
            show_front(output, study)
            show_verdict(output, study.verdict)
            chosen = as_released(choice.scheme, study.contest.fitting)
            delivery.add_build(chosen, RECOMMENDED_FOLDER)
            add_robustness(study)
            record = study_record(study)
            files = study_files(study, record, job.name) | table_files(study)
            places = [""] * len(tables) + [RECOMMENDED_FOLDER]
            vectors = {place: delivery.verified(place) for place in places}
            output.progress("Writing the report", None)
            delivery.files |= files
            page = report_page(job, study, record, list(delivery.files), vectors, simulator)
            paths = delivery.publish(page)
    except Rejected:
        raise
    except (KeyboardInterrupt, InputError, ToolError) as error:
        if isinstance(error, SearchInterrupted):
            tables.append(error.design)
        if tables:
            rescue_design(output, tables[0], folder / DESIGN_FILE)
        raise
    for earlier in (path for path in paths if path.name == EARLIER_DESIGN):
        output.warn(f"what was in {earlier.with_name(DESIGN_FILE)} is now in {EARLIER_DESIGN}")
    if tables:
        warn_of_other_builds(output, folder)
    elif built_verilog(folder):
        output.warn(f"the Verilog directly in {folder} is an earlier run's")
    checked = verification_record(vectors[places[0]], simulator)
    checked["recommended"] = show_verification(output, vectors[RECOMMENDED_FOLDER], simulator)
    designs = f"each scheme's design in {SCHEMES_FOLDER}/"
    beside = f", {designs}, and the recoding tables as Verilog" if tables else f" and {designs}"
    output.say(
        f"The recommendation is in {folder / RECOMMENDED_FOLDER}. "
        f"Beside it are {REPORT_FILE}{beside}."
    )
    result = (
        design_figures(job, tables[0] if tables else chosen) | record | {"verification": checked}
    )
    return result | {"folder": str(folder), "files": [str(path) for path in paths]}
