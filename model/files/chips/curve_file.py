"""A voltage curve as CSV: rows of a voltage and the share of cells that are stuck there."""

import warnings
from itertools import pairwise

from memrecode.model.files.chips.curve_units import read_curve_table
from memrecode.model.files.formats import npy, npz
from memrecode.model.files.formats.detect import signed_format
from memrecode.model.files.samples.matrix import read_grid
from memrecode.model.files.text.file import TextOptions
from memrecode.model.memory.voltage_curve import MAX_ROWS, MAX_VOLTS, VoltageCurve
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike, csv_text


def voltage_curve_text(curve: VoltageCurve) -> str:
    """Shares have an exponent, so that no reader can take their point for a thousands mark."""
    rows = zip(curve.volts, (f"{rate:.6e}" for rate in curve.rates), strict=True)
    return csv_text([("volts", "stuck_share"), *rows])


def read_voltage_curve(path: PathLike, text: TextOptions | None = None) -> VoltageCurve:
    """Read a table with two columns: a voltage, and the share of cells that are stuck there.

    Args:
        path: A text or NumPy file. Its rows may be in any order. A cell, the header or a title
            may state a unit, such as mV, %, ppm or faults per Mbit. A unit that may belong to
            something else is ignored, with a warning.
        text: For the command line, which says here how a text file is written.

    Returns:
        The curve.

    Raises:
        InputError: If the file is unusable, or its share of stuck cells rises with the voltage.
    """
    curve, doubts = read_curve_and_doubts(path, text or TextOptions())
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return curve


def read_curve_and_doubts(path: PathLike, text: TextOptions) -> tuple[VoltageCurve, list[str]]:
    is_array = signed_format(path) in (npy.FORMAT, npz.FORMAT)
    grid, doubts = (read_grid(path)[0], []) if is_array else read_curve_table(path, text)
    if grid.shape[1] != 2:
        raise InputError(
            f"{path} needs two columns of numbers, volts and the share of stuck cells, but has "
            f"{grid.shape[1]}"
        )
    if len(grid) > MAX_ROWS:
        raise InputError(f"{path} has {len(grid):,} rows; the limit is {MAX_ROWS:,}")
    rows = sorted((volts, rate, row) for row, (volts, rate) in enumerate(grid.tolist(), 1))

    def named(volts: float, rate: float, row: int) -> str:
        return f"row {row} ({volts:g} V, {rate:g})"

    for row in rows:
        if not 0 < row[0] <= MAX_VOLTS or not 0 <= row[1] <= 1:
            raise InputError(
                f"{path}: {named(*row)} must hold volts, up to {MAX_VOLTS}, and then a share "
                "from 0 to 1"
            )
    if len(rows) == 1:
        raise InputError(f"{path} has only {named(*rows[0])}; a curve needs two voltages or more")
    for low, high in pairwise(rows):
        if low[0] == high[0]:
            raise InputError(f"{path}: {named(*high)} repeats the voltage of row {low[2]}")
        if high[1] > low[1]:
            raise InputError(
                f"{path}: {named(*high)} has more faults than {named(*low)}, but the share of "
                "stuck cells cannot rise with the voltage; correct or drop one of them"
            )
    volts, rates, _ = zip(*rows, strict=True)
    if not rates[0]:
        raise InputError(f"{path} shows no stuck cell even in {named(*rows[0])}; go lower")
    return VoltageCurve(volts, rates), doubts
