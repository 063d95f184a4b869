"""One run of simulated annealing in the compiled kernel, and the tables that it starts from."""

from enum import IntEnum
from typing import NamedTuple

import _memrecode
import numpy as np

from memrecode.model.families.tables.search.assignment import Assignment
from memrecode.model.families.tables.search.tables import Rule, Tables
from memrecode.model.support.arrays import Floats, Ints

_QUENCH = 1e-6


class Move(IntEnum):
    """What a sweep proposes for each label in turn."""

    SWAP_NEAR = 0
    """Exchange it, writers and reading, with a label that reads as a nearby symbol."""
    SWAP_NEIGHBOUR = 1
    """The same, with a label that differs in one column."""
    SWAP_ANY = 2
    REREAD = 3
    """Read it as a nearby symbol, if its reading is free."""
    REWRITE_NEAR = 4
    """Write the symbol of the same number as a label that reads as a nearby symbol."""
    REWRITE_NEIGHBOUR = 5
    """Change one column of that symbol's label."""


class Schedule(NamedTuple):
    """For each sweep: its move, the reach within which symbols are near, and its temperature."""

    moves: Ints
    reaches: Ints
    temperatures: Floats

    @classmethod
    def cooling(cls, rule: Rule, hot: float, cold: float, sweeps: int, seed: int) -> "Schedule":
        """`sweeps` sweeps from `hot` to `cold`, and then a quench that settles the rarest words."""
        shares = np.geomspace(1, cold / hot if cold else 1, sweeps)
        shares = np.append(shares, shares[-1] * np.geomspace(1, _QUENCH, sweeps // 6 + 1))
        moves = [Move.SWAP_ANY] * 9 + [Move.SWAP_NEAR] * 2 + [Move.SWAP_NEIGHBOUR]
        if rule.lossy:
            moves += [Move.REREAD, Move.REWRITE_NEAR, Move.REWRITE_NEIGHBOUR] * 3
        elif len(rule.owners) < rule.labels:
            moves += [Move.REREAD] * (4 if rule.symbols < rule.labels else 1)
        random = np.random.default_rng(seed)
        reaches = 1 << random.integers(rule.symbols.bit_length() - 1, size=len(shares))
        return cls(random.choice(moves, len(shares)), reaches, hot * shares)

    def parts(self, count: int) -> list["Schedule"]:
        split = (np.array_split(column, count) for column in self)
        return [Schedule(*part) for part in zip(*split, strict=True)]


def sweep_work(assignment: Assignment) -> float:
    """The work of a sweep, in units of about a nanosecond. Budgets count these, and never time."""
    labels, factors = assignment.rule.labels, assignment.factors
    if factors:
        # Only the moves that are made cost much, and rereadings are made far more often than swaps.
        per_label = factors[0].shape[1] / (20 if assignment.rule.square else 10)
        return labels * (20 + labels * per_label)
    return labels * (30 + labels + assignment.rule.symbols)


def anneal(assignment: Assignment, tables: Tables, schedule: Schedule, seed: int) -> Tables:
    """The tables that the sweeps of `schedule` end on."""
    factors = assignment.factors
    encode, decode = _memrecode.anneal(
        assignment.spread,
        assignment.spread_transposed,
        *(factors or (assignment.cost_matrix, assignment.cost_matrix_transposed)),
        factors is not None,
        tables.encode.tolist(),
        tables.decode.tolist(),
        assignment.rule.lossy,
        *schedule,
        seed,
    )
    return Tables(np.array(encode), np.array(decode))


def coded_start(assignment: Assignment) -> Tables:
    """The symbols in order, under an error-correcting code if there are redundant cells.

    Annealing is good at bending a code to the data, but would hardly find one by itself.
    """
    rule = assignment.rule
    codewords = lexicode(rule.symbols, rule.labels)
    tables = rule.place(codewords[rule.owners], np.arange(rule.labels) % rule.symbols)
    return assignment.with_best_readings(tables) if rule.symbols < rule.labels else tables


def lexicode(words: int, labels: int) -> Ints:
    """The greedy linear code of that size whose distance is largest, such as Hamming's.

    >>> [f"{codeword:05b}" for codeword in lexicode(4, 32)]
    ['00000', '00111', '11001', '11110']
    """
    codes = (_greedy_code(labels, distance) for distance in range(labels.bit_length() - 1, 0, -1))
    return next(code for code in codes if len(code) >= words)[:words]


def _greedy_code(labels: int, distance: int) -> Ints:
    every, code = np.arange(labels), np.zeros(1, dtype=np.int64)
    from_code = np.bitwise_count(every)
    while from_code.max() >= distance:
        generator = (from_code >= distance).argmax()
        code = np.append(code, code ^ generator)
        from_code = np.minimum(from_code, from_code[every ^ generator])
    return code
