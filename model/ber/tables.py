"""Channel, quantizer and memory as one distribution of the LLRs that the receiver reads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from model.arrays import Floats, Ints
from model.ber.point import Point
from model.errors import InputError
from model.faults.fault_map import FaultMap
from model.link.chain import Link
from model.link.interleaver import permutation

UNIFORM_BITS = 63
STORED, FRESH, FIRST_STUCK = range(3)
"""Kinds of LLR: from the memory, straight from the quantizer, and from words with stuck cells."""
_MAX_THRESHOLDS = 1 << 22


@dataclass(frozen=True, eq=False, kw_only=True)
class LlrTables:
    """A uniform number of `UNIFORM_BITS` stands for the first level whose threshold is above it."""

    levels: NDArray[np.int8]
    """The LLRs that can be read, rising."""
    thresholds: NDArray[np.uint64]
    """Cumulative probabilities, by kind, sent bit and level."""
    slots: int
    """How many frames a fault map's memory holds."""
    stuck_places: Ints
    """Its faulty words, rising: slot · LLRs per frame + position in the coded frame."""
    stuck_kinds: Ints


def llr_tables(link: Link, point: Point) -> LlrTables:
    design, faults = point.design, link.faults
    written, word = point.channel.probabilities(), point.channel.quantizer.word
    labels, read = np.array(design.encode), word.values(design.decode)
    levels = np.union1d(read, np.arange(-word.maximum, word.maximum + 1))

    def by_level(weights: Floats, values: Ints) -> Floats:
        places = np.searchsorted(levels, values)
        return np.array([np.bincount(places, row, len(levels)) for row in weights])

    fresh = by_level(written, word.values(np.arange(len(labels))))
    if isinstance(faults, FaultMap):
        slots = faults.depth // link.stored_llrs
        places, kinds, masks = _stuck_words(link, faults, slots)
        if 2 * len(masks) * len(levels) > _MAX_THRESHOLDS:
            raise InputError(
                f"the fault map has {len(masks):,} different patterns of stuck cells in a word, "
                "which is too many to simulate; give its rates per column instead"
            )
        stuck = [by_level(written, read[labels & ~zeros | ones]) for zeros, ones in masks]
        masses = [by_level(written, read[labels]), fresh, *stuck]
    else:
        slots, places, kinds = 1, np.zeros(0, np.int64), np.zeros(0, np.int64)
        masses = [by_level(written @ faults.matrix(design.layout.cells)[labels], read), fresh]

    cumulative = np.cumsum(masses, axis=-1)
    return LlrTables(
        levels=levels.astype(np.int8),
        thresholds=np.ldexp(cumulative / cumulative[..., -1:], UNIFORM_BITS).astype(np.uint64),
        slots=slots,
        stuck_places=places,
        stuck_kinds=FIRST_STUCK + kinds,
    )


def _stuck_words(link: Link, faults: FaultMap, slots: int) -> tuple[Ints, Ints, Ints]:
    """The faulty words' places, which mask each has, and the masks of cells stuck at 0 and at 1."""
    addresses, bits, stuck = faults.cells[faults.cells[:, 0] < slots * link.stored_llrs].T
    slot, position = np.divmod(addresses, link.stored_llrs)
    if link.convolutional:
        position = permutation(link.stored_llrs)[position]
    places, words = np.unique(slot * link.stored_llrs + position, return_inverse=True)
    both_masks = np.zeros(len(places), np.int64)
    np.bitwise_or.at(both_masks, words, 1 << (bits + stuck * faults.width))
    masks, kinds = np.unique(both_masks, return_inverse=True)
    return places, kinds, np.stack([masks % (1 << faults.width), masks >> faults.width], axis=1)
