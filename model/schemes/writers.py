"""The verified writer, which learns of a row's stuck cells by reading back."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from memrecode.model.data.words import distance
from memrecode.model.schemes.interface import MAX_LISTED_CELLS, Flips
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Bools, Ints

ReadBack = Callable[[Ints, Ints], Ints]
"""Given the places of some words and a label for each, writes them and returns what is read."""


@dataclass(frozen=True, kw_only=True)
class RetryingScheme(Scheme):
    """A scheme with several labels for a word, which a verified writer tries in turn.

    After each try the writer rates what it read back. It stops once its best `miss` so far is
    within the `tolerance`, or when the tries run out, and leaves its best try in the row. In
    a sound row it must stop after the first.
    """

    @property
    @abstractmethod
    def tries(self) -> int:
        """The most labels that the writer tries."""

    @abstractmethod
    def label(self, words: Ints, attempt: int) -> Ints:
        """The labels of try number `attempt`, counted from 0."""

    def miss(self, words: Ints, cells: Ints) -> Ints:
        """How bad it is to read `cells` for `words`: 0 at best."""
        return distance(self.word, words, self.word_of(cells))

    def tolerance(self, words: Ints, attempt: int) -> Ints | int:
        """The `miss` that is good enough after this try, since later ones aim no nearer."""
        return 0

    def label_of(self, words: Ints) -> Ints:
        return self.label(words, 0)

    def write_rows(
        self, words: Ints, stuck: Ints, ones: Ints, flips: Flips | None = None
    ) -> tuple[Ints, Ints | None]:
        if self.writes != "verified":
            return super().write_rows(words, stuck, ones)
        attempts = count()

        def read_back(rows: Ints, labels: Ints) -> Ints:
            flipped = labels ^ flips(next(attempts), rows) if flips else labels
            return (flipped & ~stuck[rows]) | ones[rows]

        written = write_verified(self, words, read_back)
        return written.cells, written.accesses

    @property
    def most_accesses(self) -> int:
        return 2 * self.tries + (self.tries > 1) if self.writes == "verified" else 1

    def near_labels(self, words: Ints, stuck: Ints, ones: Ints) -> Iterator[Ints]:
        if self.cells <= MAX_LISTED_CELLS:
            return super().near_labels(words, stuck, ones)
        return (self.label(words, attempt) for attempt in range(1, self.tries))


class Written(NamedTuple):
    """What verified writes leave in their rows, and what they took."""

    cells: Ints
    tries: Ints
    rewritten: Bools
    """Where the best try was not the last, and so was written once more."""
    inexact: Bools

    @property
    def accesses(self) -> Ints:
        return 2 * self.tries + self.rewritten


def verified(scheme: Scheme) -> RetryingScheme | None:
    """`scheme`, if its writer reads back."""
    return scheme if isinstance(scheme, RetryingScheme) and scheme.writes == "verified" else None


def write_verified(
    scheme: RetryingScheme, words: Ints, read_back: ReadBack, best: Ints | None = None
) -> Written:
    """Write a flat array of `words`, access for access as the wrapper's Verilog does.

    If `best` is given, it holds each word's best label so far while the tries go on.
    """
    best_try, tries = np.zeros((2, words.size), np.int64)
    cells = np.zeros(words.size, np.int64) if best is None else best
    least = np.full(words.size, np.iinfo(np.int64).max)
    rows = np.arange(words.size)
    for attempt in range(scheme.tries):
        open_words = words[rows]
        labels = scheme.label(open_words, attempt)
        miss, so_far = scheme.miss(open_words, read_back(rows, labels)), least[rows]
        is_better = miss < so_far
        better = rows[is_better]
        cells[better], least[better], best_try[better] = labels[is_better], miss[is_better], attempt
        tries[rows] = attempt + 1
        rows = rows[np.minimum(miss, so_far) > scheme.tolerance(open_words, attempt)]
        if not rows.size:
            break
    return Written(cells, tries, best_try != tries - 1, least > 0)
