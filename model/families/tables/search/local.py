"""Local search that knows nothing of a cost but its objective, and is sparing with calls to it."""

from collections.abc import Sequence

import numpy as np

from memrecode.model.families.tables.search.tables import (
    Rule,
    Tables,
    first_least,
    is_below,
    rising_order,
)
from memrecode.model.families.tables.search.task import Budget, Task
from memrecode.model.support.arrays import Ints

SWAP, SWAP_WRITERS, REWRITE, REREAD = range(4)
_BATCH = 256
_KICK_MOVES = 3


def search_locally(task: Task, starts: Sequence[Tables], scores: int, budget: Budget) -> None:
    """Descend from each start in turn, then from shaken copies of the best, for `scores` scores."""
    random = np.random.default_rng(budget.seed)
    waiting, left = list(starts), scores
    while left > 0:
        budget.progress("Searching", 1 - left / scores)
        tables = waiting.pop(0) if waiting else _shaken(task.rule, task.best, random)
        left -= _descend(task, tables, left, random)


def _descend(task: Task, tables: Tables, scores: int, random: np.random.Generator) -> int:
    """Improve `tables` until no move helps or `scores` are spent, and return how many were."""
    value, spent = task.offer(tables, ties=False), 1
    untried = random.permutation(_moves(task.rule, tables))
    while len(untried) and spent < scores:
        moves, untried = np.split(untried, [min(_BATCH, scores - spent)])
        values = task.score(_moved(task.rule, tables.repeated(len(moves)), moves))
        spent += len(moves)
        helpful = np.flatnonzero(values < value)
        if not is_below(values.min(), value):
            continue
        # Moves that help alone mostly help together, so try the best one, the best two, and so on.
        order = helpful[rising_order(values[helpful])]
        chain = _chained(task.rule, tables, moves[order[: max(1, task.rule.labels // 8)]])
        tables = chain.pick(int(first_least(task.score(chain))))
        value = task.offer(tables, ties=False)
        spent += len(chain.encode) + 1
        untried = random.permutation(_moves(task.rule, tables))
    return spent


def _moves(rule: Rule, tables: Tables) -> Ints:
    """Rows of a kind of move and its two arguments. Wide tables only get the likely ones."""
    labels, symbols = np.arange(rule.labels), np.arange(rule.symbols)
    steps = np.unique(np.append(np.arange(1, 8), 1 << np.arange(3, 13)))
    pairs = _pairs(labels, labels) if rule.labels <= 32 else _near_pairs(tables, steps)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    free = rule.free_labels(tables.encode)
    shifts = np.unique(np.append(steps, -steps) % len(symbols))
    rereads = _pairs(free, shifts[shifts > 0])
    rereads[:, 1] = (rereads[:, 1] + tables.decode[rereads[:, 0]]) % rule.symbols
    kinds = {SWAP: pairs, REREAD: rereads}
    if rule.lossy:
        rewrites = _pairs(rule.owners, shifts[shifts > 0] if rule.labels > 32 else labels[1:])
        rewrites[:, 1] ^= tables.encode[rewrites[:, 0]]
        kinds |= {SWAP_WRITERS: pairs, REWRITE: rewrites}
    return np.concatenate([np.insert(rows, 0, kind, axis=1) for kind, rows in kinds.items()])


def _pairs(first: Ints, second: Ints) -> Ints:
    return np.stack([np.repeat(first, len(second)), np.tile(second, len(first))], axis=1)


def _near_pairs(tables: Tables, steps: Ints) -> Ints:
    """Pairs of labels whose readings lie one of `steps` apart."""
    by_reading = np.argsort(tables.decode, kind="stable")
    pairs = _pairs(np.arange(len(by_reading)), steps[steps <= len(by_reading) // 2])
    pairs[:, 1] = pairs.sum(axis=1) % len(by_reading)
    return np.sort(by_reading[pairs], axis=1)


def _moved(rule: Rule, stack: Tables, moves: Ints) -> Tables:
    """Each pair of tables in `stack` after its own move."""
    kind, first, second = moves.T[:, :, None]

    def swapped(labels: Ints, applies: np.ndarray) -> Ints:
        involved = applies & ((labels == first) | (labels == second))
        return np.where(involved, labels ^ first ^ second, labels)

    labels, symbols = np.arange(rule.labels), np.arange(rule.symbols)
    encode = swapped(stack.encode, kind <= SWAP_WRITERS)
    decode = np.take_along_axis(stack.decode, swapped(labels, kind == SWAP), axis=1)
    encode = np.where((kind == REWRITE) & (symbols == first), second, encode)
    decode = np.where((kind == REREAD) & (labels == first), second, decode)
    moved = Tables(encode, decode)
    # A move chosen before another was made may reread a label that is no longer free.
    return rule.place(moved.encode[:, rule.owners], moved.decode)


def _chained(rule: Rule, tables: Tables, moves: Ints) -> Tables:
    """The tables after each of `moves`, made one after another."""
    steps = [tables.repeated(1)]
    for move in moves:
        steps.append(_moved(rule, steps[-1], move[None]))
    return Tables.stack(steps[1:])


def _shaken(rule: Rule, tables: Tables, random: np.random.Generator) -> Tables:
    return _chained(rule, tables, random.choice(_moves(rule, tables), _KICK_MOVES)).pick(-1)
