"""The histogram of the words that a memory will hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.data.words import WordFormat
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError, check_type


@dataclass(frozen=True, eq=False)
class Source:
    """The data that a memory will hold, as a histogram of its words.

    A word is a bit pattern, given as an unsigned number. The constructor takes any weights, merges
    repeated words and drops those of weight 0. `read_samples` and `read_pmf` make one from a file.

    Attributes:
        word: The width of a word, and what its bits mean.
        words: The distinct words that occur, in rising order.
        probabilities: How likely each of `words` is. They add up to 1.
        origin: Where the data came from, in JSON values. A design file keeps it.
        llr: The channel whose log-likelihood ratios (LLRs) the words are, or None for other data.

    Raises:
        InputError: A word does not fit, the weights are not one for each word, or they are
            negative, not finite or all 0.

    Example:
        >>> source = Source.from_values(WordFormat(4), [-1, 2, 2, 2])
        >>> source.words.tolist(), source.probabilities.tolist()
        ([2, 15], [0.75, 0.25])
    """

    word: WordFormat
    words: Ints
    probabilities: Floats
    origin: Mapping[str, object] = field(default_factory=dict)
    llr: LlrChannel | None = None

    def __post_init__(self) -> None:
        _check_word(self.word)
        words = WordFormat(self.word.bits, "unsigned").words(self.words).ravel()
        weights = np.asarray(self.probabilities, dtype=np.float64).ravel()
        if words.shape != weights.shape:
            raise InputError(f"{words.size} words need as many weights, not {weights.size}")
        if not (np.isfinite(weights) & (weights >= 0)).all() or not weights.any():
            raise InputError("weights must be finite and not negative, and one must be above 0")
        distinct, places = np.unique(words[weights > 0], return_inverse=True)
        merged = np.bincount(places, weights[weights > 0] / weights.max())
        for name, array in (("words", distinct), ("probabilities", merged / merged.sum())):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def from_values(
        cls, word: WordFormat, values: ArrayLike, weights: ArrayLike | None = None
    ) -> "Source":
        """The histogram of the words that stand for `values`.

        Args:
            word: The format that the values are stored in.
            values: Numbers that `word` can hold, in an array of any shape.
            weights: The weight of each value. By default each counts once.

        Raises:
            InputError: A value does not fit `word`, or the weights are unusable.
        """
        _check_word(word)
        words = word.words(values)
        return cls(word, words, np.ones(words.shape) if weights is None else np.asarray(weights))

    @classmethod
    def from_llr(cls, channel: LlrChannel) -> "Source":
        """The exact histogram of a receiver's quantized log-likelihood ratios (LLRs).

        Args:
            channel: The noise and the quantizer. Both sent bits are taken as equally likely.
                The histogram keeps it as its `llr`.

        Raises:
            InputError: `channel` is not an `LlrChannel`.
        """
        check_type("channel", channel, LlrChannel, "like LlrChannel(5, Quantizer(delta=0.6))")
        weights = channel.probabilities().mean(axis=0)
        words = np.arange(weights.size)
        return cls(channel.quantizer.word, words, weights, {"kind": "llr"}, channel)

    @property
    def step(self) -> float:
        """The worth of the lowest bit in a cost: 2^−F for LLRs with F fraction bits, or else 1."""
        return 2.0**-self.llr.quantizer.fraction_bits if self.llr else 1.0

    @property
    def power(self) -> float:
        """The mean squared value of the words, with the lowest bit worth `step`."""
        return float(self.probabilities @ (self.word.values(self.words) * self.step) ** 2)


def _check_word(word: object) -> None:
    check_type("word", word, WordFormat, "a WordFormat, such as WordFormat(8)")
