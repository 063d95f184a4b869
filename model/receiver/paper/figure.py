"""What the figures share: the form of a result, and one colour and marker for each mapping."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from memrecode.model.support.files import csv_text

Row = Mapping[str, Any]

NO_FAULTS = "no-faults"
SNR_LABEL = "SNR = 1/σ² (dB)"
GREY = "#666666"

_LOOKS = {
    NO_FAULTS: ("No faults", "black", ""),
    "twos": ("Two's complement", "#0072B2", "s"),
    "sign-magnitude": ("Sign-magnitude", "#E69F00", "^"),
    "mse": ("MSE-optimized", "#009E73", "o"),
    "mi": ("MI-optimized", "#009E73", "o"),
    "rep": ("REP-optimized", "#009E73", "o"),
    "msbe": ("MSBE-optimized", "#009E73", "o"),
    "best": ("Ours, not in the paper: tables and δ chosen together", "#C2185B", "D"),
    "verified": ("Ours, with verified writes", "#6A3D9A", "P"),
}


class Claim(NamedTuple):
    """A quantity, what the paper says of it, and our value: None for a level never reached."""

    quantity: str
    paper: str
    ours: float | None
    unit: str = ""


@dataclass(frozen=True)
class Result:
    """One reproduced figure: its numbers, its picture, and what they say of the paper's claims."""

    name: str
    rows: Sequence[Row]
    picture: Figure
    claims: Sequence[Claim]

    def files(self) -> dict[str, str | bytes]:
        """Contents by file name."""
        picture = io.BytesIO()
        self.picture.savefig(picture, format="png", dpi=150)
        return {f"{self.name}.png": picture.getvalue(), f"{self.name}.csv": as_csv(self.rows)}


def as_csv(rows: Sequence[Row]) -> str:
    return csv_text([rows[0].keys(), *(row.values() for row in rows)])


def table_text(table: Sequence[int]) -> str:
    """An encode or decode table in one CSV cell."""
    return " ".join(map(str, table))


def difference(value: float | None, other: float | None) -> float | None:
    return None if value is None or other is None else value - other


def look(mapping: str, markersize: float = 4.5) -> dict[str, Any]:
    label, color, marker = _LOOKS[mapping]
    return {"label": label, "color": color, "marker": marker, "markersize": markersize}


def canvas(title: str, columns: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4 + 3.4 * columns, 5.2), layout="constrained")
    figure.suptitle(title)
    panels = list(figure.subplots(1, columns, sharey=True, squeeze=False)[0])
    for axes in panels:
        axes.grid(color="#dddddd", linewidth=0.8)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def draw_curves(axes: Axes, rows: Sequence[Row], column: str, **options: Any) -> list[Line2D]:
    """A line of `column` over the SNR for each mapping in `rows`."""
    lines = []
    for mapping, group in groupby(rows, lambda row: row["mapping"]):
        snrs, values = zip(*((row["snr_db"], row[column]) for row in group), strict=True)
        lines += axes.plot(snrs, values, linewidth=1.5, **look(mapping), **options)
    axes.set_xlabel(SNR_LABEL)
    return lines


def legend_below(figure: Figure, handles: Sequence[Any], columns: int) -> None:
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
