"""Pairwise stand-ins for costs that are not pairwise. They only suggest tables to start from.

Each is a flow, fitted to the tables found so far.
"""

from collections.abc import Callable

import numpy as np

from model.arrays import Floats
from model.costs.distance import MeanSquaredError
from model.costs.problem import Problem
from model.search.tables import Tables, first_least

Surrogate = Callable[[Problem, Tables], Floats]

_TINY = 1e-30


def surrogates(problem: Problem) -> list[tuple[Surrogate, int]]:
    """The stand-ins that suit `problem`, each with the number of times to fit it."""
    general: list[tuple[Surrogate, int]] = [(_squared_error, 1)]
    return [*general, (_cross_entropy, 3), (_chernoff, 2)] if problem.source.llr else general


def _squared_error(problem: Problem, tables: Tables) -> Floats:
    return MeanSquaredError().flow(problem)


def _cross_entropy(problem: Problem, tables: Tables) -> Floats:
    """−log P(sent bit | word read). It bounds the lost information, and meets it at `tables`."""
    written, read = _by_sent_bit(problem, tables)
    loss = -np.log((read + _TINY) / (read + _TINY).sum(axis=0))
    return np.outer(written[0], loss[0]) + np.outer(written[1], loss[1])


def _chernoff(problem: Problem, tables: Tables) -> Floats:
    """exp(−s · sent sign · LLR read), whose mean rules how often a sum of LLRs has the wrong sign."""
    written, read = _by_sent_bit(problem, tables)
    values = problem.layout.word.values(np.arange(problem.layout.tops))
    exponents = np.geomspace(0.05, 20, 60)[:, None] * values / values.max()
    loss = exponents[first_least(np.exp(-exponents) @ read[0] + np.exp(exponents) @ read[1])]
    return np.outer(written[0], np.exp(-loss)) + np.outer(written[1], np.exp(loss))


def _by_sent_bit(problem: Problem, tables: Tables) -> tuple[Floats, Floats]:
    """P(word written | sent bit) and P(word read | sent bit)."""
    assert problem.source.llr is not None
    written = problem.source.llr.probabilities()
    return written, written @ problem.transitions(*tables)
