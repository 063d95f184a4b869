"""Blurring a histogram, so that tables fitted to it learn its shape and not its accidents."""

from dataclasses import replace

import numpy as np

from memrecode.model.data.source import Source
from memrecode.model.data.words import finite_values

_BIN_BITS = 8


def smoothed(source: Source, width: float) -> Source:
    """`source`, with each word spread over its neighbours in value.

    The spread falls by a factor of e over `width`, a share of the word's range. Words are binned
    by their top 8 bits: what stays in its bin keeps its low bits, and the rest go to
    the other bins' middles.

    >>> from memrecode.model.data.words import WordFormat
    >>> one_word = Source.from_values(WordFormat(2, "unsigned"), [1])
    >>> smoothed(one_word, 0.25).probabilities.round(2).tolist()
    [0.2, 0.53, 0.2, 0.07]
    """
    if not width:
        return source
    word = source.word
    low_bits = max(word.bits - _BIN_BITS, 0)
    middles = np.arange(1 << (word.bits - low_bits)) << low_bits | 1 << low_bits >> 1
    places = np.argsort(np.argsort(finite_values(word, middles), kind="stable")) / middles.size
    kernel = np.exp(-np.abs(places - places[:, None]) / width)
    kernel /= kernel.sum(axis=1, keepdims=True)
    bins = source.words >> low_bits
    staying = source.probabilities * kernel.diagonal()[bins]
    np.fill_diagonal(kernel, 0)
    arriving = np.bincount(bins, source.probabilities, middles.size) @ kernel
    words, weights = np.append(source.words, middles), np.append(staying, arriving)
    return replace(source, words=words, probabilities=weights)
