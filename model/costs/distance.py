"""Costs of the distance between the written and the read value, exact for words of any width.

A value is `base[symbol] + sign[symbol] · low`. The sign is −1 only for negative sign-magnitude
words. The low bits bypass the tables, so a few moments of their error are all that is needed.
"""

from dataclasses import dataclass

import numpy as np

from memrecode.model.costs.bit_errors import Moments, with_bit_errors
from memrecode.model.costs.cost import Cost, PairwiseCost
from memrecode.model.costs.problem import Problem
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.memory.faults import CellFaults
from memrecode.model.support.arrays import Floats
from memrecode.model.support.errors import InputError


class MeanSquaredError(PairwiseCost):
    """The mean squared error (MSE), E[(read − written)²], named "mse".

    It is exact for integer words of any width, and counts the errors of the low bits that bypass
    the tables. Errors are in units of `Source.step`. Float words raise an `InputError`.
    """

    name = "mse"

    def flow(self, problem: Problem) -> Floats:
        base, sign = _value_parts(problem, self)
        low, error = _low_error(problem)
        cost_matrix = np.empty((len(base), len(base)))
        for read_sign in np.unique(sign):
            # read − written = gap + shift + read_sign · error
            shift = (read_sign - sign[problem.source.words >> problem.layout.low_bits]) * low
            first = problem.sum_by_top(shift + read_sign * error.mean)
            second = problem.sum_by_top(shift * (shift + 2 * read_sign * error.mean) + error.square)
            gap = base[sign == read_sign] - base[:, None]
            cost_matrix[:, sign == read_sign] = (
                gap * (gap * problem.probabilities[:, None] + 2 * first[:, None]) + second[:, None]
            )
        return cost_matrix * problem.source.step**2


class MeanAbsoluteError(PairwiseCost):
    """The mean absolute error (MAE), E[|read − written|], named "mae".

    It is exact for integer words of any width, and counts the errors of the low bits that bypass
    the tables. It weighs rare large errors less than `MeanSquaredError`, and refuses floats too.
    """

    name = "mae"

    def flow(self, problem: Problem) -> Floats:
        base, sign = _value_parts(problem, self)
        low, error = _low_error(problem)
        written_low = problem.sum_by_top(low)[:, None]
        read_low = written_low + problem.sum_by_top(error.mean)[:, None]
        # Two symbols cover disjoint ranges of values, so the low bits cannot turn the error's sign.
        gap = (base - base[:, None]) * problem.probabilities[:, None]
        cost_matrix = np.abs(gap + sign * read_low - sign[:, None] * written_low)
        np.fill_diagonal(cost_matrix, problem.sum_by_top(error.magnitude))
        return cost_matrix * problem.source.step


@dataclass(frozen=True, eq=False)
class Distortion(PairwiseCost):
    """The mean of a loss that you give as a matrix, E[loss[written, read]], named "distortion".

    Args:
        loss: A square matrix with a row for each written word and a column for each read word.
            Both are indexed by the word's bits as an unsigned number. It is copied.

    Raises:
        InputError: If an entry is not finite. On use, also if the tables do not cover the whole
            word, or `loss` has another size.
    """

    loss: Floats
    name = "distortion"

    def __post_init__(self) -> None:
        loss = np.array(self.loss, dtype=np.float64)
        if not np.isfinite(loss).all():
            raise InputError("every entry of a distortion matrix must be a finite number")
        loss.flags.writeable = False
        object.__setattr__(self, "loss", loss)

    def flow(self, problem: Problem) -> Floats:
        layout = problem.layout
        if layout.low_bits:
            raise InputError(
                f"a distortion matrix needs tables over the whole word, but these cover "
                f"{layout.table_bits} of {layout.word.bits} bits; widen the table"
            )
        if self.loss.shape != (layout.tops, layout.tops):
            raise InputError(
                f"{layout.word} words need a distortion matrix of {layout.tops} by {layout.tops}, "
                f"not of shape {self.loss.shape}"
            )
        return problem.probabilities[:, None] * self.loss


def signal_to_error_db(source: Source, mse: float) -> float | None:
    """The signal-to-error ratio (SER), E[value²] / MSE, in dB."""
    return MeanSquaredError().gain_db(mse, source.power)


def check_integers(word: WordFormat, cost: Cost) -> None:
    """A mean distance needs values that are linear in the bits, and finite."""
    if not word.is_integer:
        raise InputError(
            f"the cost {cost.name} does not suit {word} words, since one wrong exponent bit can "
            "make it infinite; name no cost, and outliers are counted apart from the other errors"
        )


def _value_parts(problem: Problem, cost: Cost) -> tuple[Floats, Floats]:
    layout = problem.layout
    check_integers(layout.word, cost)
    words = np.arange(layout.tops) << layout.low_bits
    base = layout.word.values(words)
    sign = layout.word.values(words + 1) - base if layout.low_bits else np.ones(layout.tops)
    return base.astype(np.float64), sign.astype(np.float64)


def _low_error(problem: Problem) -> tuple[Floats, Moments]:
    """The low bits of each word of the source, and the moments of their error as read."""
    layout = problem.layout
    low = problem.source.words & ((1 << layout.low_bits) - 1)
    error = Moments(*[np.zeros(low.shape)] * 3)
    if isinstance(problem.faults, CellFaults):
        rates = problem.faults.error_rates(layout.cells)
        error = with_bit_errors(error, low, rates, range(layout.low_bits))
    return low.astype(np.float64), error
