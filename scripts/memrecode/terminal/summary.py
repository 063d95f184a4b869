"""What the commands print of designs and of their comparison."""

import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from memrecode.job.job import Job
from memrecode.model.costs.cost import Cost
from memrecode.model.costs.distance import signal_to_error_db
from memrecode.model.data.source import Source
from memrecode.model.decision.budget import AMPLE_DB
from memrecode.model.decision.comparison import Entry
from memrecode.model.decision.phrases import percent
from memrecode.model.decision.study import Study
from memrecode.model.decision.verdict import Decision
from memrecode.model.families.design_file import design_record
from memrecode.model.families.tables.design import Design
from memrecode.model.receiver.costs.llr import RepetitionErrorRate
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.schemes.error import Estimate
from memrecode.model.schemes.scheme import Scheme
from memrecode.terminal.output import Output

COST_MEANINGS = {
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "mi": "negated mutual information with the sent bits",
    "rep": "bit error rate of two combined copies",
    "msbe": "mean squared error of a Viterbi decoder's branch metrics",
    "union-bound": "union bound on the Viterbi decoder's bit error rate",
    "float": "mean squared error in which an outlier, a read that is not finite or is over twice "
    "the data's largest magnitude, counts as a million times the data's mean square",
    "distortion": "mean of the given cost matrix",
}

_TITLES = {"twos": "two's complement", "gray": "Gray code", "ours": "this design"}
_GAIN_MEANING = "The gain is over plain storage, and 10 dB means a tenth of its error."
_WIDTH = 100
_FURTHER_COLUMNS = 3
_NOTABLE_MARGIN = 0.0005


class _Column(NamedTuple):
    """`meaning` is a sentence for the legend, or empty where another column's sentence serves."""

    cell: Callable[[Entry], str]
    meaning: str = ""


def cost_figures(cost: Cost, source: Source, value: float, plain: float) -> dict[str, float | None]:
    ser_db = signal_to_error_db(source, value) if cost.name == "mse" else None
    return {"gain_db": cost.gain_db(value, plain), "ser_db": ser_db}


def design_figures(job: Job, design: Scheme) -> dict[str, object]:
    """The design file's keys, and the gain."""
    assert design.cost is not None
    source, plain = job.source_for(design), design.baselines["plain"]
    return design_record(design) | cost_figures(job.cost, source, design.cost.value, plain)


def show_costs(
    output: Output, cost: Cost, source: Source, value: float, baselines: Mapping[str, float]
) -> dict[str, object]:
    """Print each format's cost and gain over plain storage. Returns the figures of ours."""

    def figures(value: float) -> dict[str, float | None]:
        return cost_figures(cost, source, value, baselines["plain"])

    titles = {"gain_db": "gain (dB)", "ser_db": "SER (dB)"}
    ours = figures(value)
    shown = [key for key in titles if ours[key] is not None]
    rows = [
        [_TITLES.get(name, name), f"{each:.6g}", *(decibels(figures(each)[key]) for key in shown)]
        for name, each in (dict(baselines) | {"ours": value}).items()
    ]
    output.say()
    output.table(["Stored as", cost.name, *(titles[key] for key in shown)], rows)
    legend = [_error_meaning(cost)]
    if "gain_db" in shown:
        legend.append(_GAIN_MEANING)
    if "ser_db" in shown:
        legend.append("SER is the signal-to-error ratio.")
    output.say(_wrapped(" ".join(legend)))
    if isinstance(cost, RepetitionErrorRate | UnionBound):
        output.say("The gain is at this signal-to-noise ratio (SNR); it is not a gain in SNR.")
    if isinstance(cost, UnionBound) and value > 0.5:
        output.say("At this SNR the bound is far above the error rate; use memrecode ber for that.")
    output.say()
    return dict(ours)


def show_design(output: Output, job: Job, design: Design) -> dict[str, object]:
    """Print what the search found. Returns the design file's keys, and the gain."""
    assert design.cost is not None
    score = design.cost
    show_costs(output, job.cost, job.source_for(design), score.value, design.baselines)
    if isinstance(snr_range := design.origin.get("snr_range"), list):
        _show_range(output, design, score.name, snr_range)
    else:
        output.say(search_verdict(job.cost, design))
    if score.fault_free is not None:
        kind = "lossless" if design.lossless else "not lossless"
        output.say(
            f"The tables are {kind}: without faults, the {score.name} is {score.fault_free:.6g}."
        )
    if design.llr and job.choose_delta:
        delta = design.llr.quantizer.delta
        output.say(f"The figures above need the quantizer's scale to be δ = {delta:g}.")
    return design_figures(job, design)


