"""The rule by which a self-test spends spare rows, which the model and the hardware share.

It is small enough for logic that sees a row's stuck cells one in each clock, from cell 0 up. Spare
number i is the physical row `memory.rows` + i.
"""

from heapq import heappush, heapreplace
from typing import NamedTuple

import numpy as np

from memrecode.model.schemes.interface import Cover
from memrecode.model.schemes.scheme import Scheme, lane_scheme
from memrecode.model.support.arrays import Ints

UNUSED = -1


class Rule(NamedTuple):
    """What `severities` needs to know of each cell."""

    ranks: tuple[int, ...]
    """The harm that it does when wrong, from 1 up."""
    codewords: tuple[int, ...]
    """The number of its codeword, or −1 if it has none."""
    corrects: int
    """The wrong cells that each codeword bears."""
    columns: tuple[int, ...]
    """The flags that invert it. Without masks across the row, this tuple is empty."""


class Table(NamedTuple):
    rows: tuple[int, ...]
    """For each spare, the row that it stands in for, or `UNUSED`."""
    failed: bool
    """Whether bad rows remain."""


def rule_of(row: Scheme) -> Rule:
    """Of a word's scheme in lanes, only a code is trusted to save a stuck cell."""
    inner, bits, width = lane_scheme(row), row.word.bits, row.pieces.widths[0]
    own = (inner and inner.cover) or Cover((-1,) * width, 0)
    # Above a word's bits lie its checks, which matter least, or its flags, which matter most.
    lane = [
        cell + 1 if cell < bits else 1 if codeword >= 0 else bits + 1
        for cell, codeword in enumerate(own.codewords)
    ]
    if row.cover:
        flags = max(row.cover.columns, default=0).bit_length()
        redundant = [bits + 1] * flags + [1] * (row.pieces.widths[-1] - flags)
        return Rule((*lane * row.lanes, *redundant), *row.cover)
    codewords = (at if each >= 0 else -1 for at in range(row.lanes) for each in own.codewords)
    return Rule(tuple(lane * row.lanes), tuple(codewords), own.corrects, ())


def severities(row: Scheme, stuck: Ints) -> Ints:
    """For a flat array of labels of stuck cells, 0 where the other layers save the row.

    The flags mend a stuck cell whose column is independent of those of the stuck cells below it.
    Of the cells that are left, those in no codeword count. So do all those in codewords, if any
    one codeword has more than it corrects. The severity is the highest rank that counts.
    """
    rule, count = rule_of(row), len(stuck)
    rows, cells = row.pieces.listed(stuck)
    if rule.columns:
        left = _dependent(rows, np.take(rule.columns, cells), count, max(rule.columns).bit_length())
        rows, cells = rows[left], cells[left]
    codewords = np.take(rule.codewords, cells)
    wrong = np.zeros((count, max(rule.codewords) + 2), np.int64)
    np.add.at(wrong, (rows, codewords), 1)
    counts = (codewords < 0) | (wrong[rows, :-1] > rule.corrects).any(axis=1)
    found = np.zeros(count, np.int64)
    np.maximum.at(found, rows[counts], np.take(rule.ranks, cells[counts]))
    return found


def _dependent(rows: Ints, columns: Ints, count: int, flags: int) -> Ints:
    """Each row keeps a basis, whose entry for a flag has that flag as its lowest."""
    places, basis = (
        np.arange(rows.size) - np.searchsorted(rows, rows),
        np.zeros((count, flags), int),
    )
    is_dependent = np.ones(rows.size, bool)
    for place in range(places.max(initial=-1) + 1):
        at = np.flatnonzero(places == place)
        left = columns[at]
        for flag in range(flags):
            has_flag, entry = (left >> flag) & 1, basis[rows[at], flag]
            is_new = (has_flag == 1) & (entry == 0)
            basis[rows[at[is_new]], flag], is_dependent[at[is_new]] = left[is_new], False
            left = np.where(is_new, 0, left ^ (entry * has_flag))
    return np.flatnonzero(is_dependent)


def assign(row: Scheme, spare_severities: Ints, rows: Ints, severities: Ints) -> Table:
    """The table after a test that met the spares, and then `rows` in rising order.

    A spare whose severity is above 0 is passed over. A bad row takes the first sound spare that is
    free. If none is, it takes the first whose row is least severe, provided that it is worse.
    """
    table, sound = [UNUSED] * row.spares, np.flatnonzero(np.equal(spare_severities, 0)).tolist()
    bad = sorted((int(at), int(each)) for at, each in zip(rows, severities, strict=True) if each)
    taken: list[tuple[int, int]] = []
    for address, severity in bad:
        if len(taken) < len(sound):
            heappush(taken, (severity, spare := sound[len(taken)]))
        elif taken and severity > taken[0][0]:
            heapreplace(taken, (severity, spare := taken[0][1]))
        else:
            continue
        table[spare] = address
    return Table(tuple(table), len(bad) > len(sound))
