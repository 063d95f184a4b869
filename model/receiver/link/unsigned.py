"""Soft values that are never negative, as LLRs."""

import numpy as np
from numpy.typing import NDArray

from memrecode.model.receiver.link.soft_bits import CHUNK_LLRS, HIGHEST, soft_bits
from memrecode.model.support.errors import InputError

ERASURES_AS_LLRS = "save 1 for each 0, -1 for each 1 and 0 for each erasure, and give them as LLRs"


def from_hard_bits(values: np.ndarray) -> NDArray[np.int8]:
    """+1 for each 0, and −1 for each 1."""
    ones = values == 1
    if not (ones | (values == 0)).all():
        raise InputError(
            f"hard bits are 0 or 1, but these run from {_extent(values)}; if some are erased, "
            f"{ERASURES_AS_LLRS}"
        )
    return 1 - 2 * ones.view(np.int8)


def full_scale(values: np.ndarray) -> float:
    """The value of a sure 1 in offset binary.

    That is the largest value, or all ones in as many bits if the values are about as centred.

    >>> [full_scale(np.array(values)) for values in ([0, 7], [60, 190], [0, 200], [0.1, 0.9])]
    [7.0, 255.0, 200.0, 1.0]
    >>> full_scale(np.array([6, 239]))
    255.0
    """
    lowest, largest = float(values.min(initial=values.max(initial=0))), float(values.max(initial=0))
    if not 0 <= lowest <= largest < np.inf:
        advice = "; if they are bytes, save them as uint8" * (values.dtype == np.int8)
        raise InputError(
            f"offset values are finite and never negative, but these run from {_extent(values)}"
            + advice
        )
    all_ones = float(2 ** max(int(np.ceil(largest)).bit_length(), 1) - 1)
    # Values that stop short of 0 were not clipped, so noise decides how far they reach.
    if lowest and 8 * abs(all_ones - largest - lowest) <= largest - lowest:
        return all_ones
    return min((all_ones, largest or 1.0), key=lambda top: abs(top - largest - lowest))


def from_offset(values: np.ndarray) -> NDArray[np.int8]:
    """LLRs from values in which 0 is a sure 0, and the `full_scale` a sure 1."""
    top = full_scale(values)
    is_exact = values.dtype.kind != "f" and top <= HIGHEST
    flat, llrs = values.reshape(-1), np.empty(values.size, np.int8)
    for first in range(0, len(flat), CHUNK_LLRS):
        part = slice(first, first + CHUNK_LLRS)
        signed = 1 - flat[part].astype(np.float64) / top * 2
        llrs[part] = soft_bits(np.rint(signed * top)) if is_exact else soft_bits(signed, HIGHEST)
    return llrs.reshape(values.shape)


def _extent(values: np.ndarray) -> str:
    return f"{float(values.min()):g} to {float(values.max()):g}"
