"""What every reader gives: the numbers in a file, a bounded piece at a time."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from memrecode.model.data.words import MAX_BITS, WordFormat
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

CHUNK = 1 << 20
"""How many numbers are in memory at a time."""

Chunks = Callable[[], Iterator[np.ndarray]]


@dataclass(frozen=True, kw_only=True)
class Tensor:
    """A named array. `chunks()` yields its numbers in flat arrays of `dtype`, in the file's order.

    `stored_as` and `word` are the file's name for the type and the word that it implies, where
    `dtype` does not tell them. In a `column_major` tensor, the first index changes fastest. One
    that lies in the file as it is has the `offset` of its bytes, which `encode` makes of numbers.
    `by_rows` gives the chunks in row-major order, where the file's order is not the array's own.
    A `role` tells what it holds in place of weights. Tensors of one `buffer` share their numbers.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    chunks: Chunks
    stored_as: str | None = None
    word: WordFormat | None = None
    column_major: bool = False
    by_rows: Chunks | None = None
    notes: tuple[str, ...] = ()
    role: str | None = None
    buffer: int | None = None
    offset: int | None = None
    encode: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def parts(self) -> int:
        """How many samples each of its numbers gives."""
        return 2 if self.dtype.kind == "c" else 1

    @property
    def type_name(self) -> str:
        return self.stored_as or self.dtype.name


@dataclass(frozen=True, kw_only=True)
class Stream:
    """`chunks()` yields the `count` numbers in flat arrays, and can be called again.

    `kind` names the file's type for people. `word` is the word that this type implies, if any, and
    `full_scale` the real value that it maps to the end of a word's range. An image has `pixels`,
    and audio a `rate` and interleaved `channels`. `notes` tell what was assumed or left out.
    `holds_words` marks a file of bit patterns, whose values cannot be scaled. A file of arrays
    has the `tensors` that were chosen, whose numbers follow each other in `chunks()`.
    Unless the samples fill the addresses from 0 on, they have rising `addresses`, in a memory
    whose `depth` the file may state.
    """

    kind: str
    count: int
    chunks: Chunks
    word: WordFormat | None = None
    full_scale: float | None = None
    pixels: np.ndarray | None = None
    rate: int | None = None
    channels: int = 1
    notes: tuple[str, ...] = ()
    holds_words: bool = False
    tensors: tuple[Tensor, ...] = ()
    addresses: Ints | None = None
    depth: int | None = None

    @property
    def dtype(self) -> np.dtype | None:
        """The type of its samples, where the file states one for an array or a picture."""
        if self.tensors:
            return np.empty(0, self.tensors[0].dtype).real.dtype
        return None if self.pixels is None else self.pixels.dtype

    def placed_tensors(self) -> Iterator[tuple[Tensor, int]]:
        """Each tensor, with the number of its first sample."""
        first = 0
        for tensor in self.tensors:
            yield tensor, first
            first += tensor.count * tensor.parts

    def placed_chunks(self, path: PathLike) -> Iterator[tuple[np.ndarray, int]]:
        """Each chunk that is not empty, with the number of its first sample."""
        first = 0
        for chunk in filter(np.size, self.chunks()):
            yield chunk, first
            first += chunk.size
        self.check_count(path, first)

    def check_count(self, path: PathLike, seen: int) -> None:
        if seen != self.count:
            cause = f"it holds {seen:,} of the {self.count:,} samples it states"
            raise damaged(path, "file", cause)


def chunks_of(values: np.ndarray) -> Chunks:
    flat = values.ravel()
    return lambda: (flat[start : start + CHUNK] for start in range(0, flat.size, CHUNK))


def in_numpy_type(samples: np.ndarray) -> np.ndarray:
    """The short types of ml_dtypes all fit float32, and lack some of NumPy's operations."""
    if samples.dtype.type.__module__ == "numpy":
        return samples
    with np.errstate(invalid="ignore"):
        return samples.astype(np.float32)


def word_of(dtype: np.dtype) -> WordFormat | None:
    """64-bit integers imply no word: they are NumPy's default for numbers of any size."""
    if narrow := re.fullmatch("(u?)int([24])", dtype.name):
        return WordFormat(int(narrow[2]), "unsigned" if narrow[1] else "twos")
    if dtype.kind not in "iu" or 8 * dtype.itemsize > MAX_BITS:
        return None
    return WordFormat(8 * dtype.itemsize, "twos" if dtype.kind == "i" else "unsigned")


def damaged(path: PathLike, kind: str, cause: object) -> InputError:
    detail = " ".join(str(cause).split())[:120].rstrip(".")
    return InputError(f"{path} is a damaged or unsupported {kind} ({detail}); save it again")


@contextmanager
def decoding(path: PathLike, kind: str) -> Iterator[None]:
    """Blame the file for a library's failure: decoders raise nearly any type on damaged input."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise damaged(path, kind, str(error) or type(error).__name__) from None
