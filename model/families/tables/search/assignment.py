"""A pairwise cost as two matrices, and the exact steps that can be taken on them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from memrecode.model.families.tables.search.tables import (
    Rule,
    Tables,
    first_least,
    is_below,
    near_least,
)
from memrecode.model.support.arrays import Floats, Ints

RANKS = (2, 4, 8)
"""The widths of factors that the kernel takes."""

_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Assignment:
    """Minimize Σ channel[encode[i], b] · cost_matrix[i, decode[b]] over the tables of `rule`.

    Costs here leave out the matrix's trace, and the channel is held less the identity, as `spread`.
    What remains is of the size of the fault rates, and keeps its digits however small they are.
    """

    cost_matrix: Floats
    spread: Floats
    rule: Rule

    @classmethod
    def of(cls, cost_matrix: Floats, channel: Floats, rule: Rule) -> "Assignment":
        return cls(_less_diagonal(cost_matrix), _spread(channel), rule)

    def with_matrix(self, cost_matrix: Floats) -> "Assignment":
        return replace(self, cost_matrix=_less_diagonal(cost_matrix))

    @cached_property
    def spread_transposed(self) -> Floats:
        symmetric = np.array_equal(self.spread, self.spread.T)
        return self.spread if symmetric else self.spread.T.copy()

    @cached_property
    def cost_matrix_transposed(self) -> Floats:
        return self.cost_matrix.T.copy()

    @cached_property
    def factors(self) -> tuple[Floats, Floats] | None:
        """Narrow U and V, if any exist, with cost_matrix = U·Vᵀ but for a constant in each row.

        They come from Gaussian elimination, which unlike an SVD rounds alike on every processor.
        """
        rest = self.cost_matrix - self.cost_matrix[:, :1]
        sizes = np.maximum(np.abs(rest).max(axis=1, keepdims=True), np.finfo(float).tiny)
        rest /= sizes
        left, right = np.zeros((2, self.rule.symbols, RANKS[-1]))
        for rank in range(RANKS[-1] + 1):
            row, column = divmod(int(np.abs(rest).argmax()), self.rule.symbols)
            if abs(rest[row, column]) <= _RANK_TOLERANCE:
                width = min(width for width in RANKS if width >= rank)
                return left[:, :width] * sizes, right[:, :width].copy()
            if rank < RANKS[-1]:
                left[:, rank], right[:, rank] = rest[:, column], rest[row] / rest[row, column]
                rest -= np.outer(left[:, rank], right[:, rank])
        return None

    def cost(self, tables: Tables) -> float:
        encode, decode = tables
        fault_free = self.cost_matrix[np.arange(len(encode)), decode[encode]].sum()
        by_label = self.cost_matrix.take(decode, axis=1)
        return float(fault_free + np.einsum("ib,ib->", self.spread[encode], by_label))

    @cached_property
    def random_cost(self) -> float:
        """About the mean cost of lossless tables drawn at random."""
        wrong = -self.spread.diagonal().mean()
        return float(wrong * self.cost_matrix.sum() / (self.rule.symbols - 1))

    def settled(self, tables: Tables) -> Tables:
        """`tables`, after the exact steps that the rule allows."""
        if self.rule.lossy:
            tables = self.with_best_labels(self.with_best_readings(tables))
        return self.with_best_readings(tables)

    def with_best_readings(self, tables: Tables) -> Tables:
        """`tables`, with every free label read as the symbol that costs least."""
        encode, decode = tables.encode, tables.decode.copy()
        free = self.rule.free_labels(encode)
        arriving = self.spread[np.ix_(encode, free)] + (encode[:, None] == free)
        decode[free] = _cheapest(arriving.T @ self.cost_matrix, decode[free])
        return Tables(encode, decode)

    def with_best_labels(self, tables: Tables) -> Tables:
        """`tables`, with every symbol written as the label that costs least. That may be lossy."""
        by_label = self.cost_matrix.take(tables.decode, axis=1)
        encode = _cheapest(by_label + by_label @ self.spread.T, tables.encode)
        return Tables(encode, tables.decode)

    def with_best_columns(self, tables: Tables) -> Tables:
        """`tables`, after inverting and exchanging whole columns for as long as that helps.

        Annealing cannot do this, since it would have to move half of the labels at once.
        """
        cost = self.cost(tables)
        while self.column_changes:
            changed = [tables.relabelled(change) for change in self.column_changes]
            costs = np.array([self.cost(each) for each in changed])
            if not is_below(costs.min(), cost):
                break
            tables, cost = changed[first_least(costs)], costs.min()
        return tables

    @cached_property
    def column_changes(self) -> list[Ints]:
        """The inversions and exchanges of columns that the channel can tell, as new labels."""
        labels = np.arange(self.rule.labels)
        columns = [1 << bit for bit in range(self.rule.labels.bit_length() - 1)]
        changes = [labels ^ column for column in columns]
        for low, high in combinations(columns, 2):
            differ = (labels & low > 0) != (labels & high > 0)
            changes.append(labels ^ (differ * (low | high)))
        return [
            change
            for change in changes
            if not np.allclose(self.spread[np.ix_(change, change)], self.spread, 1e-9, 0)
        ]

    @cached_property
    def worst_column(self) -> int:
        """The column of the label that is read wrong most often."""
        bits = np.arange(self.rule.labels)[:, None] >> np.arange(self.rule.labels.bit_length() - 1)
        bits = (bits & 1).astype(float)
        wrong = (bits * (self.spread @ (1 - bits)) + (1 - bits) * (self.spread @ bits)).sum(axis=0)
        return int(first_least(-wrong))

    def coarser(self) -> "Assignment":
        """What remains if each symbol's lowest bit goes straight into the worst column."""
        below, half = 1 << self.worst_column, self.rule.labels // 2
        split = self.spread.reshape(2 * (half // below, 2, below))
        spread = _spread(split.sum(axis=(1, 4)).reshape(half, half) / 2)
        rule = replace(self.rule, symbols=self.rule.symbols // 2, labels=half, unused=None)
        return Assignment(self.cost_matrix[::2, ::2] + self.cost_matrix[1::2, 1::2], spread, rule)

    def lifted(self, coarse: Tables) -> Tables:
        """The tables that do here what `coarse` does in the `coarser` task."""
        column = self.worst_column
        symbols, labels, below = self.rule.owners, np.arange(self.rule.labels), (1 << column) - 1
        upper = coarse.encode[symbols >> 1]
        written = (upper & ~below) << 1 | (symbols & 1) << column | upper & below
        read = coarse.decode[labels >> 1 & ~below | labels & below] << 1 | labels >> column & 1
        return self.rule.place(written, read)


def _less_diagonal(cost_matrix: Floats) -> Floats:
    return np.ascontiguousarray(cost_matrix - cost_matrix.diagonal()[:, None], dtype=np.float64)


def _spread(channel: Floats) -> Floats:
    spread = np.array(channel, order="C")
    np.fill_diagonal(spread, 0)
    np.fill_diagonal(spread, -spread.sum(axis=1))
    return spread


def _cheapest(costs: Floats, current: Ints) -> Ints:
    """Each row's cheapest column, which is the `current` one if that is as cheap."""
    ties = near_least(costs)
    return np.where(ties[np.arange(len(current)), current], current, ties.argmax(axis=1))
