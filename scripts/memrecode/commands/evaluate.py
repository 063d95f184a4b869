"""`memrecode evaluate`."""

from dataclasses import replace
from pathlib import Path

import click

from memrecode.job import load_job
from memrecode.options.code import code_for
from memrecode.options.cost import CostOptions, cost_options
from memrecode.options.faults import FaultOptions, fault_options
from memrecode.options.llr import LlrOptions, llr_options
from memrecode.options.source import SourceOptions, source_options
from memrecode.output import Output, Result, reports
from memrecode.summary import show_costs
from model.costs.evaluate import score_baselines, score_designs
from model.costs.problem import Problem
from model.design.design import Design
from model.design.file import load_design
from model.errors import InputError


@click.command("evaluate")
@click.argument("design_file", metavar="DESIGN", type=Path)
@source_options
@llr_options
@fault_options
@cost_options
@reports
def main(
    output: Output,
    design_file: Path,
    source: SourceOptions,
    llr: LlrOptions,
    faults: FaultOptions,
    cost: CostOptions,
) -> Result:
    """Score the tables of DESIGN on SAMPLES (or --pmf, or --llr) under the given faults.

    The word's format, the scale, the LLR settings, the code and the cost are the design's unless
    given. A design for LLRs needs no data.

    \b
    Example: memrecode evaluate design.json other.png --eps 0.001
    """
    design = load_design(design_file)
    job = load_job(
        output,
        source.like(design),
        _llr_like(design, llr, source),
        faults,
        replace(cost, generators=code_for(design, cost.generators)),
        table_bits=design.layout.table_bits,
        label_bits=design.layout.label_bits,
        default_cost=design.cost.name if design.cost else "mse",
    )
    problem = Problem(job.source, job.faults, design.layout)
    (value,) = score_designs([design], problem, job.cost)
    baselines = score_baselines(problem, job.cost, design.readback)
    figures = show_costs(output, job.cost, job.source, value, baselines)
    return {
        "cost": {"name": job.cost.name, "value": value},
        "baselines": baselines,
        "origin": {"source": job.source.origin, "faults": job.faults.record()},
    } | figures


def _llr_like(design: Design, llr: LlrOptions, source: SourceOptions) -> LlrOptions:
    if llr.delta == "auto" or len(llr.snr or ()) > 1:
        raise InputError("existing tables are scored at one SNR and one δ; give each as a number")
    if not design.llr or source.names_file:
        return llr
    quantizer = design.llr.quantizer
    own = LlrOptions(True, (design.llr.snr_db,), quantizer.delta, quantizer.fraction_bits)
    given = {name: value for name, value in vars(llr).items() if value is not None}
    return replace(replace(own, **given), llr=True)
