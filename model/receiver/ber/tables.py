"""Channel, quantizer and memory as one distribution of the LLRs that the receiver reads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faulty_memory import map_masks
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.link.interleaver import permutation
from memrecode.model.schemes.retry_channel import precise_channel
from memrecode.model.schemes.writers import verified, write_verified
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError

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
    words = np.arange(1 << word.bits)

    def by_value(weights: Floats, read: Ints) -> Floats:
        places = word.values(read) - word.minimum
        return np.array([np.bincount(places, row, words.size) for row in weights])

    def through(stuck: int, ones: int) -> Floats:
        cells = design.store(words, stuck=stuck, ones=ones)
        return by_value(written, design.load(cells & ~stuck | ones))

    fresh = by_value(written, words)
    if isinstance(faults, FaultMap):
        slots = faults.depth // link.stored_llrs
        places, kinds, masks = _stuck_words(link, faults, slots)
        if 2 * len(masks) * words.size > _MAX_THRESHOLDS:
            raise InputError(
                f"the fault map has {len(masks):,} different patterns of stuck cells in a word, "
                "which is too many to simulate; give its rates per column instead"
            )
        masses = [through(0, 0), fresh, *(through(*mask) for mask in masks)]
    else:
        slots, places, kinds = 1, np.zeros(0, np.int64), np.zeros(0, np.int64)
        masses = [by_value(written @ precise_channel(design, faults), words), fresh]

    # The most negative value is a level only if it is read, since the levels size the metrics.
    first = 0 if np.array(masses)[..., 0].any() else 1
    levels = np.arange(word.minimum + first, word.maximum + 1)
    cumulative = np.cumsum(np.array(masses)[..., first:], axis=-1)
    return LlrTables(
        levels=levels.astype(np.int8),
        thresholds=np.ldexp(cumulative / cumulative[..., -1:], UNIFORM_BITS).astype(np.uint64),
        slots=slots,
        stuck_places=places,
        stuck_kinds=FIRST_STUCK + kinds,
    )


def mapped_accesses(link: Link, point: Point, faults: FaultMap) -> float:
    """The mean accesses of a write, over the slots of the chip that `faults` maps."""
    if not (scheme := verified(point.design)):
        return 1.0
    slots, shares = faults.depth // link.stored_llrs, point.channel.probabilities().mean(axis=0)
    _, kinds, masks = _stuck_words(link, faults, slots)

    def accesses(stuck: int, ones: int) -> float:
        written = write_verified(scheme, np.arange(shares.size), lambda _, x: x & ~stuck | ones)
        return float(written.accesses @ shares)

    sound = accesses(0, 0)
    extra = np.array([accesses(*mask) - sound for mask in masks])
    return sound + float(extra[kinds].sum()) / (slots * link.stored_llrs)


def _stuck_words(link: Link, faults: FaultMap, slots: int) -> tuple[Ints, Ints, Ints]:
    """The faulty words' places, and which of the masks each has: of stuck cells, and those at 1."""
    addresses = np.unique(faults.cells[faults.cells[:, 0] < slots * link.stored_llrs, 0])
    slot, position = np.divmod(addresses, link.stored_llrs)
    if link.convolutional:
        position = permutation(link.stored_llrs)[position]
    order = np.argsort(places := slot * link.stored_llrs + position)
    pairs = np.stack(map_masks(faults, addresses[order]), axis=1)
    masks, kinds = np.unique(pairs, axis=0, return_inverse=True)
    return places[order], kinds.ravel(), masks
