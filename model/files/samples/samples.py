"""From a file of samples to the histogram of its words."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from memrecode.model.data.source import Source
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.conversion import Extent, measure, narrowest, numbers_of
from memrecode.model.files.samples.histogram import (
    BLOCKS,
    FOLDS,
    HELD_OUT,
    MAX_DISTINCT_WORDS,
    Histogram,
    pieces_by_part,
)
from memrecode.model.files.samples.preview import AudioPreview, ImagePreview, make_preview
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.support.errors import parameter
from memrecode.model.support.files import PathLike
from memrecode.model.support.progress import Progress, silent

# A few distinct words say nothing of a word's width, and an unused top bit is ordinary headroom.
_ENOUGH_WORDS = 16
_NOTABLE_HEADROOM = 2

PMF = "pmf"


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """What `read_samples` or `read_pmf` found in a file. `str()` says it in one line.

    Attributes:
        source: The histogram of all the samples, with `record()` as its origin.
        path: The file that was read.
        type: The file's type, in words.
        count: The number of samples, or of rows in a distribution.
        low: The least sample, in the file's own numbers.
        high: The greatest sample, in the file's own numbers.
        scale: What the samples were multiplied by before rounding, or None if no one factor was.
        scale_per: Is set instead of `scale` if each tensor or channel has a scale of its own.
        clipped: The share of the samples that did not fit a word after scaling.
        quantization_error: The mean squared error of rounding and clipping. Its units are those
            of the faults' error: steps of the lowest bit, or the values of floats.
        merged_bits: How many of each word's lowest bits were counted as 0, to bound the histogram.
        notes: What was assumed or left out.
        warnings: What may distort the results, such as a scale that outliers set.
        training: The three quarters of the samples that schemes are fitted to. It is None for a
            distribution, and for fewer than 8 samples.
        held_out: The other quarter, to test those schemes on. It is None if `training` is.
        folds: The training samples in four runs of about equal length, for cross-validation.
        fold_counts: The number of samples in each of `folds`. Both are empty without `training`.
    """

    source: Source
    path: str
    type: str
    count: int
    low: float
    high: float
    scale: float | None = None
    scale_per: str | None = None
    clipped: float = 0.0
    quantization_error: float = 0.0
    merged_bits: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    training: Source | None = None
    held_out: Source | None = None
    folds: tuple[Source, ...] = ()
    fold_counts: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", replace(self.source, origin=self.record()))

    def __str__(self) -> str:
        noun = ("weighted value" if self.type == PMF else "sample") + "s" * (self.count != 1)
        is_exact = self.source.word.is_integer and self.scale is None and not self.scale_per
        digits = 10 if is_exact else 6
        text = (
            f"{self.path} ({self.type}): {self.count:,} {noun} from {self.low:.{digits}g} "
            f"to {self.high:.{digits}g}, as {self.source.word} words"
        )
        if self.scale is not None:
            text += f", scale {self.scale:.8g}, {100 * self.clipped:.3g}% clipped"
        elif self.scale_per:
            text += f", with a scale for each {self.scale_per.removesuffix('-last')}"
        return text

    def record(self) -> dict[str, object]:
        """Describe the file and how it was read, as a design file does.

        Returns:
            JSON values: the attributes other than the histograms, with the word's `bits` and
            `format`, the `kind` of source, and the name of the `file` in place of its path.
        """
        error = self.quantization_error
        return {
            "kind": "pmf" if self.type == PMF else "samples",
            "file": Path(self.path).name,
            "type": self.type,
            "count": self.count,
            "low": self.low,
            "high": self.high,
            "bits": self.source.word.bits,
            "format": self.source.word.format,
            "scale": self.scale,
            "scale_per": self.scale_per,
            "clipped": self.clipped,
            # JSON has no infinity, which a scale that is far too large can lead to.
            "quantization_error": error if math.isfinite(error) else None,
            "merged_bits": self.merged_bits,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class MediaSamples(Samples):
    """A picture or a sound, with the piece of it that the report shows."""

    preview: ImagePreview | AudioPreview


def read_samples(
    path: PathLike,
    *,
    bits: int | None = None,
    format: str | None = None,
    scale: float | None = None,
    scale_per: str | None = None,
    column: str | int | None = None,
    tensor: str | None = None,
    clock: str | None = None,
    raw: str | None = None,
    file_type: str | None = None,
    radix: int | None = None,
    byte_order: str | None = None,
    word_bytes: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress = silent,
) -> Samples:
    r"""Read a file of samples in any supported format, and count its words.

    An option that is None leaves the matter to the file. The manual's pages `inputs.md` and
    `formats.md` give the rules and the formats.

    Args:
        path: The file. Its content decides its format, and failing that its name.
        bits: The width of a word, from 2 to 32.
        format: What a word's bits mean: "twos", "sign-magnitude", "offset" or "unsigned"; or
            the floats "float32", "float16", "bfloat16", "float8_e4m3" or "float8_e5m2".
        scale: Multiplies each sample before it is rounded and clipped to the word.
        scale_per: What shares a scale, which takes its largest sample to the word's largest value:
            the "file", each "tensor", or each "channel" along the first axis ("channel-last" for
            the last).
        column: A table's column (a name, a number from 1, or "all"), or a waveform's signal.
        tensor: The array to read, or a shell pattern for several. `column` names one too.
        clock: The signal at whose rising edges a waveform is sampled.
        raw: The type and byte order of bare samples, such as "int16le".
        file_type: How to read text: "csv", "readmemh" or "readmemb".
        radix: The base of numbers in text that does not state one: 2, 8, 10 or 16.
        byte_order: Joins the bytes that a file lists into words: "little" or "big".
        word_bytes: How many of those bytes make a word. The default is the fewest that hold `bits`.
        encoding: The encoding of text, such as "cp1251".
        decimal: The decimal mark of text: "point" or "comma".
        progress: Is called with a description and the finished share, or None.

    Returns:
        The histogram of the words, with what was read and what was assumed.

    Raises:
        InputError: The file is damaged, is past a limit, or can be read in two ways. The message
            names the parameter that settles it.

    Example:
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     _ = Path(folder, "x.csv").write_text("t,v\n0,-0.5\n1,0.25\n")
        ...     samples = read_samples(Path(folder, "x.csv"), column="v", bits=4, scale=8)
        >>> samples.source.word.values(samples.source.words).tolist()
        [2, -4]
    """
    settings = ReadOptions(
        bits=bits,
        format=format,
        scale=scale,
        scale_per=scale_per,
        column=None if column is None else str(column),
        tensor=tensor,
        clock=clock,
        raw=raw,
        file_type=file_type,
        radix=radix,
        byte_order=byte_order,
        word_bytes=word_bytes,
        encoding=encoding,
        decimal=decimal,
    )
    progress("Reading samples", None)
    stream = open_stream(path, settings)
    numbers = pieces_by_part(path, numbers_of(stream, settings), progress, "Reading")
    extent = measure(path, (piece for piece, _ in numbers))
    words = WordSequence.within(extent, path, stream, settings)
    conversion = words.conversion
    histogram = Histogram(conversion.word.bits, parts=FOLDS + 1)
    for piece, part in pieces_by_part(path, stream, progress, "Counting"):
        histogram.add(words.words(piece, words.seen).astype(np.int64, copy=False), part)

    def source(counts: np.ndarray) -> Source:
        return Source(conversion.word, histogram.words, counts)

    whole = source(histogram.counts.sum(axis=0))
    notes = words.notes + quantization_notes(whole, words.squares / stream.count)
    is_as_typed = conversion.word.is_integer and not (conversion.is_scaled or stream.holds_words)
    if bits is None and is_as_typed and not histogram.merged_bits:
        notes += _unused_bits(whole, extent)
    if histogram.merged_bits:
        notes += (
            f"there are over {MAX_DISTINCT_WORDS:,} distinct words, "
            f"so the lowest {histogram.merged_bits} bits are counted as 0",
        )
    can_split = stream.count >= BLOCKS
    folds = histogram.counts[: FOLDS if can_split else 0]
    samples = Samples(
        source=whole,
        path=str(path),
        type=stream.kind,
        count=stream.count,
        low=extent.low,
        high=extent.high,
        scale=conversion.scale,
        scale_per=scale_per if conversion.scales else None,
        clipped=words.clipped / stream.count,
        quantization_error=words.squares / stream.count,
        merged_bits=histogram.merged_bits,
        notes=notes,
        warnings=words.warnings,
        training=source(folds.sum(axis=0)) if can_split else None,
        held_out=source(histogram.counts[HELD_OUT]) if can_split else None,
        folds=tuple(map(source, folds)),
        fold_counts=tuple(folds.sum(axis=1).tolist()),
    )
    preview = make_preview(stream, conversion)
    return MediaSamples(**vars(samples), preview=preview) if preview else samples


def quantization_notes(source: Source, error: float) -> tuple[str, ...]:
    """What was lost before any cell failed, in terms that compare with the faults' error."""
    if not error:
        return ()
    unit = " in steps of the lowest bit, as the faults' error is" * source.word.is_integer
    note = f"quantizing adds an MSE of {error:.3g}{unit}"
    if source.power and math.isfinite(error):
        note += f"; alone it leaves an SER of {10 * math.log10(source.power / error):.1f} dB"
    return (note,)


def _unused_bits(source: Source, extent: Extent) -> tuple[str, ...]:
    """A note on samples that a file's type only pads, whose padding would pass for redundancy."""
    word = source.word
    if source.words.size < _ENOUGH_WORDS:
        return ()
    if (needed := narrowest(extent, word.format)) <= word.bits - _NOTABLE_HEADROOM:
        return (
            f"the samples fit {needed} bits; give {parameter('bits')} if the memory's word is "
            "narrower",
        )
    used = int(np.bitwise_or.reduce(word.values(source.words)))
    if not (zeros := (used & -used).bit_length() - 1):
        return ()
    return (
        f"every sample is a multiple of {1 << zeros:,}; if the memory holds only the upper bits, "
        f"give {parameter('bits', word.bits - zeros)} and {parameter('scale', 2.0**-zeros)}",
    )
