"""Writes to some pieces of a row, access for access as the wrapper's Verilog makes them.

A unit, which is the least that can be encoded alone, is written directly if the write covers it
whole. Otherwise the row is read first, and merged. With a second port, so is any partial write. A
codeword that read as uncorrectable takes the new data all the same, with a poison in its checks, so
that it goes on reading as uncorrectable.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from memrecode.model.families.ecc.block_codes import BlockCode
from memrecode.model.families.rows.scheme import Row
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.writers import Written
from memrecode.model.support.arrays import Bools, Ints


class Guard(NamedTuple):
    """A codeword that a merge may have to poison."""

    lanes: range
    check_cells: list[int]


@dataclass(frozen=True)
class PartialWrites:
    """A mask has a bit for each piece of the memory's `write_bits`, high to write that piece."""

    row: Row

    @property
    def piece_bits(self) -> int:
        return self.row.memory.write_bits or self.row.word.bits

    @property
    def data_bits(self) -> int:
        return self.row.lanes * self.row.word.bits

    @property
    def pieces(self) -> int:
        return self.data_bits // self.piece_bits

    @property
    def splits_words(self) -> bool:
        return self.piece_bits < self.row.word.bits

    def pieces_of(self, bits: int) -> list[slice]:
        """For each run of that many data bits, the pieces that reach into it."""
        starts, step = range(0, self.data_bits, bits), self.piece_bits
        return [slice(start // step, -(-(start + bits) // step)) for start in starts]

    @cached_property
    def cell_units(self) -> list[int]:
        """The unit that each cell belongs to."""
        row = self.row
        units = np.zeros(row.cells, np.int64)
        if row.row_code:
            units[row.row_code.placement] = np.arange(row.codewords)[:, None]
        elif not row.has_layer:
            units = np.arange(row.cells) // (row.cells * row.unit_bits // self.data_bits)
        return units.tolist()

    @property
    def unchecked(self) -> Scheme:
        """The lanes' scheme without a range check, which would clear bits that a merge keeps."""
        return getattr(self.row.inner, "inner", self.row.inner)

    @property
    def keeps_labels(self) -> bool:
        """Whether a lane that is written again unchanged could suffer from being encoded again."""
        return self.row.merges and self.row.has_layer and not isinstance(self.unchecked, Plain)

    @property
    def lane_code(self) -> BlockCode | None:
        """The lanes' own code, if a merge within a word could hide what it has detected."""
        return getattr(self.unchecked, "block_code", None) if self.splits_words else None

    @cached_property
    def poisons(self) -> list[int]:
        """The checks to invert, to be tried in turn until the codeword reads as uncorrectable.

        Each differs from the last in one further check. If three checks are sound, the syndromes
        thus take two even values, whatever else is stuck, and SECDED fails on any but 0.
        """
        code = self.row.row_code.block if self.row.row_code else self.lane_code
        if not (self.row.merges and code and code.fails.any()):
            return []
        first = int(code.fails.argmax())
        return [first ^ ((1 << checks) - 1) for checks in range(code.check_bits + 1)]

    @cached_property
    def guards(self) -> list[Guard]:
        row = self.row
        if not self.poisons:
            return []
        if code := row.row_code:
            step, checks = code.block.lanes, code.placement[:, code.block.check_cells].tolist()
        else:
            assert self.lane_code
            starts = row.pieces.starts[:-1]
            step, checks = 1, np.add.outer(starts, self.lane_code.check_cells).tolist()
        return [Guard(range(at * step, (at + 1) * step), own) for at, own in enumerate(checks)]

    @property
    def most_runs(self) -> int:
        """How often a write can run the row's writer. With a merge, a read precedes each run."""
        return max(1, len(self.poisons))

    @property
    def most_accesses(self) -> int:
        return self.most_runs * (self.row.most_accesses + self.row.reads_first)

    def write(
        self, words: Ints, mask: int, store: Callable[[Ints, Ints], None], fetch: Callable[[], Ints]
    ) -> list[Written]:
        """Write to one row, and give each run of a verified writer.

        `store` takes a label and the mask of the cells to write. `fetch` reads the row.
        """
        row, chosen = self.row, np.array([(mask >> at) & 1 for at in range(self.pieces)], bool)
        if not chosen.any():
            return []
        bits = np.repeat(chosen, self.piece_bits)
        by_unit, by_lane = bits.reshape(-1, row.unit_bits), bits.reshape(row.lanes, -1)
        cells = np.flatnonzero(_any(by_unit)[self.cell_units])
        enabled, touched = row.pieces.single[cells].sum(axis=0), _any(by_lane)
        lanes, is_open = row.inner.label_of(words), np.zeros(len(self.guards), bool)
        if _partly(by_unit).any() or (row.has_second_port and not chosen.all()):
            old = fetch()
            kept, new = row.lanes_of(old)[0], by_lane @ (1 << np.arange(row.word.bits))
            words = (words & new) | (self.unchecked.word_of(kept) & ~new)
            lanes = np.where(touched | (not self.keeps_labels), row.inner.label_of(words), kept)
            if self.guards:
                by_guard = (len(self.guards), -1)
                is_open = self._fails(old) & _partly(bits.reshape(by_guard))
                is_open |= (self._lanes_fail(old) & _partly(by_lane)).reshape(by_guard).any(axis=1)
        runs, tried = [], is_open.astype(np.int64)
        while True:
            poison = self._poison(tried)

            def read_back(_: Ints, labels: Ints, poison: Ints = poison) -> Ints:
                store(labels[0] ^ poison, enabled)
                return (fetch() ^ poison if row.row_masks else fetch())[None]

            if row.writes != "verified":
                store(row.covered(lanes) ^ poison, enabled)
            elif row.row_masks:
                runs.append(row.row_masks.write_verified(row.covered(lanes)[None], read_back))
            else:
                runs.append(self._write_lanes(words, touched, read_back))
                if runs[-1].rewritten:
                    store(runs[-1].cells[0] ^ poison, enabled)
            is_open &= tried < len(self.poisons)
            if not (is_open.any() and (is_open := is_open & ~self._fails(fetch())).any()):
                return runs
            tried += is_open

    def _write_lanes(
        self, words: Ints, touched: Bools, read_back: Callable[[Ints, Ints], Ints]
    ) -> Written:
        """A lane that is not written copies one that is, and so has no say in the tries."""
        lanes = np.arange(self.row.lanes + 1)
        lanes[:-1][~touched] = touched.argmax()
        return self.row.write_verified(
            words[None, lanes[:-1]], lambda rows, labels: read_back(rows, labels)[:, lanes]
        )

    def _poison(self, tried: Ints) -> Ints:
        cells = [
            cell
            for guard, count in zip(self.guards, tried, strict=True)
            for check, cell in enumerate(guard.check_cells)
            if count and (self.poisons[count - 1] >> check) & 1
        ]
        return self.row.pieces.single[cells].sum(axis=0)

    def _fails(self, label: Ints) -> Bools:
        """For each guard."""
        if not (code := self.row.row_code):
            return self._lanes_fail(label)
        checks = code.block.check_bits
        syndromes = code.syndrome(label) >> (checks * np.arange(code.codewords))
        return code.block.fails[syndromes & ((1 << checks) - 1)]

    def _lanes_fail(self, label: Ints) -> Bools:
        if not self.lane_code:
            return np.zeros(self.row.lanes, bool)
        return self.lane_code.decode(self.row.lanes_of(label)[0]).uncorrectable


def _any(bits: Bools) -> Bools:
    return np.asarray(bits.any(axis=1))


def _partly(bits: Bools) -> Bools:
    return _any(bits) & _any(~bits)
