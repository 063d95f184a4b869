"""Filling the templates of `report.html`. All that goes into them is escaped."""

import base64
import math
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from memrecode.job.job import Job
from memrecode.job.released import asked_tables
from memrecode.model.costs.problem import Problem
from memrecode.model.decision.chips import CHIPS
from memrecode.model.decision.phrases import percent
from memrecode.model.decision.study import Study
from memrecode.model.families.tables.design import Design
from memrecode.model.files.samples.preview import AudioPreview
from memrecode.model.files.samples.samples import MediaSamples
from memrecode.options.faults import describe_faults
from memrecode.report import charts
from memrecode.report.media import clips
from memrecode.terminal.summary import COST_MEANINGS, decibels, search_verdict

REPORT_FILE = "report.html"
FAILED_MARK = b'<html lang="en" data-verification="failed">'


def report_page(
    job: Job,
    study: Study,
    record: Mapping[str, Any],
    files: Sequence[str],
    vectors: Mapping[str, Mapping[str, int]] | None = None,
    simulator: str = "",
) -> str:
    """`record` is the study's `study_record`, and `vectors` the counts by subfolder and block."""
    source, design, seed = study.setting.source, asked_tables(study), study.contest.fitting.seed
    preview = job.samples.preview if isinstance(job.samples, MediaSamples) else None
    symbols = _symbols(design, study) if design else []
    pictures = {
        "front": charts.front_chart(study),
        "histogram": charts.histogram_chart(source),
        "labels": design and charts.label_chart(design, np.array([row["top"] for row in symbols])),
        "rates": study.rates and charts.rate_chart(study),
        "voltage": study.supplies and charts.voltage_chart(study),
        "yield": study.yields and not job.exact and charts.yield_chart(study),
    }
    return _render(
        "report.html",
        job,
        design=design,
        study=study,
        record=record,
        cost=job.cost.name,
        cost_meaning=COST_MEANINGS[job.cost.name],
        proof=design and search_verdict(job.cost, design),
        titles={entry.key: entry.title for entry in study.entries},
        colours=charts.colours(study),
        gain_db=job.cost.gain_db,
        charts=pictures,
        symbols=symbols,
        clips=clips(study, preview, seed) if preview and source.word.is_integer else [],
        is_sound=isinstance(preview, AudioPreview),
        vectors=vectors,
        simulator=simulator,
        files=sorted(files),
        chips=CHIPS,
    )


def failure_page(job: Job, cause: str, folder: str, earlier: str | None) -> str:
    """The rejected files are in `folder`, and the report of an earlier run in `earlier`."""
    return _render("failure.html", job, cause=cause, folder=folder, earlier=earlier)


def _symbols(design: Design, study: Study) -> list[dict[str, Any]]:
    """A row for each entry of the encode table that can be written, in order of value."""
    layout = design.layout
    problem = Problem(study.setting.source, study.setting.faults, layout)
    firsts = np.arange(layout.tops) << layout.low_bits
    ends = np.sort(layout.word.values([firsts, firsts + (1 << layout.low_bits) - 1]), axis=0)
    texts = [list(map(str if layout.word.is_integer else "{:.4g}".format, end)) for end in ends.T]
    spans = [" to ".join(dict.fromkeys(text)).replace("nan", "NaN") for text in texts]
    return [
        {
            "top": top,
            "values": spans[top],
            "share": problem.probabilities[top],
            "word": f"{top:0{layout.table_bits}b}",
            "label": f"{design.encode[top]:0{layout.label_bits}b}",
            "read": spans[design.decode[design.encode[top]]],
        }
        for top in np.argsort(ends[0], kind="stable")
        if problem.writable[top]
    ]


def _render(template: str, job: Job, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "number": _number,
        "percent": _percent,
        "yield_share": percent,
        "decibels": _gain,
        "count": "{:,.0f}".format,
        "inline": _data_address,
    }
    return environment.get_template(template).render(
        job=job,
        name=job.name,
        faults=describe_faults(job.faults),
        version=version("memrecode"),
        **values,
    )


def _number(value: float) -> str:
    text = f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    return text.replace("-", "−")


def _percent(share: float, digits: int = 3) -> str:
    return f"{float(f'{100 * share:.{digits}g}'):g}%"


def _gain(gain: float | None) -> str:
    if gain is not None and math.isinf(gain):
        return "∞" if gain > 0 else "−∞"
    return decibels(gain).replace("-", "−") or "–"


def _data_address(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
