"""Every code that fits a row, ranked by a formula, so that only a few need to be sampled."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product
from math import comb

import numpy as np

from memrecode.model.families.ecc.dropping import Dropping
from memrecode.model.families.rows.scheme import ROW_CODES, Row
from memrecode.model.schemes.family import Fitting
from memrecode.model.support.errors import InputError

_MOST_CODEWORDS = 8
_SAMPLED = 3
_WITHIN_THE_FORMULAS_ERROR = 1.1


class Shortlist:
    """The codes across the lanes of `bare`, with the checks `in_row` or in redundant cells."""

    def __init__(self, fitting: Fitting, bare: Row, *, in_row: bool) -> None:
        self._fitting, word = fitting, bare.word
        wrong = fitting.setting.rates_of(bare).error_rates(bare.cells).mean(axis=1)
        self._wrong = wrong.reshape(bare.lanes, -1).mean(axis=0)
        self._losses = self._wrong * fitting.bit_losses(bare.inner)
        self._dropped = cache(self._dropping_loss)
        # Signed data is often near 0, and a network fails if its zeros read as anything else.
        rounded = in_row and word.is_integer and word.minimum < 0
        self.guesses: dict[Row, float] = {}
        for code, count, top in product(ROW_CODES, codeword_counts(bare), range(word.bits)):
            with suppress(InputError):  # The row has no room for the checks.
                row = replace(
                    bare,
                    code=code,
                    protected=top + 1,
                    codewords=count,
                    in_row=in_row,
                    rounded=rounded,
                )
                self.guesses[row] = self._guess(row)

    def best(self, rows: list[Row]) -> Row:
        first = sorted(rows, key=self.guesses.__getitem__)[:_SAMPLED]
        bound = self.guesses[first[0]] * _WITHIN_THE_FORMULAS_ERROR
        close = [row for row in first if self.guesses[row] < bound]
        return self._fitting.best(close) if len(close) > 1 else first[0]

    def _guess(self, row: Row) -> float:
        """The loss that it adds, if the losses of a word's wrong bits simply add up."""
        assert row.row_code
        block, lowest = row.row_code.block, row.word.bits - row.protected
        size, rate = len(block.data_cells) + block.check_bits, float(self._wrong[lowest:].mean())
        others = range(block.corrects, min(size, block.corrects + 40))
        chances = [comb(size - 1, n) * rate**n * (1 - rate) ** (size - 1 - n) for n in others]
        # A wrong cell stays if enough others are wrong too, and a miscorrection adds more.
        taken = comb(size, block.corrects) / (1 << block.check_bits)
        misled = [2 * taken * (n % 2 == 0) if row.code == "secded" else taken for n in others]
        stays = sum(
            p * (1 + share * block.corrects / (n + 1))
            for n, p, share in zip(others, chances, misled, strict=True)
        )
        stays = stays if size * rate < 20 else 1.0
        rest = [self._dropped(d) + self._losses[d.bits : lowest].sum() for d in row.droppings]
        return float(stays * self._losses[lowest:].sum() + np.mean(rest))

    def _dropping_loss(self, dropping: Dropping) -> float:
        source, loss = self._fitting.training, self._fitting.loss
        read = dropping.finite(dropping.kept(source.words))
        added = loss(source.words, read) - loss(source.words, source.words)
        return max(float(added @ source.probabilities), 0)


def codeword_counts(row: Row) -> list[int]:
    """A codeword for each lane is left to the codes on one word."""
    return [1, *(n for n in range(2, min(row.lanes, _MOST_CODEWORDS + 1)) if row.lanes % n == 0)]
