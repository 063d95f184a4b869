"""The table that sets a design beside the conventional formats."""

from collections.abc import Mapping

from memrecode.job import Job
from memrecode.output import Output
from model.costs.cost import Cost
from model.costs.evaluate import signal_to_error_db
from model.costs.llr import RepetitionErrorRate
from model.costs.union_bound import UnionBound
from model.decision.verdict import Verdict
from model.design.design import Design, Score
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
        [_TITLES.get(name, name), f"{each:.6g}", *(decibels(figures(each)[key]) for key in shown)]
        for name, each in (dict(baselines) | {"ours": value}).items()
    ]
    output.say()
    output.table(["Stored as", cost.name, *(titles[key] for key in shown)], rows)
    if isinstance(cost, RepetitionErrorRate | UnionBound):
        output.say("The gain compares error rates at this SNR; it is not a gain in SNR.")
    if isinstance(cost, UnionBound) and value > 0.5:
        output.say("At this SNR the bound is far above the error rate; use memrecode ber for that.")
    output.say()
    return dict(ours)


def show_design(output: Output, job: Job, design: Design) -> dict[str, object]:
    """Print what the search found. Returns the design file's keys, and the gain."""
    assert design.cost is not None
    score = design.cost
    figures = show_costs(output, job.cost, job.source_for(design), score.value, design.baselines)
    if isinstance(snr_range := design.origin.get("snr_range"), list):
        _show_range(output, design, score.name, snr_range)
    else:
        output.say(search_verdict(job.cost, score, design.baselines["plain"]))
    if score.fault_free is not None:
        kind = "lossless" if design.lossless else "not lossless"
        output.say(f"They are {kind}: with no faults, {score.name} is {score.fault_free:.6g}.")
    if design.llr and job.llr.delta == "auto":
        delta = design.llr.quantizer.delta
        output.say(f"They need the quantizer at δ = {delta:g}. All of the above holds for that δ.")
    return design_record(design) | figures


def show_verification(
    output: Output, vectors: Mapping[str, int], simulator: str
) -> dict[str, object]:
    total = sum(vectors.values())
    output.say(f"Checked {total:,} vectors in {len(vectors)} blocks under {simulator}; all match.")
    return {"simulator": simulator, "vectors": total, "blocks": dict(vectors)}


def show_verdict(output: Output, verdict: Verdict) -> None:
    output.say(f"Verdict: {verdict.headline}")
    for line in (verdict.reasons[0], *verdict.warnings):
        output.say(line)


def search_verdict(cost: Cost, score: Score, plain: float) -> str:
    if score.value >= plain:
        known = "is best" if score.proven_optimal else "is as good as any table found"
        return f"The plain format {known} for this data and these faults: do not recode."
    if score.proven_optimal:
        return "These tables are optimal, by proof."
    if score.lower_bound is None:
        return "Best tables found; there is no proof that they are optimal."
    gap = cost.gain_db(score.lower_bound, score.value)
    lower = "" if gap is None else f" ({gap:.2f} dB less)"
    return f"Best tables found. None can beat {score.lower_bound:.6g}{lower}."


def _show_range(output: Output, design: Design, name: str, points: list[dict[str, float]]) -> None:
    assert design.llr is not None
    output.say(f"That is at {design.llr.snr_db:g} dB. Beside tables made for each SNR alone:")
    output.say()
    output.table(
        ["SNR (dB)", name, "with its own tables", "loss (dB)"],
        [
            [
                f"{p['snr_db']:g}",
                f"{p['value']:.6g}",
                f"{p['attainable']:.6g}",
                decibels(p["loss_db"]),
            ]
            for p in points
        ],
    )
    output.say()
    worst = decibels(max(point["loss_db"] for point in points))
    output.say(f"Best tables found for the whole range: at worst they lose {worst} dB of {name}.")


def decibels(figure: float | None) -> str:
    # Adding 0.0 turns a rounded −0 into 0.
    return "" if figure is None else f"{round(figure, 2) + 0.0:.2f}"
