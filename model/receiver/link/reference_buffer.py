"""The bit-exact reference model of the LLR memory, and of the receiver's blocks around it."""

import itertools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from memrecode.model.memory.draws import HALF_BITS
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.faulty_memory import FaultyMemory
from memrecode.model.receiver.link.buffer import MAX_LANES, LlrBuffer
from memrecode.model.receiver.link.chain import combine
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.model.receiver.link.framing import depuncture
from memrecode.model.receiver.link.interleaver import deinterleave
from memrecode.model.receiver.link.windowed import windowed_decode
from memrecode.model.schemes.writers import write_verified
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, check_integer

FRAME_SALT = 0x9E3779B9
"""Redrawn faults of frame f have the seed `seed ^ f·FRAME_SALT`: near seeds share no frames."""

LANE_READS = 1 << (HALF_BITS - 2)
"""How far apart the lanes start in the sequence of flips."""

FIRST_READ_BACK = MAX_LANES * LANE_READS
"""A verified writer's own reads have the rest of that sequence, by frame, address and try."""


class ReferenceBuffer:
    """`buffer` from a reset and a load of its faults on. Gaps and stalls change nothing.

    Each call continues where the one before ended. Frames lie along the last axis, and several of
    one length can be passed at once.

    >>> from memrecode.model.receiver.mappings.named import paper_design
    >>> reference = ReferenceBuffer(LlrBuffer(paper_design()))
    >>> reference.combine([3, -2, 1], [1, 2, -3, -1]).tolist()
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
            cells=buffer.design.cells, faults=faults or CellFaults(), fault_map=fault_map
        )
        self.corrupted_words = 0
        """How many words were read with a wrong cell."""
        self.row_writes: list[Ints] = []
        """Under verified writes, for each frame so far: how often each of its rows was written."""
        self._frames = self._beats = self._ring_position = 0

    def read(self, llrs: ArrayLike, addresses: ArrayLike) -> Ints:
        """What frames of reads give, from `addresses` that were written with `llrs`."""
        return self._load(self._store(self._whole_beats(llrs), addresses), addresses)

    def deinterleave(self, llrs: ArrayLike) -> Ints:
        """The de-interleaver's output for frames in the order on the air."""
        kept = self._whole_beats(llrs)[..., : self.buffer.capacity]
        addresses = self.buffer.addresses(self._ring_position + _count(kept.shape))
        self._ring_position += kept.size
        return self._load(deinterleave(self._store(kept, addresses)), deinterleave(addresses))

    def combine(self, first: ArrayLike, second: ArrayLike) -> Ints:
        """The combiner's output for first copies, each followed by its second copy."""
        first, second = self._whole_beats(first), self._whole_beats(second)
        kept = first[..., : self.buffer.capacity]
        addresses = self.buffer.places(range(kept.shape[-1]))
        stored, length = self._store(kept, addresses), min(kept.shape[-1], second.shape[-1])
        buffered = np.zeros_like(second)
        buffered[..., :length] = self._load(stored[..., :length], addresses[:length])
        return combine(buffered, second)

    def _store(self, llrs: Ints, addresses: ArrayLike) -> Ints:
        """The cells that the writer leaves for the frames that are read next."""
        buffer, words = self.buffer, self.buffer.quantizer.word.words(llrs)
        if not buffer.verified:
            return buffer.design.store(words)
        places, frames = (
            np.broadcast_to(each, words.shape).ravel()
            for each in (np.asarray(addresses), self._next_frames(words))
        )
        first_tries = (frames << buffer.address_bits | places) << buffer.attempt_bits
        attempts = itertools.count()

        def read_back(at: Ints, labels: Ints) -> Ints:
            reads = FIRST_READ_BACK + (first_tries[at] + next(attempts)) % LANE_READS
            return self.memory.read(labels, places[at], seed=self._seeds(frames[at]), reads=reads)

        written = write_verified(buffer.verified, words.ravel(), read_back)
        writes = (written.tries + written.rewritten).reshape(-1, buffer.lanes).max(axis=1)
        self.row_writes += list(writes.reshape(-1, words.shape[-1] // buffer.lanes))
        return written.cells.reshape(words.shape)

    def _next_frames(self, llrs: Ints) -> Ints:
        return self._frames + _count((*llrs.shape[:-1], 1))

    def _seeds(self, frames: Ints) -> Ints:
        return self.seed ^ ((frames * FRAME_SALT * self.redraw) % (1 << HALF_BITS))

    def _load(self, stored: Ints, addresses: ArrayLike) -> Ints:
        design, word = self.buffer.design, self.buffer.quantizer.word
        beats, lanes = np.divmod(_count(stored.shape), self.buffer.lanes)
        frames = self._next_frames(stored)
        cells = self.memory.read(
            stored,
            addresses,
            seed=self._seeds(frames),
            reads=self._beats + beats + lanes * LANE_READS,
        )
        self._frames += frames.size
        self._beats += stored.size // self.buffer.lanes
        self.corrupted_words += int(np.count_nonzero(cells != stored))
        return word.values(design.load(cells))

    def _whole_beats(self, llrs: ArrayLike) -> Ints:
        llrs = np.array(llrs, dtype=np.int64, ndmin=1)
        if not llrs.shape[-1] or llrs.shape[-1] % self.buffer.lanes:
            raise InputError(
                f"a frame is one or more beats of {self.buffer.lanes} LLRs, "
                f"not {llrs.shape[-1]} LLRs"
            )
        return llrs


def receive(
    memory: ReferenceBuffer,
    soft_codes: ArrayLike,
    delta_code: int,
    code: ConvolutionalCode = UMTS_HALF_RATE,
    fixed_point: FixedPoint | None = None,
) -> NDArray[np.uint8]:
    """The bits decoded from frames of soft values along the last axis, in the order on the air."""
    return windowed_decode(code, decoder_input(memory, soft_codes, delta_code, code, fixed_point))


def decoder_input(
    memory: ReferenceBuffer,
    soft_codes: ArrayLike,
    delta_code: int,
    code: ConvolutionalCode,
    fixed_point: FixedPoint | None = None,
) -> Ints:
    """The LLRs of those frames as they reach the decoder."""
    fixed = fixed_point or FixedPoint()
    llrs = memory.deinterleave(fixed.quantize(memory.buffer.quantizer, soft_codes, delta_code))
    return depuncture(code, llrs)


def _count(shape: tuple[int, ...]) -> Ints:
    return np.arange(np.prod(shape)).reshape(shape)
