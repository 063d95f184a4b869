"""`memrecode evaluate`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from memrecode.model.costs.structure import word_loss
from memrecode.model.decision.comparison import float_figures
from memrecode.model.decision.phrases import map_doubt
from memrecode.model.decision.stuck_words import mapped_chip_error
from memrecode.model.families.design_file import load_design
from memrecode.model.families.rows.scheme import Row, in_memory
from memrecode.model.families.tables.baselines import conventional_costs
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.resizing import resized
from memrecode.model.schemes.lanes import mean_lane
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import check_writable, write_file
from memrecode.options.code import code_for
from memrecode.options.cost import CostOptions, cost_options
from memrecode.options.faults import FaultOptions, fault_sweep_options
from memrecode.options.group import TopicCommand, option
from memrecode.options.job import load_job
from memrecode.options.llr import LlrOptions, llr_options
from memrecode.options.memory import MemoryOptions, memory_options
from memrecode.options.source import SourceOptions, source_options
from memrecode.terminal.output import Output, Result, reports
from memrecode.terminal.summary import decibels, show_costs, show_price

_USUAL_PLOT = Path("fault-rates.png")
_SQUARED = ("mse", "float")


@click.command("evaluate", cls=TopicCommand)
@click.argument("design_file", metavar="DESIGN", type=Path)
@source_options
@llr_options
@fault_sweep_options
@cost_options
@memory_options
@option(
    "--plot",
    type=Path,
    help=f"Draw a sweep of --eps in this PNG file. [default: {_USUAL_PLOT}]",
)
@reports
def main(
    output: Output,
    design_file: Path,
    source: SourceOptions,
    llr: LlrOptions,
    faults: list[FaultOptions],
    cost: CostOptions,
    rows: MemoryOptions,
    plot: Path | None,
) -> Result:
    """Compute the error of the scheme in the file DESIGN, on the data in the file SAMPLES and under
    the given faults.

    The word's format, the scale, the cost and a receiver's settings are those that the design was
    made for, unless you give others. A design for a receiver's log-likelihood ratios needs no data.
    Several rates for --eps add a table and a plot. With a row's design or --row-bits, the error is
    the mean per word, and a fault map is one of whole rows.

    \b
    Example: memrecode evaluate design.json other.png --eps 0.001
    """
    if plot and len(faults) == 1:
        raise InputError("--plot draws a sweep; give --eps a list or a range, such as 1e-4:0.1")
    plot = plot or _USUAL_PLOT
    if len(faults) > 1:
        if plot.suffix.lower() != ".png":
            raise InputError(f"the plot is a PNG picture; end {plot} in .png")
        check_writable(plot)
    design = load_design(design_file)
    memory = rows.memory(design.memory if isinstance(design, Row) else None)
    design = in_memory(design, memory)
    job = load_job(
        output,
        source.like(design),
        _llr_like(design, llr, source),
        faults[0],
        replace(cost, generators=code_for(design, cost.generators)),
        cells=_described_cells(design, faults[0]),
        memory=memory,
        default_cost=design.cost.name if design.cost else "mse",
    )
    setting = job.setting
    error = setting.estimate(design)
    fault_free = setting.estimate(design, faults=CellFaults()).value
    baselines = _baselines(design, setting)
    result = show_costs(output, job.cost, job.source, error.value, baselines)
    show_price(output, design, job.cost, error, fault_free)
    if setting.fault_map and word_loss(setting.source, setting.cost):
        predicted = error.value, baselines["plain"]
        result["mapped_chip_error"] = _on_the_map(output, design, setting, predicted)
    if figures := float_figures(setting, design):
        share, rest = (each.value for each in figures)
        output.say(
            f"A share of {share:.3g} of its reads are outliers, and the rest have a mean squared "
            f"error of {rest:.4g}."
        )
        result |= {"outlier_share": share, "inlier_error": rest}
    if job.samples and (lost := job.samples.quantization_error) and job.cost.name in _SQUARED:
        output.say(
            f"Quantizing the samples adds a mean squared error of {lost:.3g} to each of these."
        )
    if len(faults) > 1:
        result |= {
            "fault_rates": _sweep(output, design, setting, faults, plot),
            "files": [str(plot)],
        }
    return result | {
        "kind": design.kind,
        "cost": {"name": job.cost.name, "value": error.value},
        "error_margin": error.margin,
        "fault_free": fault_free,
        "accesses_per_write": error.accesses,
        "baselines": baselines,
        "origin": {"source": job.source.origin, "faults": job.faults.record()},
    }


def _on_the_map(
    output: Output, design: Scheme, setting: Setting, predicted: tuple[float, float]
) -> float:
    plain: Scheme = Plain(word=design.word, llr=design.llr)
    if isinstance(design, Row):
        plain = in_memory(plain, design.memory)
    own, rival = (mapped_chip_error(setting, each) for each in (design, plain))
    output.say(
        "Those figures are for independent faults at the map's rates. On the mapped chip itself "
        f"the error is {own:.6g}, against {rival:.6g} for plain storage."
    )
    if doubt := map_doubt(setting.cost, predicted, (own, rival)):
        output.warn(doubt)
    return own


def _described_cells(design: Scheme, faults: FaultOptions) -> int:
    """Those of a word, unless rates are listed for more columns of a row."""
    listed = max(len(rates or ()) for rates in (faults.stuck0, faults.stuck1, faults.flip))
    if isinstance(design, Row) and listed <= design.inner.cells:
        return design.inner.cells
    return design.cells


def _baselines(design: Scheme, setting: Setting) -> dict[str, float]:
    """Conventional words lie in a row's lowest columns, and meet the mean of its lanes' rates."""
    if not isinstance(design, Row):
        return conventional_costs(design, setting)
    if setting.cells > design.inner.cells:
        plain = in_memory(Plain(word=design.word), design.memory)
        _, rates = mean_lane(plain, resized(setting.rates_of(design), plain.cells))
        setting = replace(setting, faults=rates, cells=design.word.bits)
    return conventional_costs(design.inner, setting)


def _sweep(
    output: Output, design: Scheme, setting: Setting, points: Sequence[FaultOptions], plot: Path
) -> list[dict[str, Any]]:
    """Print and plot the design's cost beside plain storage's. Returns a row for each rate."""
    from memrecode.report.pictures import curve_picture

    cost, rows = setting.cost, list[dict[str, Any]]()
    for point in points:
        output.progress("Sweeping the fault rate", len(rows) / len(points))
        at_rate = replace(
            setting, faults=point.load(output, setting.cells, bits=design.word.bits)[0]
        )
        error, plain = at_rate.estimate(design), _baselines(design, at_rate)["plain"]
        rows.append(
            {
                "eps": point.eps,
                "plain": plain,
                "error": error.value,
                "error_margin": error.margin,
                "gain_db": cost.gain_db(error.value, plain),
                "accesses_per_write": error.accesses,
            }
        )
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    picture = curve_picture(
        columns["eps"],
        {"plain storage": columns["plain"], str(design): columns["error"]},
        margins={str(design): columns["error_margin"]},
        x_label="Share of stuck cells, ε",
        y_label=cost.name,
        log_x=True,
    )
    write_file(plot, picture)
    output.say(f"\nThat is at --eps {points[0].eps:g}. The {cost.name} at each rate is:\n")
    cells = {
        "eps": [f"{eps:g}" for eps in columns["eps"]],
        "plain": [f"{plain:.6g}" for plain in columns["plain"]],
        "this design": [f"{error:.6g}" for error in columns["error"]],
        "±": [f"{margin:.2g}" if margin else "" for margin in columns["error_margin"]],
        "gain (dB)": list(map(decibels, columns["gain_db"])),
        "accesses a write": [
            f"{n:.3f}" * (design.writes == "verified") for n in columns["accesses_per_write"]
        ],
    }
    shown = {title: column for title, column in cells.items() if any(column)}
    output.table(list(shown), zip(*shown.values(), strict=True))
    output.say(f"\nThe plot is in {plot}")
    return rows


def _llr_like(design: Scheme, llr: LlrOptions, source: SourceOptions) -> LlrOptions:
    if llr.delta == "auto" or len(llr.snr or ()) > 1:
        raise InputError("existing tables are scored at one SNR and one δ; give each as a number")
    if not design.llr or source.names_file:
        return llr
    quantizer = design.llr.quantizer
    own = LlrOptions(True, (design.llr.snr_db,), quantizer.delta, quantizer.fraction_bits)
    given = {name: value for name, value in vars(llr).items() if value is not None}
    return replace(replace(own, **given), llr=True)
