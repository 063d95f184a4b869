"""A file's samples as words, in the order in which a memory holds them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from memrecode.model.files.samples.conversion import (
    Conversion,
    Extent,
    bits_of,
    choose_conversion,
    measure,
    numbers_of,
)
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.stream import CHUNK, Stream
from memrecode.model.files.streams.tensors import in_address_order
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

MAX_EMPTY_ADDRESSES = 1 << 24

# Even among millions of Laplace samples, about an eighth reach an eighth of the largest.
_LARGE, _FEW = 1 / 8, 0.01
# Converting takes many passes, which are faster on a piece that stays in the cache.
_PIECE = 1 << 15


@dataclass
class WordSequence:
    """The samples of `stream` at their addresses. No word's value has a magnitude above `largest`.

    The other fields count the samples that `words` has `seen` so far: those that `clipped`, the
    `squares` of their rounding errors, and those that are `nonzero` and `large`.
    """

    path: PathLike
    stream: Stream
    conversion: Conversion
    largest: float
    clipped: int = 0
    squares: float = 0.0
    seen: int = 0
    nonzero: int = 0
    large: int = 0

    @classmethod
    def of(cls, path: PathLike, stream: Stream, options: ReadOptions) -> "WordSequence":
        """The words are those that `read_samples` counts. Integers as they are take no pass."""
        word, stream = stream.word, in_address_order(stream)
        is_unscaled = stream.tensors and options.scale is None and not options.has_own_scales
        if word and is_unscaled and options.allows(word):
            return cls(path, stream, Conversion(word), max(-word.minimum, word.maximum))
        return cls.within(
            measure(path, numbers_of(stream, options).chunks()), path, stream, options
        )

    @classmethod
    def within(
        cls, extent: Extent, path: PathLike, stream: Stream, options: ReadOptions
    ) -> "WordSequence":
        """For samples whose `extent` is known."""
        conversion = choose_conversion(path, stream, extent, options)
        largest = max(-extent.low, extent.high) * (conversion.scale or 1)
        most = conversion.word.maximum
        return cls(path, stream, conversion, most if conversion.scales else min(largest, most))

    @property
    def notes(self) -> tuple[str, ...]:
        return self.stream.notes + self.conversion.notes

    @property
    def base(self) -> int:
        """The file's address of the memory's first word. One far from 0 is a place on a bus."""
        first = 0 if self.stream.addresses is None else int(self.stream.addresses[0])
        return first if first >= MAX_EMPTY_ADDRESSES else 0

    @property
    def depth(self) -> int:
        """The addresses that the samples span, with those that the file gives no word."""
        stream = self.stream
        if stream.addresses is None:
            return stream.count
        depth = max(stream.depth or 0, int(stream.addresses[-1]) + 1) - self.base
        if depth - stream.count > MAX_EMPTY_ADDRESSES:
            raise InputError(
                f"{self.path} gives no word to {depth - stream.count:,} of its addresses, and the "
                f"limit is {MAX_EMPTY_ADDRESSES:,}; keep the words of one memory"
            )
        return depth

    @property
    def address_notes(self) -> tuple[str, ...]:
        """Where the addresses are not plainly those of the samples in their order."""
        notes = []
        if self.base:
            notes.append(f"the file's address {self.base:#x} is taken as the memory's address 0")
        if empty := self.depth - self.stream.count:
            notes.append(
                f"each word keeps its address; the {empty:,} without a word hold the value 0, "
                "and count in no error"
            )
        if any(t.column_major and t.count > max(t.shape, default=1) for t in self.stream.tensors):
            notes.append("the addresses run down each column in turn, as in MATLAB")
        return tuple(notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of a scale that a few outliers set. Samples that are truly 0 lose nothing by that."""
        if self.large >= _FEW * self.nonzero:
            return ()
        tensors, scales = self.stream.tensors, self.conversion.scales
        remedy = f"a value of {parameter('scale')} that clips the outliers"
        if not scales or scales.count == len(scales.tensors):
            if any(len(tensor.shape) > 1 for tensor in tensors):
                remedy = f"{parameter('scale_per', 'channel')}, or {remedy}"
            elif len(tensors) > 1 and not scales:
                remedy = f"{parameter('scale_per', 'tensor')}, or {remedy}"
        return (
            f"outliers set the scale: only {100 * self.large / self.nonzero:.2g}% of the samples "
            "reach an eighth of the largest value. The rest are squeezed into a few levels, which "
            f"loses precision and inflates the gain of recoding; give {remedy}",
        )

    def words(self, samples: np.ndarray, first: int) -> np.ndarray:
        """Unsigned numbers of any type, which may share their memory with `samples`."""
        self.seen += samples.size
        if self.conversion.is_verbatim(samples.dtype):
            return bits_of(samples)
        words = np.empty(samples.size, np.min_scalar_type(2 * self.conversion.word.top_bit - 1))
        for at in range(0, samples.size, _PIECE):
            words[at : at + _PIECE] = self._converted(samples[at : at + _PIECE], first + at)
        return words

    def numbers(self, words: np.ndarray, dtype: np.dtype, first: int) -> np.ndarray:
        """The inverse of `words`, for samples of this type."""
        conversion, held = self.conversion, self.stream.word
        if conversion.is_verbatim(dtype):
            return conversion.restore(words, dtype)
        if not conversion.scales and (size := 1 << conversion.word.bits) < words.size:
            return conversion.restore(np.arange(size), dtype, held=held).take(words)
        numbers = np.empty(words.size, dtype)
        for at in range(0, words.size, _PIECE):
            piece = slice(at, at + _PIECE)
            numbers[piece] = conversion.restore(words[piece], dtype, first + at, held)
        return numbers

    def _converted(self, samples: np.ndarray, first: int) -> np.ndarray:
        words, clipped, values, errors = self.conversion.apply(samples, first)
        self.clipped += clipped.size
        if errors is not None:
            with np.errstate(over="ignore"):
                self.squares += float(np.square(errors, out=errors).sum())
        if values is not None and self.conversion.is_fitted and self.conversion.word.is_integer:
            self.nonzero += int(np.count_nonzero(samples != 0))
            least = _LARGE * self.conversion.word.maximum
            self.large += int(np.count_nonzero((values >= least) | (values <= -least)))
        return words

    def chunks(self) -> Iterator[tuple[np.ndarray, int]]:
        """All the words, a piece at a time, with the number of the piece's first sample."""
        for samples, first in self.stream.placed_chunks(self.path):
            yield self.words(samples, first), first

    def placed(self) -> Iterator[tuple[np.ndarray, int, np.ndarray | None]]:
        """Pieces of all `depth` words: each with its first address, and a mask of its samples.

        The other addresses hold the value 0. Where there are none, the mask is None.
        """
        if self.stream.addresses is None or (depth := self.depth) == self.stream.count:
            yield from ((words, first, None) for words, first in self.chunks())
            return
        samples, addresses = self.array(), self.stream.addresses - self.base
        zero = self.conversion.word.words(np.zeros(1, np.int64))
        for first in range(0, depth, CHUNK):
            words = np.repeat(zero, min(CHUNK, depth - first))
            inside = slice(*np.searchsorted(addresses, [first, first + CHUNK]))
            places, is_sample = addresses[inside] - first, np.zeros(words.size, bool)
            words[places], is_sample[places] = samples[inside], True
            yield words, first, is_sample

    def scale_rows(self) -> Iterator[tuple[object, ...]]:
        """A table of each tensor's or channel's scale, by which its samples were multiplied."""
        yield "tensor", "first_address", "words", "channel", "scale"
        scales = self.conversion.scales
        spans = [(t.name, first, t.count * t.parts) for t, first in self.stream.placed_tensors()]
        for name, first, count in spans or [("", 0, self.depth)]:
            if count:
                own = scales.tensor_at(first).scales.tolist() if scales else [self.conversion.scale]
                for channel, scale in enumerate(own):
                    yield name, first, count, channel if len(own) > 1 else "", scale

    def array(self) -> Ints:
        """All the words at once. Those of a picture have its shape."""
        words = np.concatenate([piece for piece, _ in self.chunks()], dtype=np.int64)
        pixels = self.stream.pixels
        return words if pixels is None or pixels.size != words.size else words.reshape(pixels.shape)

    def __str__(self) -> str:
        count, conversion = self.stream.count, self.conversion
        text = (
            f"{self.path} ({self.stream.kind}): {count:,} sample{'s' * (count != 1)}, "
            f"as {conversion.word} words"
        )
        if conversion.scales:
            return f"{text}, with {conversion.scales.count:,} scales"
        return text if conversion.scale is None else f"{text}, scale {conversion.scale:.8g}"

    def record(self) -> dict[str, object]:
        word, count = self.conversion.word, self.stream.count
        return {
            "type": self.stream.kind,
            "count": count,
            "bits": word.bits,
            "format": word.format,
            "scale": self.conversion.scale,
            "clipped": self.clipped / count,
            "quantization_error": self.squares / count,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
