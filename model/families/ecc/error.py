"""The exact mean distance under a block code: every pattern of wrong cells, miscorrections too.

The error's moments are followed through the syndrome trellis, from the lowest bit up. On track n,
n cells were flipped back, with their syndromes taken off, so a track counts where it ends at 0.
Track 0 also counts where the syndrome has no correction. No large terms cancel, at any fault rate.
"""

from collections.abc import Callable

import numpy as np

from memrecode.model.costs.bit_errors import Moments, with_bit_errors
from memrecode.model.costs.cost import Cost
from memrecode.model.costs.structure import distance_power
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.families.ecc.block_codes import BlockCode
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.schemes.outcomes import PRECISE
from memrecode.model.support.arrays import Floats, Ints

_CHUNK_STATES = 1 << 14
_STATES_PER_SAMPLE = 48
_STATES_FOR_A_FIGURE = 1 << 24
_MASS, _MEAN, _LOSS, _FALLBACK = range(4)


def exact_distance(
    code: BlockCode,
    keep: Callable[[Ints], Ints],
    fallback: int | None,
    source: Source,
    faults: Faults,
    cost: Cost,
    samples: int,
) -> float | None:
    """`code` covers the top bits, and `keep` gives what words read as without faults.

    None if the trellis does not apply, or sampling is quicker.
    """
    word, power = source.word, distance_power(cost)
    if not power or not isinstance(faults, CellFaults) or not word.is_integer:
        return None
    lowest, states = code.data_cells[0], (code.corrects + 1) << code.check_bits
    kept = keep(source.words)
    order = np.argsort(kept, kind="stable")  # Rounding carries −1 to 0.
    upper = kept[order] >> lowest
    words = upper[np.flatnonzero(np.diff(upper, prepend=-1))]
    budget = samples * _STATES_PER_SAMPLE if samples < PRECISE else _STATES_FOR_A_FIGURE
    if 3 * states * words.size > budget:
        return None
    distinct = (1 + np.count_nonzero(np.diff(words >> bit)) for bit in range(word.bits - lowest))
    if states * (2 * words.size + sum(distinct)) > budget:
        return None

    rates, squared = faults.error_rates(code.cells), power == 2
    _, moments = _merged(
        upper, _first_moments(code, kept, fallback, source, rates, power)[..., order, :]
    )
    total, step = 0.0, max(1, _CHUNK_STATES // states)
    for start in range(0, words.size, step):
        part = slice(start, start + step)
        ends = _through_code(code, word, rates, words[part], moments[..., part, :], squared)
        failed = ends[_LOSS if fallback is None else _FALLBACK, 0, code.corrections < 0]
        total += ends[_LOSS, :, 0].sum() + failed.sum()
    return float(total) * source.step**power


def _first_moments(
    code: BlockCode, kept: Ints, fallback: int | None, source: Source, rates: Floats, power: int
) -> Floats:
    """Of the bits below the code, indexed by moment, variable, track, word and syndrome.

    The first variable is read − written. Sign-magnitude has a second, for a wrong sign: the sum of
    the read and the written magnitude. The last moment is the loss if the fallback is read.
    """
    word, words = source.word, source.words
    values = word.values(words).astype(float)
    read = word.values(kept).astype(float)
    dropped = Moments.of(
        np.abs(read) - np.abs(values) if word.format == "sign-magnitude" else read - values
    )
    low = with_bit_errors(dropped, kept, rates, range(code.dropped_bits, code.data_cells[0]))
    variables = [low]
    if word.format == "sign-magnitude":
        twice = 2 * np.abs(values)
        total = low.mean + twice
        variables.append(Moments(total, low.square + twice * (total + low.mean), total))
    instead = [] if fallback is None else [np.abs(values - word.values(fallback)) ** power]
    losses = (each.square if power == 2 else each.magnitude for each in variables)
    ones = np.ones(words.shape)
    moments = [[ones, each.mean, next(losses), *instead] for each in variables]
    return (np.swapaxes(moments, 0, 1) * source.probabilities)[:, :, None, :, None]


def _through_code(
    code: BlockCode, word: WordFormat, rates: Floats, upper: Ints, moments: Floats, squared: bool
) -> Floats:
    """The moments of read − written after all of the code's cells, by track and syndrome."""
    checks = code.checks(upper << code.data_cells[0])
    moments = np.concatenate([moments, *[np.zeros_like(moments)] * code.corrects], axis=2)
    for check in range(code.check_bits):
        # Each check cell is the first to touch its bit of the syndrome.
        wrong = rates[code.check_cells[check], checks >> check & 1][:, None]
        zeros = np.zeros_like(moments)
        kept, flipped = (np.concatenate(p, axis=4) for p in ([moments, zeros], [zeros, moments]))
        moments = _step(kept, flipped, wrong)
    states = np.arange(1 << code.check_bits)
    for bit in code.data_cells:
        flipped = _with_error(word, moments, bit, upper & 1, squared)
        wrong = rates[bit, upper & 1][:, None]
        following = _step(moments, flipped[..., states ^ code.syndromes[bit]], wrong)
        upper, moments = _merged(upper >> 1, following)
    return moments[:, 0, :, 0]


def _step(kept: Floats, flipped: Floats, wrong: Floats) -> Floats:
    """One cell further. Flipping it back leads to the next track."""
    following = (1 - wrong) * kept + wrong * flipped
    following[:, :, 1:] += wrong * kept[:, :, :-1] + (1 - wrong) * flipped[:, :, :-1]
    return following


def _merged(words: Ints, moments: Floats) -> tuple[Ints, Floats]:
    """Words that agree in the bits still to come go on as one."""
    firsts = np.flatnonzero(np.diff(words, prepend=-1))
    if firsts.size == words.size:
        return words, moments
    return words[firsts], np.add.reduceat(moments, firsts, axis=3)


def _with_error(
    word: WordFormat, moments: Floats, bit: int, written: Ints, squared: bool
) -> Floats:
    """The moments once `bit` is delivered wrong."""
    is_top = bit == word.bits - 1
    if is_top and word.format == "sign-magnitude":
        return moments[:, [1, 1]]
    size = 2.0**bit
    direction = (1.0 - 2 * written[:, None]) * (-1 if is_top and word.format == "twos" else 1)
    mass, mean, loss, *instead = moments
    # The highest wrong bit outweighs all below it, so it sets the error's sign.
    signed = direction * size * mass + mean
    magnitude = direction * signed
    if word.format == "sign-magnitude":
        magnitude[1] = signed[1]  # A sum of magnitudes is never negative.
    loss = loss + direction * size * (signed + mean) if squared else magnitude
    return np.array([mass, signed, loss, *instead])
