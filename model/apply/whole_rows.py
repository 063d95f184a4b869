"""A file's words come in pieces of any length, and a row's scheme needs whole rows of them."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.tensors import tensor_stream
from memrecode.model.support.arrays import Bools


def padding(word: WordFormat, count: int) -> np.ndarray:
    """The words that fill the last row, which have the value 0."""
    return word.words(np.zeros(count, np.int64)).astype(np.min_scalar_type(2 * word.top_bit - 1))


def placed_rows(words: WordSequence, lanes: int) -> Iterator[tuple[np.ndarray, int, Bools | None]]:
    """As `WordSequence.placed`, but each piece fills whole rows, and comes with its first row."""
    left, left_samples, row = np.empty(0, np.uint8), np.empty(0, bool), 0
    for piece, _, is_sample in words.placed():
        if left.size or piece.size % lanes:
            is_sample = np.ones(piece.size, bool) if is_sample is None else is_sample
            end = (left.size + piece.size) // lanes * lanes
            piece, left = np.split(np.append(left, piece), [end])
            is_sample, left_samples = np.split(np.append(left_samples, is_sample), [end])
        if piece.size:
            yield piece, row, is_sample
        row += piece.size // lanes
    if empty := -left.size % lanes:
        last = np.append(left, padding(words.conversion.word, empty))
        yield last, row, np.append(left_samples, np.zeros(empty, bool))


class RowFiller:
    """Completes the rows at the ends of a piece, from a second reading of the file.

    A file is written again in its own order of tensors, so those words may not have come yet.
    """

    def __init__(self, words: WordSequence, lanes: int) -> None:
        # The copy keeps these words out of the original's counts.
        self._words, self._lanes, stream = replace(words), lanes, words.stream
        parts = [(at, tensor_stream(stream.kind, t)) for t, at in stream.placed_tensors()]
        self._starts, self._streams = zip(*parts or [(0, stream)], strict=True)
        self._chunks: Iterator[tuple[np.ndarray, int]] = iter(())
        self._part, self._chunk, self._first = -1, np.empty(0), 0
        self._row = cache(self._read_row)

    def rows(self, piece: np.ndarray, first: int) -> np.ndarray:
        """The rows that hold `piece`, whose words lie at the addresses from `first` on."""
        lanes, stop, parts = self._lanes, first + piece.size, [piece]
        if before := first % lanes:
            parts.insert(0, self._row(first // lanes)[:before])
        if after := -stop % lanes:
            is_last = stop == self._words.stream.count
            word = self._words.conversion.word
            parts.append(padding(word, after) if is_last else self._row(stop // lanes)[-after:])
        return (np.concatenate(parts) if before or after else piece).reshape(-1, lanes)

    def _read_row(self, row: int) -> np.ndarray:
        words, start = padding(self._words.conversion.word, self._lanes), row * self._lanes
        at, stop = start, min(start + self._lanes, self._words.stream.count)
        while at < stop:
            samples = self._samples_from(at)[: stop - at]
            words[at - start :][: samples.size] = self._words.words(samples, at)
            at += samples.size
        return words

    def _samples_from(self, address: int) -> np.ndarray:
        part = bisect_right(self._starts, address) - 1
        start = self._starts[part]
        if part != self._part or address < start + self._first:
            self._chunks = self._streams[part].placed_chunks(self._words.path)
            self._part, self._chunk, self._first = part, np.empty(0), 0
        while address >= start + self._first + self._chunk.size:
            self._chunk, self._first = next(self._chunks)
        return self._chunk[address - start - self._first :]
