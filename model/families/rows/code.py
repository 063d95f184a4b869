"""A block code across the lanes of a row, in one or several codewords."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from memrecode.model.families.ecc.block_codes import BlockCode, Decoded
from memrecode.model.memory.pieces import Pieces
from memrecode.model.support.arrays import Ints


@dataclass(frozen=True)
class RowCode:
    """`codewords` copies of `block`, each over neighbouring lanes.

    Redundant checks lie above all the data, codeword by codeword.
    """

    block: BlockCode
    codewords: int
    pieces: Pieces

    @cached_property
    def placement(self) -> Ints:
        """Entry [codeword, i] is the row's cell that holds the block's cell i."""
        width, words = self.block.width, np.arange(self.codewords)[:, None]
        redundant = self.block.cells - width
        checks = self.codewords * width + words * redundant + np.arange(redundant)
        return np.hstack([words * width + np.arange(width), checks])

    @cached_property
    def columns(self) -> list[int]:
        """What an error in each cell does to the `syndrome`. It is 0 for a cell with no cover."""
        columns = [0] * self.pieces.cells
        for codeword, cells in enumerate(self.placement.tolist()):
            for cell, column in self.block.syndromes.items():
                columns[cells[cell]] = column << (codeword * self.block.check_bits)
        return columns

    def syndrome(self, labels: Ints) -> Ints:
        """Those of all codewords in one number, the first in the low bits."""
        return self._linear(labels) ^ self.inverted

    def encode(self, labels: Ints) -> Ints:
        """`labels` with their check cells overwritten."""
        labels = labels & ~self._check_mask
        checks = self.syndrome(labels)
        for first, count, piece, bit in self._check_runs:
            labels[..., piece] |= ((checks >> first) & ((1 << count) - 1)) << bit
        return labels

    def decode(self, labels: Ints) -> Decoded:
        """The data has the shape of `labels`. Checks that lie in lanes read as the block's fill."""
        block, flat = self.block, labels.reshape(-1, labels.shape[-1]).copy()
        syndromes, (pieces, bits) = self.syndrome(flat), self.pieces.places
        corrected, failed = np.zeros((2, len(flat)), bool)
        for codeword, cells in enumerate(self.placement):
            own = (syndromes >> (codeword * block.check_bits)) & ((1 << block.check_bits) - 1)
            rows = np.flatnonzero(own)
            fails = block.fails[own[rows]]
            failed[rows[fails]], corrected[rows[~fails]] = True, True
            for found in block.located[: block.corrects, own[rows]]:
                wrong = cells[found[found >= 0]]
                flat[rows[found >= 0], pieces[wrong]] ^= 1 << bits[wrong]
        if block.in_word:
            flat = (flat & ~self._check_mask) | self._fill
        shape = labels.shape[:-1]
        return Decoded(flat.reshape(labels.shape), corrected.reshape(shape), failed.reshape(shape))

    @cached_property
    def check_cells(self) -> list[int]:
        """The cell of each bit of the `syndrome`."""
        return self.placement[:, self.block.check_cells].ravel().tolist()

    @cached_property
    def _linear(self) -> Callable[[Ints], Ints]:
        return self.pieces.linear(self.columns)

    @cached_property
    def inverted(self) -> int:
        block = self.block
        return sum(block.inverted << (at * block.check_bits) for at in range(self.codewords))

    @cached_property
    def _check_mask(self) -> Ints:
        return self.pieces.single[self.check_cells].sum(axis=0)

    @cached_property
    def _fill(self) -> Ints:
        block = self.block
        return self.pieces.split(
            [sum(block.fill << (at * block.width) for at in range(self.codewords))]
        )[0]

    @cached_property
    def _check_runs(self) -> list[tuple[int, int, int, int]]:
        """For each piece with checks: the first, their number, the piece and their lowest bit."""
        pieces, bits = (each[self.check_cells].tolist() for each in self.pieces.places)
        runs = [list(run) for _, run in groupby(range(len(pieces)), pieces.__getitem__)]
        return [(run[0], len(run), pieces[run[0]], bits[run[0]]) for run in runs]
