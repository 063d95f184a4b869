"""One reproduced figure: its picture, its numbers, and what they say about the paper's claims."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from model.files import csv_text

Row = Mapping[str, Any]


class Claim(NamedTuple):
    """A quantity, what the paper says of it, and our value: None for a level never reached."""

    quantity: str
    paper: str
    ours: float | None
    unit: str = ""


@dataclass(frozen=True)
class Result:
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
