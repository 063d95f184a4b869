"""What the user says about a file of samples."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from memrecode.model.data.floats import FLOAT_FORMATS
from memrecode.model.data.words import FORMATS, MAX_BITS, WordFormat
from memrecode.model.files.text.file import TextOptions, check_radix
from memrecode.model.support.errors import (
    InputError,
    check_choice,
    check_integer,
    check_positive,
    check_type,
    parameter,
)

BITS_FOR_REALS = 8
FILE_TYPES = ("csv", "readmemh", "readmemb")
BYTE_ORDERS = ("little", "big")
WORD_FORMATS = (*FORMATS, *FLOAT_FORMATS)
SCALE_GROUPS = ("file", "tensor", "channel", "channel-last")

# Each format says which of these it takes. The others apply to every file.
_OF_SOME_FORMATS = (
    "column",
    "tensor",
    "clock",
    "raw",
    "file_type",
    "radix",
    "byte_order",
    "word_bytes",
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The parameters of `read_samples` of the same names. None leaves a matter to the file."""

    bits: int | None = None
    format: str | None = None
    scale: float | None = None
    scale_per: str | None = None
    column: str | None = None
    tensor: str | None = None
    clock: str | None = None
    raw: str | None = None
    file_type: str | None = None
    radix: int | None = None
    byte_order: str | None = None
    word_bytes: int | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name in ("column", "tensor", "clock", "raw"):
            check_type(parameter(name), getattr(self, name), str | None, "a string")
        if self.bits is not None:
            check_integer(parameter("bits"), self.bits, 2, MAX_BITS)
        if self.format is not None:
            check_choice(parameter("format"), self.format, WORD_FORMATS)
        floats = FLOAT_FORMATS.get(self.format or "")
        if floats and self.bits not in (None, floats.bits):
            raise InputError(
                f"{self.format} words have {floats.bits} bits; leave out {parameter('bits')}"
            )
        if self.scale_per is not None:
            check_choice(parameter("scale_per"), self.scale_per, SCALE_GROUPS)
        if self.has_own_scales and self.scale is not None:
            raise InputError(
                f"{parameter('scale')} gives all samples one scale; leave out that or "
                f"{parameter('scale_per')}"
            )
        if self.has_own_scales and floats and floats.bits > 8:
            raise InputError(
                f"{self.format} words need no scales; leave out {parameter('scale_per')}"
            )
        if self.scale is not None:
            check_positive(parameter("scale"), self.scale)
        if self.file_type is not None:
            check_choice(parameter("file_type"), self.file_type, FILE_TYPES)
        check_radix(self.radix)
        if self.byte_order is not None:
            check_choice(parameter("byte_order"), self.byte_order, BYTE_ORDERS)
        if self.word_bytes is not None:
            check_integer(parameter("word_bytes"), self.word_bytes, 1, MAX_BITS // 8)
        for name in ("bits", "radix", "word_bytes"):  # NumPy's narrow integers would overflow.
            object.__setattr__(self, name, getattr(self, name) and int(getattr(self, name)))

    def refuse_unused(self, subject: str, *, takes: tuple[str, ...] = ()) -> None:
        """An option that is ignored would let the user think that it had its effect."""
        for name in _OF_SOME_FORMATS:
            if getattr(self, name) is not None and name not in takes:
                raise InputError(f"{parameter(name)} does not apply to {subject}; leave it out")

    @property
    def has_own_scales(self) -> bool:
        """Whether each tensor or channel is scaled apart."""
        return self.scale_per not in (None, "file")

    def allows(self, word: WordFormat) -> bool:
        return self.bits in (None, word.bits) and self.format in (None, word.format)

    def for_word(self, word: WordFormat, origin: Mapping[str, object]) -> Self:
        """With a design's `word`, and with the scaling in its `origin` unless one is given."""
        if not self.allows(word):
            raise InputError(
                f"the design is for {word} words; drop {parameter('bits')} and "
                f"{parameter('format')}"
            )
        options, recorded = replace(self, bits=word.bits, format=word.format), origin.get("source")
        if (self.scale, self.scale_per) != (None, None) or not isinstance(recorded, dict):
            return options
        return replace(options, scale=recorded.get("scale"), scale_per=recorded.get("scale_per"))

    @property
    def choice(self) -> str | None:
        """The array or signal to read, of a file that holds several. Either option names it."""
        if self.tensor is not None and self.column is not None:
            raise InputError(
                f"{parameter('tensor')} and {parameter('column')} both name what to read; give "
                "only one"
            )
        return self.column if self.tensor is None else self.tensor

    @property
    def text(self) -> TextOptions:
        return TextOptions(encoding=self.encoding, decimal=self.decimal)
