"""The fast chain in NumPy: the reference that defines each random draw of the kernel."""

from enum import IntEnum

import numpy as np

from memrecode.model.receiver.ber.engine import Batch
from memrecode.model.receiver.ber.tables import FRESH, STORED, UNIFORM_BITS, LlrTables, llr_tables
from memrecode.model.receiver.link.chain import combine, slice_bits
from memrecode.model.support.arrays import Ints
from reference.viterbi import reference_decode

_COARSE_BITS = 12
_FINE_BITS = UNIFORM_BITS - _COARSE_BITS


class _Stream(IntEnum):
    """Each frame has these streams of random words, each as long as the frame has LLRs."""

    MESSAGE, SLOT, STORED_COARSE, STORED_FINE, FRESH_COARSE, FRESH_FINE = range(6)


def splitmix64(key: int, indices: np.ndarray) -> np.ndarray:
    """Words of the SplitMix64 generator with seed `key`; its usual first word has index 1."""
    words = np.uint64(key) + indices * np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> 27) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> 31


def reference_errors(batch: Batch) -> Ints:
    """The number of wrong bits in each frame of `batch`."""
    link, code = batch.link, batch.link.convolutional
    tables = llr_tables(link, batch.point)
    message = _fields(_words(batch, _Stream.MESSAGE), 1, link.frame_bits).astype(np.uint8)
    sent = code.encode(message) if code else message

    slots = _words(batch, _Stream.SLOT)[:, :1] % tables.slots
    places = slots.astype(np.int64) * link.stored_llrs + np.arange(link.stored_llrs)
    kinds = np.full(sent.shape, STORED)
    stuck = np.isin(places, tables.stuck_places)
    kinds[stuck] = tables.stuck_kinds[np.searchsorted(tables.stuck_places, places[stuck])]
    llrs = _draw(tables, kinds, sent, _uniform(batch, _Stream.STORED_COARSE, _Stream.STORED_FINE))

    if link.code == "rep":
        uniform = _uniform(batch, _Stream.FRESH_COARSE, _Stream.FRESH_FINE)
        llrs = combine(llrs, _draw(tables, FRESH, sent, uniform))
    decided = reference_decode(code, llrs) if code else slice_bits(llrs)
    return (decided != message).sum(axis=1)


def _words(batch: Batch, stream: _Stream) -> np.ndarray:
    length = batch.link.stored_llrs
    frames = batch.first_frame + np.arange(batch.frames, dtype=np.uint64)
    starts = (frames * len(_Stream) + int(stream)) * length
    return splitmix64(batch.key, starts[:, None] + np.arange(length, dtype=np.uint64))


def _fields(words: np.ndarray, width: int, count: int) -> np.ndarray:
    """The first `count` fields of `width` bits in each row of words, from bit 0 up."""
    word, shift = np.divmod(np.arange(count, dtype=np.uint64) * width, 64)
    return words[:, word] >> shift & ((1 << width) - 1)


def _uniform(batch: Batch, coarse: _Stream, fine: _Stream) -> np.ndarray:
    """In two parts, because the kernel rarely needs the second."""
    top = _fields(_words(batch, coarse), 16, batch.link.stored_llrs) % (1 << _COARSE_BITS)
    return top << _FINE_BITS | _words(batch, fine) >> (64 - _FINE_BITS)


def _draw(tables: LlrTables, kinds: Ints | int, sent: np.ndarray, uniform: np.ndarray) -> Ints:
    passed = (tables.thresholds[kinds, sent] <= uniform[..., None]).sum(axis=-1)
    return tables.levels[passed].astype(np.int64)
