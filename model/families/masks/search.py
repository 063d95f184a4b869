"""Choosing masks under a quick surrogate of their error.

A cell's *signature* is the set of masks that invert it. A writer can suit any stuck cells whose
signatures are linearly independent. Where some add up to zero, half of the words leave one of
those cells wrong, and the writer sacrifices the lowest.
"""

from typing import NamedTuple

import numpy as np

from memrecode.model.families.tables.search.tables import first_least
from memrecode.model.support.arrays import Floats, Ints

_SWEEPS = 4
_STEP_SHARE = 0.1
"""A word is so near a change of its bit i that reaching it costs about this share of that bit."""


class Cells(NamedTuple):
    """By cell, from the lowest that chooses a mask up to the flags."""

    seen: Floats
    """The chance of a stuck cell that the writer sees."""
    unseen: Floats
    """The chance of a wrong cell that it does not."""
    losses: Floats
    """The loss from a wrong bit. The flags have no entry."""


def good_masks(
    cells: Cells, count: int, flags: int, restarts: int, seed: int
) -> list[tuple[int, ...]]:
    """Distinct local optima, each with the `count` masks of low bits and then those of flags."""
    random, bits, size = np.random.default_rng(seed), cells.losses.size, 1 << (count + flags)
    every = np.arange(size)
    # A choosing cell is inverted by its own mask, and may be by lower ones and by flags.
    allowed = [every[(every % (1 << count)) >> bit == 1] for bit in range(count)]
    allowed += [every] * (bits - count)
    found = []
    for restart in range(restarts):
        signatures = np.array([random.choice(each) if restart else each[0] for each in allowed])
        for _ in range(_SWEEPS):
            before = signatures.copy()
            for bit in reversed(range(bits)):
                trials = np.tile(signatures, (allowed[bit].size, 1))
                trials[:, bit] = allowed[bit]
                signatures = trials[first_least(_surrogate(cells, count, flags, trials))]
            if (signatures == before).all():
                break
        masks = (signatures >> np.arange(count + flags)[:, None] & 1) @ (1 << np.arange(bits))
        masks[:count] ^= 1 << np.arange(count)
        found.append(tuple(masks.tolist()))
    return list(dict.fromkeys(found))


def _surrogate(cells: Cells, count: int, flags: int, signatures: Ints) -> Floats:
    """About the mean loss, for each row of `signatures`."""
    seen, unseen, losses = cells
    every, bits = np.arange(1 << (count + flags)), losses.size
    rows = np.arange(len(signatures))

    # One stuck cell: flags suit it for nothing, and otherwise its lowest mask does.
    lowest = np.minimum(np.bitwise_count((every & -every) - 1), max(count - 1, 0))
    steps = np.maximum(losses[0], losses[lowest] * _STEP_SHARE) * (every >> count == 0)
    total = steps[signatures] @ seen[:bits] / 2

    # A choosing cell that is misread inverts its whole mask.
    choosers = [*range(count), *range(bits, bits + flags)]
    total += (every[:, None] >> np.arange(count + flags) & 1).dot(unseen[choosers])[
        signatures
    ] @ losses

    # sums[v] is the chance, summed over sets of the cells so far, of a stuck set that adds up to v.
    sums = np.tile(every == 0, (rows.size, 1)).astype(float)
    for flag in range(flags):
        sums += seen[bits + flag] * sums[:, every ^ 1 << (count + flag)]
    for bit in (*range(count), *reversed(range(count, bits))):
        if bit >= count:
            total += seen[bit] / 2 * losses[bit] * sums[rows, signatures[:, bit]]
        sums += seen[bit] * sums[rows[:, None], every ^ signatures[:, bit, None]]
    return total
