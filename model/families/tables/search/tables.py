"""The tables that a search works on, and the rule that says which of them are allowed."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose
from typing import NamedTuple

import numpy as np

from memrecode.model.support.arrays import Bools, Floats, Ints

TIE = 1e-12
"""Costs this close, relative to their size, differ by rounding alone and count as equal."""

PROOF = 1e-9
"""A lower bound this close to a cost, relative to its size, proves it optimal."""


class Tables(NamedTuple):
    """One encode and one decode table, or a stack of each along the first axis."""

    encode: Ints
    decode: Ints

    @classmethod
    def stack(cls, pairs: Sequence["Tables"]) -> "Tables":
        return cls(*map(np.vstack, zip(*pairs, strict=True)))

    def pick(self, index: int | slice | Ints | Bools) -> "Tables":
        return Tables(self.encode[index], self.decode[index])

    def repeated(self, count: int) -> "Tables":
        return Tables(np.tile(self.encode, (count, 1)), np.tile(self.decode, (count, 1)))

    def relabelled(self, new_label: Ints) -> "Tables":
        """These tables with each label `a` renamed to `new_label[a]`."""
        return Tables(new_label[self.encode], self.decode[..., np.argsort(new_label)])


@dataclass(frozen=True)
class Rule:
    """A read-back rule for tables of a given size. `unused` is a symbol that is never written."""

    symbols: int
    labels: int
    readback: str = "lossless"
    unused: int | None = None

    @property
    def lossy(self) -> bool:
        return self.readback == "optimal"

    @property
    def square(self) -> bool:
        """Whether the tables are a permutation, but for an unused symbol."""
        return self.symbols == self.labels and not self.lossy

    @property
    def owners(self) -> Ints:
        """The symbols whose labels are chosen. Any other is encoded like its neighbour."""
        symbols = np.arange(self.symbols)
        return symbols if self.readback == "paper" else symbols[symbols != self.unused]

    @property
    def readings(self) -> Ints:
        """What each owner's label reads as, unless the rule is lossy."""
        return self.owners + (self.owners == self.unused)

    def free_labels(self, encode: Ints) -> Ints:
        """The labels whose reading may be chosen."""
        labels = np.arange(self.labels)
        return labels if self.lossy else np.setdiff1d(labels, encode)

    def conform(self, tables: Tables) -> Tables:
        """`tables`, with an unused symbol that owns no label encoded as the most negative value."""
        encode = tables.encode.copy()
        if self.unused is not None and self.readback != "paper":
            encode[..., self.unused] = encode[..., self.unused + 1]
        return Tables(encode, tables.decode)

    def place(self, labels: Ints, decode: Ints | int = 0) -> Tables:
        """Tables that give the owners `labels`. The free labels read as in `decode`."""
        encode = np.zeros((*labels.shape[:-1], self.symbols), dtype=np.int64)
        encode[..., self.owners] = labels
        readings = np.broadcast_to(decode, (*labels.shape[:-1], self.labels)).astype(np.int64)
        if not self.lossy:
            np.put_along_axis(readings, labels, self.readings, axis=-1)
        return self.conform(Tables(encode, readings))


def is_below(value: float, other: float) -> bool:
    """Whether `value` is lower by more than rounding."""
    return value < other and not isclose(value, other, rel_tol=TIE)


def near_least(values: Floats) -> Bools:
    """Which of `values` tie for the least, along the last axis."""
    least = values.min(axis=-1, keepdims=True)
    return values <= np.maximum(least * (1 + TIE), least * (1 - TIE))


def first_least(values: Floats) -> Ints:
    """An `argmin` along the last axis that rounding cannot sway."""
    return np.asarray(near_least(values).argmax(axis=-1))


def rising_order(values: Floats) -> Ints:
    """An `argsort` in which values that differ by rounding keep their places."""
    order = np.argsort(values)
    ranked = values[order]
    rises = ~np.isclose(ranked, np.roll(ranked, 1), rtol=TIE, atol=0)
    return order[np.lexsort((order, np.cumsum(rises)))]
