"""From the numbers in a file to words and back: the choice of word and scale, and the rounding."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from memrecode.model.data.floats import FLOAT_FORMATS, float_format_name, float_limits
from memrecode.model.data.words import MAX_BITS, WordFormat, float_format
from memrecode.model.files.samples.scales import Scales, fit_scales
from memrecode.model.files.streams.options import BITS_FOR_REALS, ReadOptions
from memrecode.model.files.streams.stream import Stream, in_numpy_type, word_of
from memrecode.model.support.arrays import Floats, Ints
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike


class Extent(NamedTuple):
    low: float
    high: float
    is_whole: bool


class Converted(NamedTuple):
    """`clipped` holds the places of the samples that did not fit.

    Samples that were rounded also have the `values` of their words, and the `errors` of those.
    """

    words: Ints
    clipped: Ints
    values: Floats | None = None
    errors: Floats | None = None


@dataclass(frozen=True)
class Conversion:
    """With a `scale`, a sample x becomes the word nearest to x · scale, clipped to the range.

    `scales` stands in for `scale` where tensors or channels have their own. `is_fitted` tells that
    the largest sample set the scale. With `as_patterns`, integers are the bits of float words.
    """

    word: WordFormat
    scale: float | None = None
    notes: tuple[str, ...] = ()
    scales: Scales | None = None
    is_fitted: bool = False
    as_patterns: bool = False

    @property
    def is_scaled(self) -> bool:
        return self.scale is not None or self.scales is not None

    def is_verbatim(self, dtype: np.dtype) -> bool:
        """Whether numbers of this type have the very bits of their words."""
        if self.as_patterns or self.is_scaled:
            return self.as_patterns
        if self.word.is_integer:
            return word_of(dtype) == self.word and self.word.bits == 8 * dtype.itemsize
        return float_format_name(dtype) == self.word.format

    def apply(self, samples: np.ndarray, first: int = 0) -> Converted:
        """The words of `samples`, which start at the stream's sample number `first`."""
        nowhere = np.empty(0, np.int64)
        if self.is_verbatim(samples.dtype):
            return Converted(bits_of(samples).astype(np.int64), nowhere)
        samples = in_numpy_type(samples)
        if self.word.is_integer and not self.is_scaled:
            whole = samples.astype(np.int64) if samples.dtype.kind in "bf" else samples
            return Converted(self.word.words(whole), nowhere)
        low, high = self.word.minimum, self.word.maximum
        with np.errstate(over="ignore"):
            scaled = np.multiply(samples, self._factors(first, samples.size), dtype=np.float64)
        if self.word.is_integer:
            rounded = np.rint(scaled)
            values = rounded.clip(low, high)
            words, clipped = self.word.words(values.astype(np.int64)), values != rounded
        else:
            words = self.word.words(scaled.clip(low, high))
            # A fitted scale may take the largest sample a last digit too far.
            values, clipped = self.word.values(words), np.abs(scaled) > high * (1 + 1e-12)
        return Converted(
            words, np.flatnonzero(clipped), values, np.subtract(values, scaled, out=scaled)
        )

    def restore(
        self, words: np.ndarray, dtype: np.dtype, first: int = 0, held: WordFormat | None = None
    ) -> np.ndarray:
        """The numbers of type `dtype` that `words` stand for. Integers stay within `held`."""
        if self.is_verbatim(dtype):
            bits = words.astype(f"u{dtype.itemsize}", copy=False)
            return bits.view(dtype) if dtype.isnative else bits.byteswap().view(dtype)
        values = self.word.values(words)
        with np.errstate(over="ignore", invalid="ignore"):
            if self.is_scaled:
                values = values / self._factors(first, words.size)
            if self.is_scaled and self.word.is_integer:
                values = values if _is_float(dtype) else np.rint(values)
                values = values.clip(*_range_of(dtype, held))
            return values.astype(dtype)

    def check_restorable(self, path: PathLike, dtype: np.dtype, held: WordFormat | None) -> None:
        """Refuse words that can be read back as numbers which the file has no room for."""
        if self.is_scaled if self.word.is_integer else self.is_verbatim(dtype):
            return
        low, high = _range_of(dtype, held)
        fits = self.is_scaled or low <= self.word.minimum <= self.word.maximum <= high
        if floats := float_format(self.word):
            is_precise = self.is_scaled or _mantissa_bits(dtype) >= floats.mantissa_bits
            fits = fits and _is_float(dtype) and is_precise
        if not fits:
            raise InputError(
                f"{path} holds {held or dtype.name} numbers, and a faulty {self.word} word can "
                "read as a value that does not fit them; save the samples in a wider type"
            )

    def _factors(self, first: int, count: int) -> float | Floats:
        return self.scales.of(first, count) if self.scales else self.scale or 1.0


