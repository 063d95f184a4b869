"""Which search suits which task."""

from math import ceil

import numpy as np

from model.costs.cost import PairwiseCost
from model.search import exhaustive
from model.search.local import search_locally
from model.search.tables import Tables, first_least, is_below
from model.search.task import Budget, Task


def search(task: Task, budget: Budget) -> None:
    """Leave the best tables that `budget` can find in `task`, with what was proven of them."""
    if task.rule.labels <= exhaustive.MAX_LABELS:
        _search_small(task, budget)
    else:
        scores = min(20_000, 2e8 / (task.rule.tops * task.rule.labels))
        search_locally(task, [task.best], ceil(scores * budget.effort), budget)


def _search_small(task: Task, budget: Budget) -> None:
    stack, values = exhaustive.search_placements(task)
    if not task.rule.lossy:
        return
    if isinstance(task.cost, PairwiseCost):
        channel = task.problem.channel
        decode = exhaustive.best_decode_table(task.cost.flow(task.problem), channel)
        encode = first_least(task.cost.flow(task.padded)[:, decode] @ channel.T)
        if is_below(task.score(Tables(encode, decode).repeated(1))[0], task.value):
            task.offer(Tables(encode, decode))
        task.raise_bound(task.value)
    elif exhaustive.lossy_pairs(task.rule) <= exhaustive.MAX_LOSSY_PAIRS:
        exhaustive.search_lossy_pairs(task)
    else:
        starts = np.unique(values.astype(np.float32), return_index=True)[1][:12]
        search_locally(task, [stack.pick(at) for at in starts], ceil(8000 * budget.effort), budget)
