"""Fault models as channels from the written bits to the read ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from memrecode.model.support.arrays import Floats
from memrecode.model.support.errors import InputError, check_number

Rate = float | Sequence[float] | np.ndarray
_RATE_NAMES = ("stuck0", "stuck1", "flip")
_ROUNDING = 1e-12
_ROW_SUM_TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True)
class CellFaults:
    """A fault model in which cells fail independently of each other.

    Each rate is one number for all cells, or a list with one for each column from bit 0 up. A
    written 1 reads as 0 with the probability stuck0 + (1 − stuck0 − stuck1) · flip.

    Attributes:
        stuck0: The probability that a cell is stuck at 0.
        stuck1: The probability that a cell is stuck at 1.
        flip: The probability that a cell which is not stuck reads inverted, on each read anew.
        late: The share of the stuck cells that fail only after a word was written, so that a
            writer which works around stuck cells has not seen them.

    Raises:
        InputError: A rate is not from 0 to 1, the lists differ in length, or `stuck0` and `stuck1`
            add up to over 1.

    Example:
        >>> CellFaults.stuck_at(0.1).matrix(1).tolist()
        [[0.95, 0.05], [0.05, 0.95]]
    """

    stuck0: Rate = 0.0
    stuck1: Rate = 0.0
    flip: Rate = 0.0
    late: float = 0.0

    def __post_init__(self) -> None:
        check_number("the share of late stuck cells", self.late, 0, 1)
        object.__setattr__(self, "late", float(self.late))
        for name in _RATE_NAMES:
            rates = np.ravel(getattr(self, name)).tolist()
            for rate in rates:
                check_number(f"the {name} rate", rate, 0, 1)
            if not rates:
                raise InputError(f"{name} needs one rate, or one per column")
            object.__setattr__(self, name, rates[0] if len(rates) == 1 else tuple(rates))
        stuck0, stuck1, _ = self.rates(self.columns or 1)
        if (worst := (stuck0 + stuck1).max()) > 1 + _ROUNDING:
            raise InputError(f"stuck0 and stuck1 add up to {worst:g}; their sum must be at most 1")

    @classmethod
    def stuck_at(cls, eps: float) -> "CellFaults":
        """The model in which a faulty cell is stuck at 0 or at 1: stuck0 = stuck1 = eps / 2.

        Args:
            eps: The probability that a cell is faulty.

        Raises:
            InputError: `eps` is not from 0 to 1.
        """
        check_number("the fault rate eps", eps, 0, 1)
        return cls(stuck0=eps / 2, stuck1=eps / 2)

    @property
    def columns(self) -> int | None:
        """How many columns the rates are given for, or None if they fit any width."""
        longest = max(np.size(getattr(self, name)) for name in _RATE_NAMES)
        return longest if longest > 1 else None

    def rates(self, cells: int) -> Floats:
        """The rows `stuck0`, `stuck1` and `flip` of every column, in an array of shape (3, cells).

        Args:
            cells: The number of cells in a stored word.

        Raises:
            InputError: The rates are listed for another number of columns.
        """
        for name in _RATE_NAMES:
            if (count := np.size(getattr(self, name))) not in (1, cells):
                raise InputError(
                    f"{name} has {count} rates, but a stored word has {cells} cells; "
                    f"give one rate, or {cells}"
                )
        return np.array([np.full(cells, getattr(self, name), float) for name in _RATE_NAMES])

    def error_rates(self, cells: int) -> Floats:
        """How likely a cell is to read wrong, of shape (cells, 2): by column and written bit.

        Args:
            cells: The number of cells in a stored word.

        Raises:
            InputError: The rates are listed for another number of columns.
        """
        stuck0, stuck1, flip = self.rates(cells)
        flipped = np.maximum(1 - stuck0 - stuck1, 0) * flip
        return np.minimum(np.stack([stuck1 + flipped, stuck0 + flipped], axis=1), 1)

    def matrix(self, label_bits: int, low_bits: int = 0) -> Floats:
        """The cross-over matrix of a table's labels: [i, j] is P(read label j | written label i).

        Args:
            label_bits: The number of cells in the label.
            low_bits: The number of other cells that lie below the label in the stored word.

        Raises:
            InputError: The rates are listed for another number of columns.
        """
        errors = self.error_rates(low_bits + label_bits)[low_bits:]
        cells = [np.array([[1 - up, up], [down, 1 - down]]) for up, down in errors]
        return reduce(np.kron, reversed(cells))

    def record(self) -> dict[str, object]:
        """As in a design file: the `kind` "cells", the three rates, and `late` unless it is 0."""
        names = (*_RATE_NAMES, "late") if self.late else _RATE_NAMES
        return {"kind": "cells"} | {name: getattr(self, name) for name in names}


@dataclass(frozen=True, eq=False)
class ChannelFaults:
    """A fault model given as a cross-over matrix, for cells that do not fail independently.

    A label is the pattern that is stored for a word. The matrix describes all of its cells, so
    the tables must cover the whole word.

    Attributes:
        crossover: A square array of 2^M rows for labels of M bits, whose entry [i, j] is
            P(read label j | written label i). A row that misses a sum of 1 by rounding is rescaled.

    Raises:
        InputError: The matrix has another shape, an entry is not from 0 to 1, or a row does not add
            up to 1.
    """

    crossover: Floats

    def __post_init__(self) -> None:
        try:
            matrix = np.array(self.crossover, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError("a cross-over matrix must be equally long rows of numbers") from None
        size = len(matrix) if matrix.ndim else 0
        if matrix.shape != (size, size) or size < 2 or size.bit_count() != 1:
            raise InputError(
                f"a cross-over matrix must be square with 2^M rows, not of shape {matrix.shape}"
            )
        if not ((matrix >= 0) & (matrix <= 1)).all():
            raise InputError("every entry of a cross-over matrix must be from 0 to 1")
        sums = matrix.sum(axis=1, keepdims=True)
        if abs(sums[worst := int(abs(sums - 1).argmax()), 0] - 1) > _ROW_SUM_TOLERANCE:
            raise InputError(
                f"row {worst} of the cross-over matrix adds up to {sums[worst, 0]:g}, not 1; "
                "rows are written labels and columns read ones"
            )
        matrix /= sums
        matrix.flags.writeable = False
        object.__setattr__(self, "crossover", matrix)

    @property
    def columns(self) -> int:
        """The number of cells in a label."""
        return len(self.crossover).bit_length() - 1

    def matrix(self, label_bits: int, low_bits: int = 0) -> Floats:
        """The array `crossover`, once it is known to fit the stored word.

        Args:
            label_bits: The number of cells in the label, which must equal `columns`.
            low_bits: The number of other cells below the label, which must be 0.

        Raises:
            InputError: The matrix does not describe such a word.
        """
        if low_bits:
            raise InputError(
                f"a cross-over matrix says nothing of the {low_bits} bits below the table; "
                "make the table as wide as the word, or give rates per cell"
            )
        if label_bits != self.columns:
            raise InputError(
                f"the cross-over matrix is for {self.columns}-bit labels, "
                f"but these have {label_bits} bits; give one with {1 << label_bits} rows"
            )
        return self.crossover

    def record(self) -> dict[str, object]:
        """As in a design file: the `kind` "channel", and `crossover` as a list of rows."""
        return {"kind": "channel", "crossover": self.crossover.tolist()}


Faults = CellFaults | ChannelFaults
