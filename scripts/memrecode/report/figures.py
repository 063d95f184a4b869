"""A study's figures as rows of plain values, for the JSON object, the CSV files and the page."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from model.costs.evaluate import signal_to_error_db
from model.decision.chips import CHIPS
from model.decision.study import Study
from model.design.design import Design
from model.design.file import design_text
from model.files import csv_text

Rows = list[dict[str, Any]]

SPARE_DESIGN_FILE = "design-spare-cell.json"
CSV_FILES = {
    "comparison": "comparison.csv",
    "fault_rates": "fault-rates.csv",
    "held_out": "held-out.csv",
    "yield": "yield.csv",
}


def study_record(study: Study) -> dict[str, Any]:
    verdict = study.verdict
    return {
        "verdict": {
            "winner": verdict.winner.scheme.name,
            "same_cells": verdict.same_cells.scheme.name,
            "headline": verdict.headline,
            "reasons": verdict.reasons,
            "warnings": verdict.warnings,
        },
        "comparison": _comparison(study),
        "fault_rates": _fault_rates(study),
        "held_out": [{"part": name} | vars(part) for name, part in study.parts.items()],
        "yield": _yields(study),
        "left_out": study.left_out,
    }


def study_files(study: Study, record: Mapping[str, Any], data: str) -> dict[str, str]:
    """The tables with a spare cell, ready for `build`, and the CSV files of `record`.

    Each row names its `data` and cost, so that the files of several runs can be joined.
    """
    cost, spare = study.setting.cost.name, study.scheme("spare-cell")
    files = {
        name: csv_text(
            [["data", "cost", *record[key][0]], *([data, cost, *r.values()] for r in record[key])]
        )
        for key, name in CSV_FILES.items()
        if record[key]
    }
    if spare and isinstance(spare.storage, Design):
        files[SPARE_DESIGN_FILE] = design_text(spare.storage)
    return files


def _comparison(study: Study) -> Rows:
    source, is_mse = study.setting.source, study.setting.cost.name == "mse"
    return [
        {
            "scheme": entry.scheme.name,
            "title": entry.scheme.title,
            "error": entry.error,
            "gain_db": entry.gain_db,
            "ser_db": signal_to_error_db(source, entry.error) if is_mse else None,
            "mapped_chip_error": study.mapped_errors.get(entry.scheme.name),
            "cells": entry.scheme.cells,
            "protected_bits": entry.scheme.protected_bits,
            "gates": entry.gates,
            "logic_depth": entry.depth,
            "total_gates": entry.area(study.depth, study.lanes),
        }
        for entry in study.entries
    ]


def _fault_rates(study: Study) -> Rows:
    return [
        {
            "scheme": name,
            "factor": point.factor,
            "fault_rate": point.fault_rate,
            "error": error,
            "gain_db": study.setting.cost.gain_db(error, point.errors["plain"]),
        }
        for point in study.rates
        for name, error in point.errors.items()
    ]


def _yields(study: Study) -> Rows:
    return [
        {
            "scheme": name,
            "depth": study.depth,
            "chips": CHIPS,
            "target": study.target,
            "yield": result.share,
            "median_error": float(np.median(result.errors)),
            "p99_error": float(np.quantile(result.errors, 0.99)),
            "highest_fault_rate": result.highest_rate,
        }
        for name, result in study.yields.items()
    ]
