"""Many parities of the same bits, as a network of XOR gates that shares what it can."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from amaranth import Cat, Const, Module, Value

from memrecode.rtl.parts.combinational import wire

Level = tuple[list[int], list[int]]
"""The first and the second input of each gate. Terms are numbered: the bits, and then the gates."""


def linear(
    m: Module,
    bits: Sequence[Value],
    columns: Sequence[int],
    width: int,
    name: str,
    constant: int = 0,
) -> Value:
    """The XOR of `constant` and of the `columns` whose `bits` are set."""
    sums = [
        tuple(at for at, each in enumerate(columns) if (each >> bit) & 1) for bit in range(width)
    ]
    distinct = tuple(dict.fromkeys(sums))
    levels, results = _network(distinct, len(bits))
    terms = list(bits)
    for depth, (ones, others) in enumerate(levels, 1):
        gates = Cat(terms[at] for at in ones) ^ Cat(terms[at] for at in others)
        terms.extend(wire(m, gates, f"{name}_level{depth}"))
    found = dict(zip(distinct, results, strict=True))
    total = Cat(terms[found[each][0]] if each else Const(0, 1) for each in sums)
    return wire(m, total ^ constant if constant else total, name)


@cache
def _network(
    wanted: tuple[tuple[int, ...], ...], count: int
) -> tuple[list[Level], list[list[int]]]:
    """The gates, and the term for each of the `wanted` sums of `count` bits, unless it is empty.

    Each level halves the terms of every sum, so no sum is deeper than it would be alone. Within a
    level, the pair that most sums have in common goes first, as in Paar's method.
    """
    sums = [list(terms) for terms in wanted]
    levels: list[Level] = []
    while any(len(terms) > 1 for terms in sums):
        used = sorted({term for terms in sums for term in terms})
        has = np.array([np.isin(used, terms) for terms in sums], np.int16)
        shared = np.triu(has.T @ has, 1)
        ones: list[int] = []
        others: list[int] = []
        sums = [[] for _ in sums]
        while shared.flat[best := int(shared.argmax())]:
            users = np.flatnonzero(has[:, list(divmod(best, len(used)))].all(axis=1))
            # All that these sums have in common goes together, to be shared in the next level too.
            common = np.flatnonzero(has[users].all(axis=0)).tolist()
            common = common[: len(common) // 2 * 2]
            for one, other in zip(common[::2], common[1::2], strict=True):
                for user in users.tolist():
                    sums[user].append(count + len(ones))
                ones.append(used[one])
                others.append(used[other])
            has[users[:, None], common] = 0
            for term in common:
                counts = has[:, term] @ has
                shared[:term, term], shared[term, term + 1 :] = counts[:term], counts[term + 1 :]
        for user, odd in zip(*np.nonzero(has), strict=True):
            sums[user].append(used[odd])
        levels.append((ones, others))
        count += len(ones)
    return levels, sums
