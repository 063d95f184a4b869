"""The hash that turns a seed, an index and a column into a uniform draw, with no stored state.

It is a Feistel network on two 32-bit halves with a round of the Simon kind, so a round is one level
of 4-input LUTs and needs no multiplier. A group of 32 columns shares most rounds. Each column then
rotates one half its own way and takes a few more: keys alone would leave columns correlated.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from hashlib import blake2s
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

HALF_BITS = 32
DRAW_BITS = 31
"""A rate is a threshold out of 2^31, so that 32 bits hold every rate up to and including 1."""

ROTATIONS = (5, 18, 11)
"""A round adds `rotl(x, a) & rotl(x, b) ^ rotl(x, c)` of one half to the other."""

SHARED_ROUNDS = 12
COLUMN_ROUNDS = 3


@dataclass(frozen=True)
class Draws:
    """One family of draws. Families of different names are independent."""

    name: str

    def shared_keys(self, group: int) -> list[int]:
        return self._keys(f"group {group}", SHARED_ROUNDS)

    def column_keys(self, column: int) -> list[int]:
        return self._keys(column, COLUMN_ROUNDS)

    def draw(
        self, seed: ArrayLike, index: ArrayLike, columns: Iterable[int]
    ) -> Iterator[NDArray[np.uint32]]:
        """The draws of each column in turn. `seed` and `index` broadcast, and wrap at 2^32."""
        halves = [h.astype(np.uint32) for h in np.broadcast_arrays(np.atleast_1d(index), seed)]
        for group, members in groupby(columns, lambda column: column // HALF_BITS):
            left, right = _rounds(halves, self.shared_keys(group))
            for column in members:
                rotated = _rotate(left, column % HALF_BITS), right
                yield _rounds(rotated, self.column_keys(column))[0] >> (HALF_BITS - DRAW_BITS)

    def _keys(self, part: object, count: int) -> list[int]:
        labels = (f"{self.name} {part} {number}".encode() for number in range(count))
        return [int.from_bytes(blake2s(label, digest_size=4).digest()) for label in labels]


STUCK_DRAWS = Draws("stuck")
FLIP_DRAWS = Draws("flip")


def rate_threshold(rate: float) -> int:
    """A rate as the hardware takes it: the number of draws that are hits."""
    return round(rate * 2**DRAW_BITS)


def _rotate(half: Any, shift: int) -> Any:
    return half << shift | half >> (-shift % HALF_BITS)


def _rounds(halves: Iterable[Any], keys: Iterable[int]) -> tuple[Any, Any]:
    left, right = halves
    for key in keys:
        a, b, c = (_rotate(left, shift) for shift in ROTATIONS)
        left, right = right ^ (a & b) ^ c ^ key, left
    return left, right
