"""The options that name the data in a file, and say how to read it."""

from dataclasses import dataclass
from pathlib import Path

import click

from memrecode.options.group import option_group
from memrecode.output import Output
from model.errors import InputError
from model.sources.pmf import read_pmf
from model.sources.samples import Samples, read_samples
from model.text.file import TextOptions
from model.words import FORMATS


@dataclass(frozen=True)
class SourceOptions:
    samples: Path | None = None
    pmf: Path | None = None
    bits: int | None = None
    format: str | None = None
    scale: float | None = None
    column: str | None = None

    @property
    def text(self) -> TextOptions:
        return TextOptions()

    @property
    def names_file(self) -> bool:
        return bool(self.samples or self.pmf)

    def read(self, output: Output) -> Samples:
        """Read the file, and tell the user what was in it."""
        if self.samples and self.pmf:
            raise InputError("give a file of samples or --pmf, not both")
        words = {"bits": self.bits, "format": self.format, "scale": self.scale}
        if self.samples:
            samples = read_samples(
                self.samples, column=self.column, progress=output.progress, **words
            )
        elif self.pmf:
            samples = read_pmf(self.pmf, **words)
        else:
            raise InputError("no data was given; name a file of samples, or use --pmf or --llr")
        output.say(f"Data    {samples}")
        for note in samples.notes:
            output.warn(note)
        return samples


source_options = option_group(
    "source",
    SourceOptions,
    click.argument("samples", required=False, type=Path),
    click.option("--pmf", type=Path, metavar="FILE", help="Rows of value and weight, as the data."),
    click.option("--bits", type=int, help="Bits of a word, 2 to 32. [default: from the file]"),
    click.option("--format", type=click.Choice(FORMATS), help="[default: from the file]"),
    click.option("--scale", type=float, help="Multiplies real-valued samples before rounding."),
    click.option("--column", metavar="NAME", help="The column of a table to read."),
)
