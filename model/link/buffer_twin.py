"""The bit-exact twin of the LLR memory, and of the de-interleaver and combiner around it."""

import numpy as np
from numpy.typing import ArrayLike

from model.arrays import Ints
from model.errors import InputError, check_integer
from model.faults.channels import CellFaults
from model.faults.draws import HALF_BITS
from model.faults.fault_map import FaultMap
from model.faults.memory import FaultyMemory
from model.link.buffer import LlrBuffer
from model.link.interleaver import deinterleave
from model.link.repetition import combine

FRAME_SALT = 0x9E3779B9
"""Redrawn faults of frame f have the seed `seed ^ f·FRAME_SALT`: near seeds share no frames."""

LANE_READS = 1 << (HALF_BITS - 2)
"""How far apart the lanes start in the sequence of flips."""


class BufferTwin:
    """`buffer` from a reset and a load of its faults on. Gaps and stalls change nothing.

    Each call continues where the one before ended. Frames lie along the last axis, and several of
    one length can be passed at once.

    >>> from model.search.llr import paper_design
    >>> twin = BufferTwin(LlrBuffer(paper_design()))
    >>> twin.combine([3, -2, 1], [1, 2, -3, -1]).tolist()
    [4, 0, -2, -1]
    """

    def __init__(
        self,
        buffer: LlrBuffer,
        faults: CellFaults | None = None,
        *,
        fault_map: FaultMap | None = None,
        seed: int = 0,
        redraw: bool = False,
    ) -> None:
        check_integer("the fault seed", seed, 0, (1 << HALF_BITS) - 1)
        self.buffer, self.seed, self.redraw = buffer, seed, redraw
        self.memory = FaultyMemory(
            cells=buffer.design.layout.cells, faults=faults or CellFaults(), fault_map=fault_map
        )
        self.corrupted_words = 0
        """How many words were read with a wrong cell."""
        self._frames = self._beats = self._ring_position = 0

    def read(self, llrs: ArrayLike, addresses: ArrayLike) -> Ints:
        """What frames of reads give, from `addresses` that were written with `llrs`."""
        design, word = self.buffer.design, self.buffer.quantizer.word
        stored = design.store(word.words(self._whole_beats(llrs)))
        beats, lanes = np.divmod(_count(stored.shape), self.buffer.lanes)
        frames = self._frames + _count((*stored.shape[:-1], 1))
        cells = self.memory.read(
            stored,
            addresses,
            seed=self.seed ^ (frames * FRAME_SALT * self.redraw) % (1 << HALF_BITS),
            reads=self._beats + beats + lanes * LANE_READS,
        )
        self._frames += frames.size
        self._beats += stored.size // self.buffer.lanes
        self.corrupted_words += int(np.count_nonzero(cells != stored))
        return word.values(design.load(cells))

    def deinterleave(self, llrs: ArrayLike) -> Ints:
        """The de-interleaver's output for frames in the order on the air."""
        kept = self._whole_beats(llrs)[..., : self.buffer.capacity]
        addresses = self.buffer.addresses(self._ring_position + _count(kept.shape))
        self._ring_position += kept.size
        return self.read(deinterleave(kept), deinterleave(addresses))

    def combine(self, first: ArrayLike, second: ArrayLike) -> Ints:
        """The combiner's output for first copies, each followed by its second copy."""
        first, second = self._whole_beats(first), self._whole_beats(second)
        length = min(first.shape[-1], second.shape[-1], self.buffer.capacity)
        buffered = np.zeros_like(second)
        buffered[..., :length] = self.read(first[..., :length], self.buffer.places(range(length)))
        return combine(buffered, second)

    def _whole_beats(self, llrs: ArrayLike) -> Ints:
        llrs = np.array(llrs, dtype=np.int64, ndmin=1)
        if not llrs.shape[-1] or llrs.shape[-1] % self.buffer.lanes:
            raise InputError(
                f"a frame is one or more beats of {self.buffer.lanes} LLRs, "
                f"not {llrs.shape[-1]} LLRs"
            )
        return llrs


def _count(shape: tuple[int, ...]) -> Ints:
    return np.arange(np.prod(shape)).reshape(shape)
