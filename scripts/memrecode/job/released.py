"""The files and keys that earlier releases promised, from when all schemes were tables."""

from dataclasses import replace
from typing import Any

from memrecode.model.decision.study import Study
from memrecode.model.families.design_file import design_text
from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.families.tables.baselines import conventional_costs
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.family import ASKED, REDUNDANT, TableOptions
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme

REDUNDANT_CELL_FILE = "design-spare-cell.json"
TABLES_REMARK = "a block of the run's recoding tables. The recommendation is in recommended/."
"""For the first line of their Verilog, whose modules have the names of the recommendation's."""


def released_kind(scheme: Scheme) -> str:
    return Design.kind if isinstance(scheme, Plain) else scheme.kind


def as_released(scheme: Scheme, fitting: Fitting) -> Scheme:
    """As a command's design file holds it: with `baselines`, and plain storage as tables."""

    def tabled(scheme: Scheme) -> Scheme:
        if isinstance(scheme, RangeCheck):
            return replace(scheme, inner=tabled(scheme.inner))
        if not isinstance(scheme, Plain):
            return scheme
        tables = fitting.option(TableOptions).conventional("plain", fitting.setting)
        return replace(tables, cost=scheme.cost, origin=scheme.origin)

    scheme = tabled(scheme)
    return replace(
        scheme, baselines=scheme.baselines or conventional_costs(scheme, fitting.setting)
    )


def is_asked_tables(key: str) -> bool:
    return key == ASKED


def asked_tables(study: Study) -> Design | None:
    """What `run` writes as design.json and builds, whatever it recommends. Rows have none."""
    entry = study.contest.entry(ASKED)
    return entry.scheme if entry and isinstance(entry.scheme, Design) else None


def table_files(study: Study) -> dict[str, str]:
    entry = study.contest.entry(REDUNDANT) if asked_tables(study) else None
    return {REDUNDANT_CELL_FILE: design_text(entry.scheme)} if entry else {}


def held_out_rows(study: Study) -> list[dict[str, Any]]:
    """The errors of plain storage, and of tables fitted to the training part, on each part."""
    samples, entry, setting = (
        study.contest.fitting.samples,
        study.contest.entry(ASKED),
        study.setting,
    )
    if not (samples and samples.training and samples.held_out and entry and entry.refitted):
        return []
    rows = []
    for name, source in (("training", samples.training), ("held_out", samples.held_out)):
        plain, tables = (
            setting.estimate(scheme, source=source).value
            for scheme in (study.market.plain.scheme, entry.refitted)
        )
        gain_db = setting.cost.gain_db(tables, plain)
        rows.append({"part": name, "plain": plain, "ours": tables, "gain_db": gain_db})
    return rows


def table_gaps(study: Study) -> dict[str, str]:
    """The entries of `left_out` that speak of particular rows."""
    gaps, samples = {}, study.contest.fitting.samples
    if not (samples and samples.held_out):
        gaps["held_out"] = "There are no samples to hold out."
    if study.contest.entry(ASKED) and not study.contest.entry(REDUNDANT):
        gaps["schemes"] = "The labels are as wide as they can be, so no cell is added."
    if any(entry.error.margin for entry in study.entries if entry.key.startswith("secded")):
        gaps["exact_secded"] = (
            "The data has too many distinct wide words for SECDED's exact error, so that is "
            "sampled, and has an interval."
        )
    return gaps
