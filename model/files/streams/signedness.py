"""Whether bit patterns are signed, as far as their histogram and their order show it."""

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.support.arrays import Ints

UNCLEAR = "unclear"

_SIGNED_FORMATS = ("twos", "sign-magnitude")
_SIGNED_SPREAD = 0.45
# Noise that fills the range has a mean step of 0.5, and a fast full-scale signed sine one of 0.36.
_UNSIGNED_STEP = 0.3
_SIGNED_STEP = 0.7
_NOISE_CROSSINGS = 0.6
_BANDS = 8
_LEAST_IN_BAND = 4
_PROBE_WORDS = 1 << 16


def apparent_format(words: Ints, bits: int) -> str:
    """The format that `words` of `bits` bits appear to have, or `UNCLEAR`.

    >>> sine = np.rint(127 * np.sin(np.arange(64) / 10)).astype(int)
    >>> apparent_format(sine % 256, 8), apparent_format(sine + 128, 8)
    ('twos', 'unsigned')
    """
    is_high = words >> (bits - 1) == 1
    crossings = np.flatnonzero(is_high[1:] != is_high[:-1])
    if not crossings.size:
        return "unsigned"
    # Signed data, read as unsigned, splits into two heaps far apart.
    some = words[:: words.size // _PROBE_WORDS + 1]
    spreads = {name: WordFormat(bits, name).values(some).std() for name in _SIGNED_FORMATS}
    best = min(spreads, key=spreads.__getitem__)
    if spreads[best] < _SIGNED_SPREAD * some.std():
        return best
    # Where the top bit changes, the step is this share of the range if the words are unsigned, and
    # the rest of the range in two's complement. A signal takes the short way.
    steps = np.abs(words[crossings + 1] - words[crossings]) / (1 << bits)
    if _glides_through_middle(words, bits, steps):
        return "unsigned"
    if (step := steps.mean()) > _SIGNED_STEP:
        return "twos"
    # A signed tone near half the sample rate swings by nearly the whole range at every step.
    alternates = crossings.size > _NOISE_CROSSINGS * words.size
    is_short = step < (_UNSIGNED_STEP / 2 if alternates else _UNSIGNED_STEP)
    return "unsigned" if is_short or _is_one_sided(some, bits) else UNCLEAR


def _glides_through_middle(words: Ints, bits: int, steps: np.ndarray) -> bool:
    """Whether a smooth signal with edges, such as a picture, creeps past mid-range and not past 0.

    `steps` are those at which the top bit changes, as shares of the range.
    """
    is_smooth = np.median(np.abs(np.diff(words[:_PROBE_WORDS]))) < (1 << bits) / (2 * _BANDS)
    at_middle, at_zero = int(np.sum(steps < 1 / _BANDS)), int(np.sum(steps > 1 - 1 / _BANDS))
    return bool(is_smooth and at_middle >= max(4 * at_zero, steps.size / _BANDS, _LEAST_IN_BAND))


def _is_one_sided(words: Ints, bits: int) -> bool:
    """Whether the histogram runs on through mid-range and dies away, as that of magnitudes does."""
    counts = np.bincount((words * _BANDS) >> bits, minlength=_BANDS)
    lowest, below, above, highest = counts[[0, _BANDS // 2 - 1, _BANDS // 2, -1]]
    runs_on = max(2 * highest, _LEAST_IN_BAND) <= above <= 2 * below
    return bool(runs_on and lowest >= max(below, 4 * highest))
