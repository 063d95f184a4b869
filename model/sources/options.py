"""What the user says about a file of samples."""

from dataclasses import dataclass

from model.errors import check_choice, check_integer, check_positive
from model.text.file import TextOptions
from model.words import FORMATS, MAX_BITS

FILE_TYPES = ("text", "hex", "bin")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The command line's options of the same names. None leaves a matter to the file."""

    bits: int | None = None
    format: str | None = None
    scale: float | None = None
    column: str | None = None
    tensor: str | None = None
    raw: str | None = None
    file_type: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.bits is not None:
            check_integer("--bits", self.bits, 2, MAX_BITS)
        if self.format is not None:
            check_choice("--format", self.format, FORMATS)
        if self.scale is not None:
            check_positive("--scale", self.scale)
        if self.file_type is not None:
            check_choice("--file-type", self.file_type, FILE_TYPES)

    @property
    def text(self) -> TextOptions:
        return TextOptions(encoding=self.encoding, decimal=self.decimal)