def show_price(
    output: Output, design: Scheme, cost: Cost, error: Estimate, fault_free: float
) -> None:
    """What a table of gains must not stand without."""
    lossy = f"not lossless: without faults, its error on this data is {fault_free:.6g}"
    kind, unit = "lossless" if design.lossless else lossy, "row" if design.has_rows else "word"
    output.say(f"The design is {design}, in {design.cells} cells a {unit}. It is {kind}.")
    if error.margin:
        output.say(
            f"Its error was estimated by sampling, to within ±{error.margin:.2g} at 95% confidence."
        )
    if design.writes == "verified":
        most = design.most_accesses
        output.say(f"A write takes {error.accesses:.3f} accesses on average, and {most} at most.")
    elif design.writes == "mapped":
        output.say("That error needs contents that `memrecode image` prepares from the chip's map.")


def show_front(output: Output, study: Study) -> None:
    """The schemes that no smaller one beats, among those whose writer is allowed."""
    market, cost, choice = study.market, study.setting.cost, study.verdict.recommended
    plain, front, supplies = market.plain, market.front(), study.supplies
    remedies = (entry for entry in market.entries if entry.is_usual_remedy)
    entries = sorted(
        {e.key: e for e in (plain, *front, *remedies, choice)}.values(), key=market.area
    )
    aim, wanted = market.aim, percent(market.aim.share)
    has_spares = any(entry.scheme.spares for entry in entries)
    has_writers = any(entry.scheme.writes != "blind" for entry in entries)

    def gain(error: Estimate | None, reference: Estimate | None) -> str:
        found = cost.gain_db(error.value, reference.value) if error and reference else None
        # Beyond this, a gain rests on chips too rare to matter.
        return f"over {AMPLE_DB}" if has_spares and (found or 0) > AMPLE_DB else decibels(found)

    def margin(entry: Entry) -> str:
        return f"{entry.error.margin:.1g}" if entry.error.relative_margin >= _NOTABLE_MARGIN else ""

    def further_gain(name: str, entry: Entry) -> str:
        return gain(entry.further[name], plain.further[name])

    columns = {
        "Scheme": _Column(
            lambda e: f"{e.key}{' *' * (e is choice and aim.meets(e))}",
            "An asterisk marks the recommendation." * aim.meets(choice),
        ),
        cost.name: _Column(lambda e: f"{e.error.value:.4g}", _error_meaning(cost)),
        "±": _Column(margin, "Where it was sampled, ± gives its 95% interval."),
        "gain (dB)": _Column(lambda e: gain(e.error, plain.error), _GAIN_MEANING),
        "held out": _Column(
            lambda e: gain(e.held_out, plain.held_out),
            '"Held out" is the gain on samples that the search did not see.',
        ),
        **{
            Path(name).name: _Column(
                partial(further_gain, name), "A file's column has the gain on that file."
            )
            for name in list(plain.further)[:_FURTHER_COLUMNS]
        },
        "SNR for 1e-5": _Column(
            lambda e: decibels(e.snr_db),
            "The SNR is the signal-to-noise ratio, in dB, that a bit error rate of 1e-5 needs.",
        ),
        "outliers": _Column(
            lambda e: f"{e.outliers.value:.2g}" if e.outliers else "",
            "The outliers are given as a share of all reads.",
        ),
        "mse of the rest": _Column(lambda e: f"{e.inliers.value:.3g}" if e.inliers else ""),
        "yield": _Column(
            lambda e: percent(aim.yields[e.key].share) if aim.binds and not supplies else "",
            "The yield is the share of chips that are good.",
        ),
        "highest ε": _Column(
            lambda e: f"{v:.2e}" if aim.binds and (v := aim.yields[e.key].highest_rate) else "",
            f"The highest ε is the largest share of stuck cells at which {wanted} are good.",
        ),
        "volts": _Column(
            lambda e: f"{v:.3f}" if supplies and (v := supplies[e.key].volts) else "",
            f"The voltage is the lowest at which {wanted} of chips meet the yield target.",
        ),
        "energy": _Column(
            lambda e: f"{v:.2f}" if supplies and (v := supplies[e.key].energy) else "",
            "The energy there is a multiple of plain storage's.",
        ),
        "no faults": _Column(
            lambda e: "" if e.scheme.lossless else f"{e.fault_free:.3g}",
            '"No faults" is the error that a lossy scheme has even in a perfect memory.',
        ),
        "writes": _Column(
            lambda e: e.scheme.writes * has_writers,
            "Each scheme competes only with those whose writes know no more of the faults.",
        ),
        "cells": _Column(lambda e: f"{e.cells:.4g}"),
        "gates": _Column(lambda e: "" if e.gates is None else f"{e.gates:,.0f}"),
        "area": _Column(
            lambda e: f"{market.added_area(e):+.1%}",
            f"The cells are those of one word, and the area is that of {market.words:,} words"
            f"{'' if plain.gates is None else ' and the logic'}.",
        ),
    }
    if aim.exact:
        for title in (cost.name, "±", "gain (dB)", "held out"):
            del columns[title]
    shown = {title: column for title, column in columns.items() if any(map(column.cell, entries))}
    output.say()
    output.say(f"Of {len(market.entries)} schemes compared, these are the best for their area:")
    output.table(list(shown), ([each.cell(e) for each in shown.values()] for e in entries))
    meanings = dict.fromkeys(column.meaning for column in shown.values() if column.meaning)
    output.say(_wrapped(" ".join(meanings)))
    output.say()