def measure(path: PathLike, chunks: Iterable[np.ndarray]) -> Extent:
    low, high, is_whole, seen = math.inf, -math.inf, True, 0
    for chunk in filter(np.size, chunks):
        extremes = _extremes(chunk)
        if not np.isfinite(extremes).all():
            numbers = in_numpy_type(chunk)
            with np.errstate(over="ignore", invalid="ignore"):
                place = np.isfinite(numbers := numbers.astype(np.float64)).argmin()
            raise InputError(
                f"{path}: sample {seen + place + 1:,} is {numbers[place]}; "
                "remove or replace the samples that are not finite"
            )
        if is_whole and _is_float(chunk.dtype):
            numbers = in_numpy_type(chunk)
            is_whole = np.array_equal(numbers, np.rint(numbers))
        low, high = min(low, float(extremes.min())), max(high, float(extremes.max()))
        seen += chunk.size
    return Extent(low + 0.0, high + 0.0, is_whole)


def numbers_of(stream: Stream, options: ReadOptions) -> Stream:
    """`stream`, with integers that hold the bits of float words taken for those floats."""
    if not _holds_patterns(stream, options):
        return stream
    dtype = FLOAT_FORMATS[options.format or ""].dtype
    return replace(stream, chunks=lambda: (bits_of(c).view(dtype) for c in stream.chunks()))


def choose_conversion(
    path: PathLike, stream: Stream, extent: Extent, options: ReadOptions
) -> Conversion:
    """The options decide first, then the file's type, then the samples."""
    if floats := FLOAT_FORMATS.get(options.format or ""):
        word = WordFormat(floats.bits, options.format or "")
        return _to_floats(path, stream, extent, options, word)
    by_sign = "twos" if extent.low < 0 else "unsigned"
    format = options.format or (stream.word.format if stream.word else by_sign)
    bits = options.bits or (stream.word.bits if stream.word else None)
    is_scaled = options.scale is not None or options.has_own_scales
    is_exact = extent.is_whole and not is_scaled and stream.full_scale is None
    word = WordFormat(bits or (narrowest(extent, format) if is_exact else BITS_FOR_REALS), format)
    notes = [] if options.format or extent.is_whole else [_how_to_keep_floats(stream, word)]
    if bits is None:
        why = "the fewest that fit" if is_exact else "the default for scaled samples"
        notes.append(f"{word.bits} bits are {why}; {parameter('bits')} sets the width")
    if is_exact:
        _check_fit(path, extent, word)
        return Conversion(word, None, tuple(notes))
    if options.scale is not None:
        return Conversion(word, float(options.scale), tuple(notes))
    if extent.low < 0 and format == "unsigned":
        raise InputError(
            f"{path} has samples down to {extent.low:g}, which unsigned words cannot hold; choose "
            f"another {parameter('format')}, or give {parameter('scale')} to clip them"
        )
    if options.has_own_scales:
        return _with_own_scales(path, stream, options, Conversion(word, None, tuple(notes)))
    if stream.full_scale is not None:
        scale, why = word.top_bit / stream.full_scale, "keeps the file's full scale"
    else:
        scale, why = word.maximum / max(-extent.low, extent.high), "fits the largest sample"
    if not math.isfinite(scale):
        raise InputError(f"{path}: the samples are too small to scale; multiply them first")
    notes.append(f"the default scale {why}; {parameter('scale')} sets another")
    return Conversion(word, scale, tuple(notes), is_fitted=stream.full_scale is None)


def is_quantized(
    path: PathLike, stream: Stream, word: WordFormat, origin: Mapping[str, object]
) -> bool:
    """Whether the samples are a design's words already, which its recorded scaling would spoil.

    Those are integers that fit. Only a design that scaled integers by one number does so again.
    """
    recorded = origin.get("source")
    if isinstance(recorded, dict) and recorded.get("scale") is not None:
        ends = [recorded.get("low"), recorded.get("high")]
        is_whole = all(isinstance(end, int | float) and end % 1 == 0 for end in ends)
        if is_whole and "float" not in str(recorded.get("type")).lower():
            return stream.holds_words
    if stream.holds_words or stream.word == word:
        return stream.full_scale is None
    if _holds_patterns(stream, ReadOptions(format=word.format)):
        return True
    is_real = stream.dtype is not None and _is_float(stream.dtype)
    if is_real or stream.full_scale is not None or not word.is_integer:
        return False
    extent = measure(path, stream.chunks())
    return extent.is_whole and _fits(extent, word)


