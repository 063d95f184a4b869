"""Renamings of the labels that leave every cost as it is, so that a search can skip them."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations

import numpy as np

from memrecode.model.families.tables.search.tables import TIE
from memrecode.model.support.arrays import Floats, Ints


@cache
def cube_symmetries(bits: int) -> Ints:
    """Every way to reorder and invert the columns, as rows of new labels. The first is none."""
    labels = np.arange(1 << bits)
    columns = labels[:, None] >> np.arange(bits) & 1
    reordered = (1 << np.array(list(permutations(range(bits))))) @ columns.T
    return (reordered[:, None, :] ^ labels[:, None]).reshape(-1, len(labels))


def channel_symmetries(channel: Floats) -> Ints:
    """Those of the cube's symmetries that `channel` really has."""
    group = cube_symmetries(len(channel).bit_length() - 1)
    renamed = channel[group[:, :, None], group[:, None, :]]
    return group[np.isclose(renamed, channel, rtol=TIE / 16, atol=0).all(axis=(1, 2))]


def distinct_placements(group: Ints, count: int) -> Ints:
    """Rows of `count` different labels: one row from each set that `group` makes equivalent."""

    def extend(placed: tuple[int, ...], group: Ints) -> Iterator[tuple[int, ...]]:
        unused = [label for label in range(group.shape[1]) if label not in placed]
        if len(group) == 1 or len(placed) == count:
            yield from (placed + rest for rest in permutations(unused, count - len(placed)))
            return
        for label in unused:
            if group[:, label].min() == label:
                yield from extend((*placed, label), group[group[:, label] == label])

    return np.array(list(extend((), group)))
