"""The family of ranked labels, for narrow words such as LLRs.

Each word ranks all labels, and the writer stores the first that the row can hold.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.families.ranked.search import MAX_CELLS, best_rankings
from memrecode.model.families.tables.design import checked_table
from memrecode.model.schemes.family import Candidate, Family, Fitting
from memrecode.model.schemes.writers import RetryingScheme
from memrecode.model.support.arrays import Ints, are_unsigned
from memrecode.model.support.errors import InputError, check_integer

_MAX_COMPARED_CELLS = 5


@dataclass(frozen=True, kw_only=True)
class Ranked(RetryingScheme):
    """`decode` gives the word that each label reads as. `rankings[word]` lists all labels.

    Args:
        word: The format of the words.
        decode, rankings: As above. The writer stores the first label that the row can hold.
        writes: "verified" or "mapped".
        llr, cost, baselines, origin: As for any `Scheme`.
    """

    kind = "ranked"

    word: WordFormat
    decode: tuple[int, ...]
    rankings: tuple[tuple[int, ...], ...]
    writes: str = "verified"

    def __post_init__(self) -> None:
        check_integer("the bits of a word with ranked labels", self.word.bits, 2, MAX_CELLS)
        check_integer("the cells of ranked labels", self.cells, 1, MAX_CELLS)
        words, labels = 1 << self.word.bits, 1 << self.cells
        object.__setattr__(self, "decode", checked_table("decode", self.decode, labels, words))
        if len(self.rankings) != words or any(
            not are_unsigned(np.asarray(ranking), labels) or sorted(ranking) != [*range(labels)]
            for ranking in self.rankings
        ):
            raise InputError(
                f"rankings must list each of {labels} labels for each of {words} words"
            )
        object.__setattr__(self, "rankings", tuple(map(tuple, np.array(self.rankings).tolist())))
        super().__post_init__()

    def __str__(self) -> str:
        return "ranked labels"

    @property
    def cells(self) -> int:
        return len(self.decode).bit_length() - 1

    @property
    def lossless(self) -> bool:
        words = np.arange(1 << self.word.bits)
        words = words[words != self.word.top_bit] if self.llr else words
        return bool((self.word_of(self.label_of(words)) == words).all())

    @property
    def tries(self) -> int:
        return len(self.decode)

    def label(self, words: Ints, attempt: int) -> Ints:
        return self._rankings[words, attempt]

    def miss(self, words: Ints, cells: Ints) -> Ints:
        return self.misses[words, cells]

    def tolerance(self, words: Ints, attempt: int) -> Ints:
        return self.miss(words, self.label(words, min(attempt + 1, self.tries - 1)))

    @cached_property
    def misses(self) -> Ints:
        """By word and label, its place in the ranking. Neighbours that read alike share one."""
        readings = np.take(self.decode, self._rankings)
        places = np.cumsum(readings != np.roll(readings, 1, axis=1), axis=1)
        return np.take_along_axis(places - places[:, :1], np.argsort(self._rankings), axis=1)

    @cached_property
    def _rankings(self) -> Ints:
        return np.array(self.rankings)

    def word_of(self, cells: Ints) -> Ints:
        return np.take(self.decode, cells)


def propose(fitting: Fitting) -> Iterator[Candidate]:
    setting, word = fitting.setting, fitting.word
    for redundant in range(2 if setting.has_stuck_cells else 0):
        if (cells := word.bits + redundant) <= _MAX_COMPARED_CELLS:
            faults = setting.rates_for(cells)
            found = best_rankings(fitting.training, faults, fitting.goal, cells, fitting.seed)
            schemes = [Ranked(word=word, decode=d, rankings=r) for d, r in found]
            title = f"ranked labels{' + 1 cell' * redundant} with verified writes"
            yield Candidate(f"ranked{'-spare' * redundant}", title, fitting.for_goal.best(schemes))


FAMILY = Family("ranked labels", Ranked, propose)
