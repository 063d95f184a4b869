"""The link's literal simulation: one function for each block of its diagram."""

import numpy as np
from numpy.typing import NDArray

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import ChannelFaults
from memrecode.model.receiver.link.chain import Link, combine, slice_bits
from memrecode.model.receiver.link.decoder import viterbi_decode
from memrecode.model.receiver.link.interleaver import deinterleave, interleave
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.writers import verified, write_verified
from memrecode.model.support.arrays import Floats, Ints


def literal_errors(
    link: Link, design: Scheme, channel: LlrChannel, frames: int, rng: np.random.Generator
) -> Ints:
    """The number of wrong bits in each of `frames` random frames."""
    bits = rng.integers(0, 2, (frames, link.frame_bits), dtype=np.uint8)
    code, word = link.convolutional, channel.quantizer.word

    def receive(sent: NDArray[np.uint8]) -> Ints:
        return channel.quantizer.quantize(transmit(sent, channel.sigma, rng))

    def buffer(llrs: Ints) -> Ints:
        return word.values(design.load(through_memory(word.words(llrs), design, link, rng)))

    if code:
        llrs = buffer(receive(interleave(code.encode(bits))))
        decided = viterbi_decode(deinterleave(llrs), code)
    elif link.code == "rep":
        decided = slice_bits(combine(buffer(receive(bits)), receive(bits)))
    else:
        decided = slice_bits(buffer(receive(bits)))
    return (decided != bits).sum(axis=1)


def transmit(bits: NDArray[np.uint8], sigma: float, rng: np.random.Generator) -> Floats:
    """The LLRs of `bits` after BPSK and Gaussian noise."""
    received = 1.0 - 2.0 * bits + rng.normal(0, sigma, bits.shape)
    return 2 * received / sigma**2


def through_memory(words: Ints, design: Scheme, link: Link, rng: np.random.Generator) -> Ints:
    """The cells that the unreliable memory returns for `words`, which has a row for each frame."""
    faults, width = link.faults, design.cells
    if isinstance(faults, ChannelFaults):
        below = faults.matrix(width).cumsum(axis=1)[:, :-1]
        return (rng.random((*words.shape, 1)) >= below[design.store(words)]).sum(axis=-1)

    def masks(cells: np.ndarray) -> Ints:
        return (cells << np.arange(width)).sum(axis=-1).ravel()

    shape = (*words.shape, width)
    if isinstance(faults, FaultMap):
        flip, late = np.zeros(width), 0.0
        is_stuck, is_one = np.zeros((2, *shape), bool)
        starts = rng.integers(0, faults.depth // link.stored_llrs, len(words)) * link.stored_llrs
        for address, bit, value in faults.cells:
            frames = np.flatnonzero((starts <= address) & (address < starts + link.stored_llrs))
            place = frames, address - starts[frames], bit
            is_stuck[place], is_one[place] = True, value
    else:
        (stuck0, stuck1, flip), late = faults.rates(width), faults.late
        fate = rng.random(shape)
        is_stuck, is_one = fate < stuck0 + stuck1, fate >= stuck0
    stuck, ones = masks(is_stuck), masks(is_one)
    seen = stuck & ~masks(rng.random(shape) < late) if late else stuck

    def read(cells: Ints, stuck: Ints, ones: Ints) -> Ints:
        return (cells ^ masks(rng.random((cells.size, width)) < flip)) & ~stuck | ones & stuck

    if scheme := verified(design):
        cells = write_verified(
            scheme, words.ravel(), lambda at, labels: read(labels, seen[at], ones[at])
        ).cells
    else:
        cells = design.store(words.ravel(), stuck=seen, ones=ones)
    return read(cells, stuck, ones).reshape(words.shape)
