"""A study's figures as rows of plain values, for the JSON object, the CSV files and the page."""

from typing import Any

import numpy as np

from memrecode.job.released import held_out_rows, released_kind, table_gaps
from memrecode.model.costs.distance import signal_to_error_db
from memrecode.model.decision.chips import CHIPS
from memrecode.model.decision.study import Study

Rows = list[dict[str, Any]]


def study_record(study: Study) -> dict[str, Any]:
    verdict = study.verdict
    return {
        "verdict": {
            "recommended": verdict.recommended.key,
            "winner": verdict.winner.key,
            "same_cells": verdict.same_cells.key,
            "meets_target": study.market.aim.meets(verdict.recommended),
            "headline": verdict.headline,
            "reasons": verdict.reasons,
            "warnings": verdict.warnings,
        },
        "comparison": comparison_rows(study),
        "fault_rates": _fault_rates(study),
        "held_out": held_out_rows(study),
        "validation": _validation(study),
        "yield": _yields(study),
        "voltage": _voltage(study),
        "left_out": table_gaps(study) | study.left_out,
    }


def named_rows(study: Study, rows: Rows, data: str) -> Rows:
    """Each row names its `data` and cost, so that the rows of several runs can be joined."""
    return [{"data": data, "cost": study.setting.cost.name} | row for row in rows]


def comparison_rows(study: Study) -> Rows:
    source, is_mse, market = study.setting.source, study.setting.cost.name == "mse", study.market
    return [
        {
            "scheme": entry.key,
            "title": entry.title,
            "error": entry.error.value,
            "gain_db": entry.gain_db,
            "ser_db": signal_to_error_db(source, entry.error.value) if is_mse else None,
            "mapped_chip_error": study.mapped_errors.get(entry.key),
            "cells": entry.cells,
            "protected_bits": entry.scheme.protected_bits,
            "gates": entry.gates,
            "logic_depth": entry.depth,
            "total_gates": None if entry.gates is None else market.area(entry),
            "kind": released_kind(entry.scheme),
            "writes": entry.scheme.writes,
            "lossless": entry.scheme.lossless,
            "fault_free": entry.fault_free,
            "validated_error": entry.validated.value,
            "held_out_error": entry.held_out and entry.held_out.value,
            "unseen_error": entry.unseen and entry.unseen.value,
            "break_even_late": entry.break_even_late,
            "error_margin": entry.error.margin,
            "relative_margin": entry.margin,
            "accesses_per_write": entry.error.accesses,
            "snr_db_at_1e5": entry.snr_db,
            "outlier_share": entry.outliers and entry.outliers.value,
            "inlier_error": entry.inliers and entry.inliers.value,
            "on_front": market.is_on_front(entry),
            "within_budget": market.affords(entry),
            "row_cells": entry.scheme.cells * market.lanes // entry.scheme.lanes,
            "accesses_per_partial_write": entry.scheme.partial_write_accesses(entry.error.accesses),
            "largest_fault_free_error": entry.largest_fault_free_error,
            "spare_rows": entry.scheme.spares,
        }
        for entry in study.entries
    ]


def _validation(study: Study) -> Rows:
    return [
        {
            "scheme": entry.key,
            "file": name,
            "error": entry.further[name].value,
            "gain_db": study.setting.cost.gain_db(entry.further[name].value, plain.value),
            "error_margin": entry.further[name].margin,
        }
        for name, plain in study.market.plain.further.items()
        for entry in study.entries
    ]


def _fault_rates(study: Study) -> Rows:
    return [
        {
            "scheme": name,
            "factor": point.factor,
            "fault_rate": point.fault_rate,
            "error": error.value,
            "gain_db": study.setting.cost.gain_db(error.value, point.errors["plain"].value),
            "error_margin": error.margin,
        }
        for point in study.rates
        for name, error in point.errors.items()
    ]


def _yields(study: Study) -> Rows:
    """An exact memory's yield is calculated, and rests on no chips and no errors."""
    simulated = not study.setting.exact
    return [
        {
            "scheme": name,
            "depth": study.market.words,
            "chips": CHIPS if simulated else None,
            "target": study.target if simulated else 0.0,
            "yield": result.share,
            "median_error": float(np.median(result.errors)) if simulated else None,
            "p99_error": float(np.quantile(result.errors, 0.99)) if simulated else None,
            "highest_fault_rate": result.highest_rate,
        }
        for name, result in study.yields.items()
    ]


def _voltage(study: Study) -> Rows:
    return [
        {
            "scheme": name,
            "lowest_voltage": supply.volts,
            "energy": supply.energy,
            "limited_by_curve": supply.limited_by_curve,
        }
        for name, supply in study.supplies.items()
    ]
