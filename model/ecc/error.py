"""The exact cost of storing data under SECDED: every pattern of wrong cells, miscorrections too."""

import numpy as np

from model.arrays import Floats, Ints
from model.costs.cost import Cost
from model.costs.distance import MeanAbsoluteError, MeanSquaredError
from model.costs.evaluate import evaluate
from model.design.baselines import baseline_design
from model.design.layout import Layout
from model.ecc.secded import Secded
from model.faults.channels import CellFaults, ChannelFaults
from model.sources.source import Source

_CHUNK = 256
_MASS, _MEAN, _LOSS = range(3)


def secded_cost(code: Secded, source: Source, faults: CellFaults, cost: Cost) -> float:
    """The `cost` of `source` behind `code`, where `faults` describes all of the code's cells."""
    if isinstance(cost, MeanSquaredError | MeanAbsoluteError):
        return _mean_distance(code, source, faults, squared=isinstance(cost, MeanSquaredError))
    plain = baseline_design("plain", Layout.of(code.word, code.word.bits))
    return evaluate(plain, source, ChannelFaults(word_channel(code, faults)), cost)


def word_channel(code: Secded, faults: CellFaults) -> Floats:
    """P(read word | written word), for a word narrow enough to list them."""
    bits = code.word.bits
    stuck0, stuck1, flip = faults.rates(code.cells)[:, :bits]
    raw = CellFaults(stuck0=stuck0, stuck1=stuck1, flip=flip).matrix(bits)
    words = np.arange(1 << bits)
    checks, read_checks = code.checks(words), faults.matrix(code.check_bits, bits)
    states = np.arange(len(read_checks))
    left_alone = read_checks @ (code.corrections[states[:, None] ^ states] == 0)
    # A word is corrected to its neighbour exactly when the checks read are the neighbour's.
    neighbours = sum(raw[:, words ^ mask] for mask in code.corrections if mask)
    pairs = np.ix_(checks, checks)
    return np.minimum(raw * left_alone[pairs] + neighbours * read_checks[pairs], 1)


def _mean_distance(code: Secded, source: Source, faults: CellFaults, *, squared: bool) -> float:
    """Follow the error's moments through the syndrome trellis, from the lowest bit up.

    One track has had no correction. On the other one bit was flipped back, with its syndrome taken
    off, so that track counts only where it ends at 0. No large terms cancel, at any fault rate.
    """
    rates = faults.error_rates(code.cells)
    read_checks = faults.matrix(code.check_bits, code.word.bits)
    states = np.arange(len(read_checks))
    check_errors = np.take_along_axis(read_checks, states[:, None] ^ states, axis=1)
    total = 0.0
    for start in range(0, source.words.size, _CHUNK):
        words = source.words[start : start + _CHUNK]
        mass = source.probabilities[start : start + _CHUNK, None] * check_errors[code.checks(words)]
        moments = _first_moments(code, words, mass)
        for bit, syndrome in enumerate(code.syndromes):
            written = words & 1
            wrong = rates[bit, written][:, None]
            flipped = _with_error(code, moments, bit, written, squared)[..., states ^ syndrome]
            following = (1 - wrong) * moments + wrong * flipped
            if syndrome:
                following[:, :, 1] += wrong * moments[:, :, 0] + (1 - wrong) * flipped[:, :, 0]
            # Words that agree in the bits still to come go on as one.
            words, firsts = np.unique(words >> 1, return_index=True)
            moments = np.add.reduceat(following, firsts, axis=3)
        uncorrected, corrected = moments[_LOSS, 0, :, 0]
        total += uncorrected[code.corrections == 0].sum() + corrected[0]
    return float(total) * source.step ** (2 if squared else 1)


def _first_moments(code: Secded, words: Ints, mass: Floats) -> Floats:
    """Indexed by moment, variable, track, word and syndrome.

    The first variable is read − written. Sign-magnitude has a second, for a wrong sign: the sum of
    the read and the written magnitude.
    """
    variables = 2 if code.word.format == "sign-magnitude" else 1
    moments = np.zeros((3, variables, 2, *mass.shape))
    moments[_MASS, :, 0] = mass
    if variables == 2:
        twice = 2.0 * np.abs(code.word.values(words))[:, None]
        moments[_MEAN, 1, 0], moments[_LOSS, 1, 0] = mass * twice, mass * twice**2
    return moments


def _with_error(code: Secded, moments: Floats, bit: int, written: Ints, squared: bool) -> Floats:
    """The moments once `bit` is delivered wrong."""
    is_top = bit == code.word.bits - 1
    if is_top and code.word.format == "sign-magnitude":
        return moments[[_MASS, _MEAN, _LOSS if squared else _MEAN]][:, [1, 1]]
    size = 2.0**bit
    direction = (1.0 - 2 * written[:, None]) * (-1 if is_top and code.word.format == "twos" else 1)
    mass, mean, loss = moments
    # The highest wrong bit outweighs all below it, so it sets the error's sign.
    magnitude = size * mass + direction * mean
    loss = loss + size * (magnitude + direction * mean) if squared else magnitude
    return np.array([mass, direction * magnitude, loss])
