"""The options that name the data in a file, and say how to read it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import click

from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.conversion import is_quantized
from memrecode.model.files.samples.pmf import read_pmf
from memrecode.model.files.samples.samples import Samples, read_samples
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import (
    BYTE_ORDERS,
    FILE_TYPES,
    SCALE_GROUPS,
    WORD_FORMATS,
    ReadOptions,
)
from memrecode.model.files.streams.stream import Stream
from memrecode.model.files.text.file import DECIMAL_MARKS, RADIXES, TextOptions
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError
from memrecode.options.group import Topic, option, option_group
from memrecode.terminal.output import Output

RADIX = click.Choice(RADIXES)

_NOTABLE_CLIPPING = 0.01


@dataclass(frozen=True, kw_only=True)
class SourceOptions(ReadOptions):
    samples: Path | None = None
    pmf: Path | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.samples and self.pmf:
            raise InputError("give a file of samples or --pmf, not both")
        if not self.names_file:
            self.refuse_unused("a run without a file of samples", takes=("radix",))
        if self.scale_per and not self.samples:
            raise InputError("--scale-per is for a file of arrays; name one, or leave it out")

    @property
    def names_file(self) -> bool:
        return bool(self.samples or self.pmf)

    @property
    def text(self) -> TextOptions:
        """For the other text files of a run. --radix is the samples' where there are any."""
        return replace(super().text, radix=None if self.names_file else self.radix)

    def like(self, design: Scheme) -> Self:
        """These options with the design's word, and with its scaling if the samples need one."""
        recorded = design.origin.get("source") if self.names_file else None
        if self.pmf and isinstance(recorded, dict):
            recorded = recorded | {"scale_per": None}  # A distribution has no channels.
        bare, scaled = (self.for_word(design.word, {"source": each}) for each in (None, recorded))
        if self.samples and bare != scaled:
            with suppress(InputError):  # The reading itself reports it, if it still holds then.
                stream = open_stream(self.samples, bare)
                if is_quantized(self.samples, stream, design.word, design.origin):
                    return bare
        return scaled

    def read(self, output: Output) -> Samples:
        """Read the file, and tell the user what was in it."""
        options = {
            field.name: value
            for field in fields(ReadOptions)
            if (value := getattr(self, field.name)) is not None
        }
        if self.samples:
            samples = read_samples(self.samples, progress=output.progress, **options)
        elif self.pmf:
            self.refuse_unused("a pmf")
            samples = read_pmf(self.pmf, **options)
        else:
            raise InputError("no data was given; name a file of samples, or use --pmf or --llr")
        show_data(output, str(samples), samples.notes)
        for warning in samples.warnings:
            output.warn(warning)
        warn_of_clipping(output, samples.clipped)
        return samples

    def open_words(self, output: Output, stream: Stream | None = None) -> WordSequence:
        """The samples in their order, from their `stream` if it is open. The user is told."""
        assert self.samples
        output.progress("Reading samples", None)
        words = WordSequence.of(self.samples, stream or open_stream(self.samples, self), self)
        show_data(output, str(words), words.notes + words.address_notes)
        return words


def show_data(output: Output, description: str, notes: Iterable[str]) -> None:
    output.say(f"Data    {description}")
    for note in notes:
        if output.as_json:
            output.warn(note)
        output.say(f"        {note}")


def show_quantization(output: Output, words: WordSequence) -> None:
    """Once all the words were read."""
    if words.squares:
        error = words.squares / words.stream.count
        output.say(f"Before that, quantizing added an MSE of {error:.3g}, in the same units.")
    for warning in words.warnings:
        output.warn(warning)
    warn_of_clipping(output, words.clipped / words.stream.count)


def warn_of_clipping(output: Output, share: float) -> None:
    if share > _NOTABLE_CLIPPING:
        output.warn(
            f"{share:.1%} of the data clipped, and the faults' error leaves out that loss; "
            "lower --scale or raise --bits"
        )


_READING = (
    option(
        "--bits",
        type=int,
        help="A word of the memory has this many bits, from 2 to 32. [default: from the file]",
    ),
    Topic.READING.option(
        "--format",
        type=click.Choice(WORD_FORMATS),
        help="A word holds its number in this format, where twos is two's complement. [default: "
        "from the file, but real numbers are quantized to integers]",
    ),
    Topic.READING.option(
        "--scale",
        type=float,
        metavar="S",
        help="Multiply each sample by this before it is rounded to a word.",
    ),
    Topic.READING.option(
        "--scale-per",
        type=click.Choice(SCALE_GROUPS),
        help="Quantize with one scale for the whole file, for each array (tensor), or for each "
        "index of an array's first axis (channel) or last axis (channel-last). [default: file]",
    ),
    Topic.READING.option(
        "--column",
        metavar="NAME",
        help="Read this column of a table, or this signal of a waveform. A column may also be "
        "given by its number from 1, and all reads every column.",
    ),
    Topic.READING.option(
        "--tensor",
        metavar="NAME",
        help="Read the array of this name, or all that match a pattern such as '*.weight'.",
    ),
    Topic.READING.option(
        "--clock", metavar="SIGNAL", help="Sample a waveform at the rising edges of this signal."
    ),
    Topic.READING.option(
        "--raw",
        metavar="TYPE",
        help="The file has no header, and holds binary samples of this type, such as int16le.",
    ),
    Topic.READING.option(
        "--file-type",
        type=click.Choice(FILE_TYPES),
        help="Read a text file as this type, whatever its name and content suggest.",
    ),
    Topic.READING.option(
        "--radix", type=RADIX, help="Numbers in a text file have this radix, unless it states one."
    ),
    Topic.READING.option(
        "--byte-order",
        type=click.Choice(BYTE_ORDERS),
        help="Join a file's bytes into words, with the lowest byte first (little) or last (big).",
    ),
    Topic.READING.option(
        "--word-bytes",
        type=int,
        help="Join this many bytes into each word. [default: as many as --bits needs]",
    ),
    Topic.READING.option(
        "--decimal",
        type=click.Choice(list(DECIMAL_MARKS)),
        help="Numbers in text files have this decimal mark.",
    ),
    Topic.READING.option(
        "--encoding",
        metavar="NAME",
        help="Text files have this character encoding, such as cp1251.",
    ),
)

source_options = option_group(
    "source",
    SourceOptions,
    click.argument("samples", required=False, type=Path),
    Topic.READING.option(
        "--pmf",
        type=Path,
        help="In place of SAMPLES, read the data's histogram (probability mass function). Each row "
        "of the file has a value and its count or probability.",
    ),
    *_READING,
)

samples_options = option_group(
    "source", SourceOptions, click.argument("samples", type=Path), *_READING
)
"""For a command that needs the samples themselves, and not only their distribution."""