def _to_floats(
    path: PathLike, stream: Stream, extent: Extent, options: ReadOptions, word: WordFormat
) -> Conversion:
    if _holds_patterns(stream, options):
        note = (
            f"the integers are taken as the bits of {word} words; {parameter('scale', 1)} takes "
            "their values"
        )
        return Conversion(word, notes=(note,), as_patterns=True)
    if options.has_own_scales:
        return _with_own_scales(path, stream, options, Conversion(word))
    if options.scale is None and not _fits(extent, word):
        raise InputError(
            f"{path}: samples from {extent.low:.6g} to {extent.high:.6g} do not fit {word} words "
            f"(up to ±{word.maximum:.6g}); choose a wider {parameter('format')}, or set "
            f"{parameter('scale')} to shrink and clip them"
        )
    return Conversion(word, options.scale and float(options.scale))


def _with_own_scales(
    path: PathLike, stream: Stream, options: ReadOptions, unscaled: Conversion
) -> Conversion:
    scales = fit_scales(path, stream, options.scale_per or "", unscaled.word.maximum)
    return replace(unscaled, scales=scales, is_fitted=True)


def _holds_patterns(stream: Stream, options: ReadOptions) -> bool:
    """NumPy has no short floats, so their bits are commonly saved as unsigned integers."""
    floats = FLOAT_FORMATS.get(options.format or "")
    if not floats or not stream.tensors or options.scale is not None or options.has_own_scales:
        return False
    return stream.word == WordFormat(floats.bits, "unsigned")


def _how_to_keep_floats(stream: Stream, word: WordFormat) -> str:
    name = None if stream.dtype is None else float_format_name(stream.dtype)
    remedy, effect = parameter("format", name or "float32"), "keeps" if name else "stores"
    return f"the real numbers are quantized to {word} words; {remedy} {effect} them as floats"


def bits_of(numbers: np.ndarray) -> np.ndarray:
    bits = np.ascontiguousarray(numbers).view(f"u{numbers.itemsize}")
    return bits if numbers.dtype.isnative else bits.byteswap()


def _extremes(numbers: np.ndarray) -> Floats:
    """A few of `numbers`, among them the least, the greatest and any kind that is not finite."""
    if float_format_name(numbers.dtype):
        # Short floats compare slowly. Their bits are in the order of the magnitudes, for each sign.
        unsigned = bits_of(numbers)
        signed = unsigned.view(f"i{numbers.itemsize}")
        ends = np.array([signed.min(), signed.max()]).view(unsigned.dtype)
        ends = np.append(ends, np.array([unsigned.min(), unsigned.max()]))
        numbers = ends.view(numbers.dtype if numbers.dtype.isnative else numbers.dtype.name)
    numbers = in_numpy_type(numbers)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array([numbers.min(), numbers.max()]).astype(np.float64)


def _is_float(dtype: np.dtype) -> bool:
    return "float" in dtype.name


def _mantissa_bits(dtype: np.dtype) -> int:
    return int(float_limits(dtype).nmant) if _is_float(dtype) else 0


def _range_of(dtype: np.dtype, held: WordFormat | None) -> tuple[float, float]:
    if _is_float(dtype):
        largest = float(float_limits(dtype).max)
        return -largest, largest
    if held or dtype.kind == "b":
        return (held.minimum, held.maximum) if held else (0, 1)
    return int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)


def _fits(extent: Extent, word: WordFormat) -> bool:
    return word.minimum <= extent.low and extent.high <= word.maximum


def narrowest(extent: Extent, format: str) -> int:
    widths = range(2, MAX_BITS + 1)
    return next((bits for bits in widths if _fits(extent, WordFormat(bits, format))), MAX_BITS)


def _check_fit(path: PathLike, extent: Extent, word: WordFormat) -> None:
    if _fits(extent, word):
        return
    needed = narrowest(extent, word.format)
    if _fits(extent, WordFormat(needed, word.format)):
        remedy = f"give {parameter('bits', needed)}"
    elif extent.low < 0 and word.format == "unsigned":
        remedy = f"give a signed {parameter('format')}"
    else:
        remedy = f"{parameter('bits')} is at most {MAX_BITS}"
    if word.format == "twos" and 0 <= extent.low <= extent.high < (span := 1 << word.bits):
        remedy = (
            f"if they are bit patterns, subtract {span} from those above {word.maximum}; "
            f"otherwise {remedy}"
        )
    raise InputError(
        f"{path}: samples from {extent.low:.12g} to {extent.high:.12g} do not fit {word} words "
        f"({word.minimum} to {word.maximum}); {remedy}, or set {parameter('scale')} to shrink and "
        "clip them"
    )
