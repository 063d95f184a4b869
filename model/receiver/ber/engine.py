"""What counts the errors in a batch of frames: an interface, and the model's own engine."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import _memrecode
import numpy as np

from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.ber.tables import llr_tables
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.link.decoder import choose_instruction_set, kernel_format
from memrecode.model.support.arrays import Ints

_cached_tables = lru_cache(maxsize=8)(llr_tables)


@dataclass(frozen=True, kw_only=True)
class Batch:
    """`frames` frames of a point, which are numbered from `first_frame` on."""

    link: Link
    point: Point
    seed: int
    first_frame: int
    frames: int

    @property
    def key(self) -> int:
        """64 random bits for this seed and SNR. All mappings there meet the same noise."""
        digest = hashlib.sha256(f"{self.seed} {self.point.snr_db.hex()}".encode()).digest()
        return int.from_bytes(digest[:8], "little")


class Engine(Protocol):
    """The same batch must give the same counts, and other frames independent ones."""

    @property
    def identity(self) -> str:
        """What is measured. Stored counts open only under their own, so it outlasts releases.

        Other draws from the same distribution need no new one, since their counts add up.
        """

    @property
    def batch_bits(self) -> tuple[int, int]:
        """About how many bits the first batch of a point has, and how many they grow to."""

    def count(self, batch: Batch) -> Counts: ...


@dataclass(frozen=True)
class ModelEngine:
    """The compiled Monte-Carlo chain. A frame's draws depend only on the key and its number."""

    instruction_set: str | None = None
    identity: str = "model 1"
    batch_bits: tuple[int, int] = (1 << 15, 1 << 25)

    def count(self, batch: Batch) -> Counts:
        return Counts.of(self.errors_per_frame(batch))

    def errors_per_frame(self, batch: Batch) -> Ints:
        link, code = batch.link, batch.link.convolutional
        errors = np.empty(batch.frames, np.int64)
        _memrecode.simulate(
            format=kernel_format(code) if code else None,
            repeated=link.code == "rep",
            instruction_set=choose_instruction_set(self.instruction_set),
            **vars(_cached_tables(link, batch.point)),
            key=batch.key,
            first_frame=batch.first_frame,
            frame_bits=link.frame_bits,
            errors=errors,
        )
        return errors
