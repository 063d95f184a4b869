"""What a format is given to write a file again with other samples."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.stream import CHUNK, Stream
from memrecode.model.support.files import PathLike

Alter = Callable[[np.ndarray], np.ndarray]
Change = Callable[[np.ndarray, int], np.ndarray]
"""Takes a flat piece of the samples and the number of its first. Returns others of that type."""


def altering(change: Change, first: int = 0) -> Alter:
    """`change` for arrays of any size and shape, which follow each other from sample `first` on."""

    def alter(numbers: np.ndarray) -> np.ndarray:
        nonlocal first
        samples = np.ascontiguousarray(numbers).reshape(-1).view(numbers.real.dtype)
        starts = range(0, samples.size, CHUNK)
        pieces = [change(samples[at : at + CHUNK], first + at) for at in starts]
        first += samples.size
        if len(pieces) != 1:
            pieces = [np.concatenate([samples[:0], *pieces], dtype=samples.dtype)]
        return pieces[0].view(numbers.dtype).reshape(numbers.shape)

    return alter


@dataclass(frozen=True, kw_only=True)
class Rewriting:
    """`stream` was read from `path` with `options`. The new `file`'s name ends in `suffix`."""

    path: PathLike
    options: ReadOptions
    stream: Stream
    change: Change
    file: IO[bytes]
    suffix: str

    def by_tensor(self) -> dict[str, Alter]:
        """The `altering` function of each chosen tensor, by its name."""
        return {t.name: altering(self.change, first) for t, first in self.stream.placed_tensors()}

    def copy(self, start: int, stop: int | None = None) -> None:
        """Append these bytes of the old file to the new one."""
        with Path(self.path).open("rb") as old:
            old.seek(start)
            while data := old.read(CHUNK if stop is None else min(CHUNK, stop - old.tell())):
                self.file.write(data)
