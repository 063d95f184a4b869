"""Counted errors, and what they say about the true error rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_TAIL = 0.025


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Totals over some frames. Counts of different frames add up."""

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squared_errors: int = 0
    """The sum, over frames, of the square of each one's bit errors."""
    corrupted_words: int | None = None
    """Words that the memory returned changed, where the engine counts them."""

    @classmethod
    def of(cls, errors_per_frame: ArrayLike) -> "Counts":
        errors = np.asarray(errors_per_frame, dtype=np.int64)
        return cls(
            frames=errors.size,
            frame_errors=int(np.count_nonzero(errors)),
            bit_errors=int(errors.sum()),
            squared_errors=int(errors @ errors),
        )

    def __add__(self, other: "Counts") -> "Counts":
        counted = [n for n in (self.corrupted_words, other.corrupted_words) if n is not None]
        return Counts(
            frames=self.frames + other.frames,
            frame_errors=self.frame_errors + other.frame_errors,
            bit_errors=self.bit_errors + other.bit_errors,
            squared_errors=self.squared_errors + other.squared_errors,
            corrupted_words=sum(counted) if counted else None,
        )

    def interval(self, frame_bits: int, *, independent_bits: bool = False) -> tuple[float, float]:
        """The 95% interval of the bit error rate; with no errors, 0 and a 95% upper limit.

        A decoder's errors come in bursts, so the bits are worth fewer independent trials. The
        spread of the per-frame counts says how many, and the interval is Jeffreys' for that number.
        With no errors there is no spread, and only the frames count as trials.
        """
        from scipy.special import betaincinv

        if not self.frames:
            return 0.0, 1.0
        bits = self.frames * frame_bits
        rate = self.bit_errors / bits
        trials = bits if independent_bits else self._effective_trials(frame_bits)
        if rate in (0, 1):
            reach = -float(np.expm1(np.log(2 * _TAIL) / trials))
            return (1 - reach, 1.0) if rate else (0.0, reach)
        wrong, right = rate * trials, (1 - rate) * trials
        low, high = betaincinv(wrong + 0.5, right + 0.5, [_TAIL, 1 - _TAIL]).tolist()
        # Less than one trial's worth of an outcome cannot rule out that it is far rarer.
        return low if wrong >= 1 else 0.0, high if right >= 1 else 1.0

    def _effective_trials(self, frame_bits: int) -> float:
        from scipy.special import ndtri, stdtrit

        frames, wrong, bits = self.frames, self.bit_errors, self.frames * frame_bits
        spread = frames * self.squared_errors - wrong**2
        if not spread:
            return frames
        trials = wrong * (bits - wrong) * (frames - 1) / spread
        # The spread is itself estimated, and only from the frames that had errors.
        doubt = float(stdtrit(min(self.frame_errors, frames - 1), _TAIL) / ndtri(_TAIL)) ** 2
        return max(min(trials, bits) / doubt, frames)