def verification_record(vectors: Mapping[str, int], simulator: str) -> dict[str, object]:
    return {"simulator": simulator, "vectors": sum(vectors.values()), "blocks": dict(vectors)}


def show_verification(
    output: Output, vectors: Mapping[str, int], simulator: str
) -> dict[str, object]:
    total = sum(vectors.values())
    output.say(
        f"Checked {total:,} test vectors in {len(vectors)} blocks under {simulator}; "
        "all match the reference model."
    )
    return verification_record(vectors, simulator)


def show_verdict(output: Output, verdict: Decision) -> None:
    output.say(f"Verdict: {verdict.headline}")
    for reason in verdict.reasons:
        output.say(_wrapped(f"- {reason}", indent="  "))
    for warning in verdict.warnings:
        output.say(f"Warning: {warning}")
    output.say()


def search_verdict(cost: Cost, design: Design) -> str:
    """What is proven of the tables. A proof or a bound holds only for tables like them."""
    score, layout = design.cost, design.layout
    assert score is not None
    rule = {"lossless": "lossless ", "paper": "", "optimal": ""}[design.readback]
    family = f"{rule}tables of {layout.table_bits} bits in {layout.label_bits} cells"
    family += " under the paper's read-back rule" * (design.readback == "paper")
    if score.value >= design.baselines["plain"]:
        known = "is best" if score.proven_optimal else "is as good as any found"
        return f"Among {family}, the plain format {known} for this data: do not recode."
    if score.proven_optimal:
        return f"These tables are optimal, by proof, among {family}."
    if score.lower_bound is None:
        return "These are the best tables found; there is no proof that they are optimal."
    gap = cost.gain_db(score.lower_bound, score.value)
    lower = "" if gap is None else f" ({gap:.2f} dB less)"
    bound = f"{score.lower_bound:.6g}{lower}"
    return f"These are the best tables found. No {family} can get below {bound}."


def _show_range(output: Output, design: Design, name: str, points: list[dict[str, float]]) -> None:
    assert design.llr is not None
    output.say(f"That is at {design.llr.snr_db:g} dB. Tables made for a single SNR compare thus:")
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
    output.say(f"The best tables found for the whole range lose at most {worst} dB of {name}.")


def _error_meaning(cost: Cost) -> str:
    return f"The error, {cost.name}, is the {COST_MEANINGS[cost.name]}."


def _wrapped(text: str, indent: str = "") -> str:
    """A scheme's key stays whole, so that it can be copied."""
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def decibels(figure: float | None) -> str:
    # Adding 0.0 turns a rounded −0 into 0.
    return "" if figure is None else f"{round(figure, 2) + 0.0:.2f}"
