"""How well LLRs fit a code: by encoding the decoded bits again, and by trying other conventions."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from memrecode.model.receiver.link.code import (
    TERMINATIONS,
    ConvolutionalCode,
    inversion_mask,
    sent_mask,
)
from memrecode.model.receiver.link.decoder import viterbi_decode
from memrecode.model.receiver.link.soft_bits import CHUNK_LLRS, soft_bits
from memrecode.model.receiver.link.standards import standard_codes
from memrecode.model.support.errors import InputError

_SAMPLE_LLRS, _SAMPLE_FRAMES, _FRAME_LLRS = 8192, 32, 2048
_GAP_LLRS = 64
_STANDARD_PERIODS = 24  # LLRs that are whole periods of every standard's pattern
_NEAR_NOISE = 0.8
# Natural logarithms of likelihood ratios.
_CLEARLY, _PER_CHANGE = 9.0, 1.0


def mismatch(llrs: np.ndarray, bits: NDArray[np.uint8], code: ConvolutionalCode) -> float:
    """The share of the LLRs that are not zero which disagree with `bits`, encoded again.

    >>> mismatch(np.array([-3, -3, 0, 3, 1, -3]), np.array([1]), ConvolutionalCode((7, 5)))
    0.2
    """
    frames, decoded = llrs.reshape(-1, llrs.shape[-1]), bits.reshape(-1, bits.shape[-1])
    wrong = compared = 0
    at_once = 1 + CHUNK_LLRS // llrs.shape[-1]
    for first in range(0, len(frames), at_once):
        rows = slice(first, first + at_once)
        wrong += int(np.count_nonzero(_disagrees(frames[rows], code.encode(decoded[rows]))))
        compared += int(np.count_nonzero(frames[rows]))
    return wrong / (compared or 1)


def _disagrees(llrs: np.ndarray, sent: NDArray[np.uint8]) -> np.ndarray:
    ones = sent.view(bool)
    return (llrs > 0) & ones | (llrs < 0) & ~ones


@dataclass(frozen=True)
class Fit:
    """Of `compared` LLRs that are not zero, `mismatches` disagree with the `bits` decoded."""

    code: ConvolutionalCode
    bits: int
    compared: int
    mismatches: int
    cost: float
    """The sum of their magnitudes, in units of the mean magnitude."""

    @property
    def share(self) -> float:
        return self.mismatches / (self.compared or 1)


class Sample:
    """A few of the frames of `llrs`, which are quick to decode in many ways.

    Of a long frame it keeps both ends, where the termination shows, with erasures between them.
    """

    def __init__(self, llrs: np.ndarray, code: ConvolutionalCode, scale: float | None) -> None:
        *shape, count = llrs.shape
        unit = math.lcm(_STANDARD_PERIODS, int(sent_mask(code).sum()))
        kept = count - max(count - _FRAME_LLRS, 0) // unit * unit
        frames = min(math.prod(shape), _SAMPLE_FRAMES, -(-_SAMPLE_LLRS // kept))
        chosen = np.linspace(0, math.prod(shape) - 1, frames).astype(int)
        places = np.r_[: kept // 2, count - kept + kept // 2 : count]
        rows = [llrs[np.unravel_index(frame, shape)][places] for frame in chosen]
        self._llrs = soft_bits(np.array(rows, llrs.dtype).reshape(frames, kept), scale).copy()
        if kept < count:
            self._llrs[:, kept // 2 : kept // 2 + _GAP_LLRS] = 0

    def fit(self, code: ConvolutionalCode) -> Fit:
        return _fit(self._llrs, code)

    def noise(self, code: ConvolutionalCode) -> Fit:
        """The fit of the same magnitudes with random signs."""
        llrs = np.tile(self._llrs, (-(-_SAMPLE_LLRS // (self._llrs.size or 1)), 1))
        return _fit(llrs * np.random.default_rng(0).choice([-1, 1], llrs.shape), code)

    def is_near_noise(self, fit: Fit) -> bool:
        """Magnitudes count here, since they tell a poor channel from noise far better."""
        if not fit.mismatches:
            return False
        noise = self.noise(fit.code)
        return fit.cost * noise.compared > _NEAR_NOISE * noise.cost * fit.compared

    def better_fit(self, given: Fit) -> Fit | None:
        """The best fit under another convention or standard, if it is clearly better."""
        fits = []
        for code in _rivals(given.code) if given.mismatches else ():
            with suppress(InputError):  # Its frames cannot have this length.
                fits.append(self.fit(code))
        ranked = sorted(fits, key=lambda fit: -_evidence(fit, given))
        clear = itertools.takewhile(lambda fit: _evidence(fit, given) > _CLEARLY, ranked)
        return next((fit for fit in clear if not self.is_near_noise(fit)), None)

    def fits_clearly_better(self, than: Fit) -> bool:
        """Whether these LLRs fit a code clearly better than another reading of the values does."""
        fit = self.fit(than.code)
        return _evidence(fit, than) > _CLEARLY and not self.is_near_noise(fit)


def _fit(llrs: np.ndarray, code: ConvolutionalCode) -> Fit:
    bits = viterbi_decode(llrs, code, jobs=1)
    wrong, magnitudes = _disagrees(llrs, code.encode(bits)), np.abs(llrs.astype(np.int64))
    compared = int(np.count_nonzero(llrs))
    cost = float(magnitudes[wrong].sum() * compared / (magnitudes.sum() or 1))
    return Fit(code, bits.size, compared, int(np.count_nonzero(wrong)), cost)


def _evidence(rival: Fit, given: Fit) -> float:
    """How much likelier the LLRs are under `rival`, if they err as often as it says.

    A code with more bits to choose fits anything better, and so pays for each of them.
    """
    odds = (rival.compared - rival.mismatches + 1) / (rival.mismatches + 1)
    names = ("generators", "invert", "termination", "puncture")
    changes = sum(getattr(rival.code, name) != getattr(given.code, name) for name in names)
    freedom = math.log(2) * max(rival.bits - given.bits, 0)
    return math.log(odds) * (given.cost - rival.cost) - freedom - _PER_CHANGE * changes


def _rivals(code: ConvolutionalCode) -> Iterator[ConvolutionalCode]:
    """Each order, bit order, inversion and termination of `code`, and then the standards."""
    mirrored = (int(f"{each:0{code.constraint_length}b}"[::-1], 2) for each in code.generators)
    orders = [*itertools.permutations(code.generators), *itertools.permutations(mirrored)]
    for generators, termination in itertools.product(dict.fromkeys(orders), TERMINATIONS):
        for inverted in itertools.product((False, True), repeat=code.outputs):
            invert = tuple(itertools.compress(generators, inverted))
            with suppress(InputError):  # The pattern makes this order catastrophic.
                yield replace(code, generators=generators, invert=invert, termination=termination)
    for standard in standard_codes():
        yield from (standard, opposite_sign(standard))


def opposite_sign(code: ConvolutionalCode) -> ConvolutionalCode:
    """`code` for LLRs in which positive means 1."""
    return replace(code, invert=tuple(itertools.compress(code.generators, ~inversion_mask(code))))
