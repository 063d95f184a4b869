"""`memrecode compare`."""

import shlex
from pathlib import Path
from typing import Any

import click

from memrecode.commands.delivery import RECOMMENDED_FOLDER
from memrecode.job.rows import study_record
from memrecode.model.decision.study import add_robustness
from memrecode.options.decision import ValidatingCommand
from memrecode.options.main_job import load_main_job, main_job_options
from memrecode.report.folder import SCHEMES_FOLDER, check_study_folder, publish, study_files
from memrecode.report.page import REPORT_FILE, report_page
from memrecode.rtl.export.folder import built_verilog
from memrecode.terminal.output import Output, Result, reports
from memrecode.terminal.summary import show_front, show_verdict


@click.command("compare", cls=ValidatingCommand)
@main_job_options
@reports
def main(output: Output, simulator: str, folder: Path, **options: Any) -> Result:
    """Compare the ways to store the data in the file SAMPLES in a faulty memory, and recommend the
    best one within a budget.

    This takes the options of `memrecode run`, and writes the same report, CSV files and design
    files. It writes no Verilog, and so is quicker. Another budget needs no new search.

    \b
    Example: memrecode compare picture.png --eps 0.01 --max-area 25
    """
    decision = options["decision"]
    check_study_folder(
        folder, validation=bool(decision.validate), voltage=bool(decision.voltage_curve)
    )
    given = load_main_job(output, **options)
    study = given.study(output)
    show_front(output, study)
    show_verdict(output, study.verdict)
    add_robustness(study)
    output.progress("Writing the report", None)
    record = study_record(study)
    files = study_files(study, record, given.job.name)
    paths = publish(
        folder, files | {REPORT_FILE: report_page(given.job, study, record, list(files))}
    )
    if built_verilog(folder) or built_verilog(folder / RECOMMENDED_FOLDER):
        output.warn(f"the Verilog in {folder} is an earlier run's, and may be of other schemes")
    design = folder / SCHEMES_FOLDER / f"{study.verdict.recommended.key}.json"
    output.say(f"The report is {folder / REPORT_FILE}.")
    if study.market.aim.meets(study.verdict.recommended):
        output.say(f"For the Verilog, give {shlex.quote(str(design))} to `memrecode build`.")
    return record | {"folder": str(folder), "files": [str(path) for path in paths]}
