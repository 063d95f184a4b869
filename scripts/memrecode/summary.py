"""The table that sets a design beside the conventional formats."""

from collections.abc import Mapping

from memrecode.job import Job
from memrecode.output import Output
from model.costs.cost import Cost
from model.costs.evaluate import signal_to_error_db
from model.design.design import Design
from model.design.file import design_record
from model.sources.source import Source

_TITLES = {"twos": "two's complement", "gray": "Gray"}


def show_costs(
    output: Output, cost: Cost, source: Source, value: float, baselines: Mapping[str, float]
) -> dict[str, object]:
    """Print each format's cost and gain over plain storage. Returns the figures of ours."""

    def figures(value: float) -> dict[str, float | None]:
        gain = {"gain_db": cost.gain_db(value, baselines["plain"])}
        return gain | {"ser_db": signal_to_error_db(source, value) if cost.name == "mse" else None}

    titles = {"gain_db": "gain (dB)", "ser_db": "SER (dB)"}
    ours = figures(value)
    shown = [key for key in titles if ours[key] is not None]
    rows = [
        [_TITLES.get(name, name), f"{each:.6g}", *(_decibels(figures(each)[key]) for key in shown)]
        for name, each in (dict(baselines) | {"ours": value}).items()
    ]
    output.say()
    output.table(["Stored as", cost.name, *(titles[key] for key in shown)], rows)
    output.say()
    return dict(ours)


def show_design(output: Output, job: Job, design: Design) -> dict[str, object]:
    """Print what the search found. Returns the design file's keys, and the gain."""
    assert design.cost is not None
    score = design.cost
    figures = show_costs(output, job.cost, job.source_for(design), score.value, design.baselines)
    if score.value >= design.baselines["plain"]:
        known = "is best" if score.proven_optimal else "is as good as any table found"
        output.say(f"The plain format {known} for this data and these faults: do not recode.")
    elif score.proven_optimal:
        output.say("These tables are optimal, by proof.")
    elif score.lower_bound is not None:
        gap = job.cost.gain_db(score.lower_bound, score.value)
        lower = "" if gap is None else f" ({gap:.2f} dB less)"
        output.say(f"Best tables found. None can beat {score.lower_bound:.6g}{lower}.")
    else:
        output.say("Best tables found; there is no proof that they are optimal.")
    if score.fault_free is not None:
        kind = "lossless" if design.lossless else "not lossless"
        output.say(f"They are {kind}: with no faults, {score.name} is {score.fault_free:.6g}.")
    if design.llr and job.llr.delta == "auto":
        output.say(f"They need the quantizer at δ = {design.llr.quantizer.delta:g}.")
    return design_record(design) | figures


def show_verification(
    output: Output, vectors: Mapping[str, int], simulator: str
) -> dict[str, object]:
    total = sum(vectors.values())
    output.say(f"Checked {total:,} vectors in {len(vectors)} blocks under {simulator}; all match.")
    return {"simulator": simulator, "vectors": total, "blocks": dict(vectors)}


def _decibels(figure: float | None) -> str:
    # Adding 0.0 turns a rounded −0 into 0.
    return "" if figure is None else f"{round(figure, 2) + 0.0:.2f}"
