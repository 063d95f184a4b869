"""The lines of a text file, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

from memrecode.model.support.errors import InputError, check_choice, parameter
from memrecode.model.support.files import PathLike, read_file

MAX_TEXT_BYTES = 1 << 27
PROBE_BYTES = 4096
RADIXES = (2, 8, 10, 16)
DECIMAL_MARKS = {"point": ".", "comma": ","}

# UTF-32 comes first: its little-endian mark starts like UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_TEXT_BYTES = b"\t\n\v\f\r\x1a" + bytes(range(0x20, 0x100))


@dataclass(frozen=True, kw_only=True)
class TextOptions:
    """What a text file may leave open. None means that the file must show it.

    `radix` is that of a fault map's numbers.
    """

    encoding: str | None = None
    decimal: str | None = None
    radix: int | None = None

    def __post_init__(self) -> None:
        check_radix(self.radix)
        if self.decimal is not None:
            check_choice(parameter("decimal"), self.decimal, DECIMAL_MARKS)
        if self.encoding is not None:
            try:
                "0".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"{parameter('encoding', self.encoding)} is unknown; name one such as utf-8 "
                    "or cp1251"
                ) from None


def check_radix(radix: object) -> None:
    if radix is not None and not (isinstance(radix, Integral) and radix in RADIXES):
        raise InputError(f"{parameter('radix')} must be 2, 8, 10 or 16, not {radix!r}")


class TextFile:
    """A file's lines, which can be read more than once. They lack what matches `without`."""

    def __init__(self, path: PathLike, encoding: str | None = None, *, without: str = "") -> None:
        self.path, self._without = path, re.compile(without) if without else None
        self._data = read_file(path, limit=MAX_TEXT_BYTES)
        marked = marked_encoding(self._data)
        kept = re.sub(without.encode(), b"", self._data) if without else self._data
        if not marked and not encoding and not is_text(kept):
            raise InputError(f"{path} holds binary data where text is expected; check the file")
        # Numbers are the same in every legacy code page, so a wrong guess can only garble names.
        self.is_guessed = not (marked or encoding or _is_utf8(self._data))
        self.encoding = marked or encoding or ("latin-1" if self.is_guessed else "utf-8")

    def lines(self) -> Iterator[str]:
        """Each line with its end as a line feed."""
        try:
            for line in io.TextIOWrapper(io.BytesIO(self._data), self.encoding):
                line = self._without.sub("", line) if self._without else line
                # Joined files have byte-order marks inside, and DOS ends a file with Ctrl-Z.
                yield line.lstrip("\ufeff\x1a")
        except UnicodeError:
            raise InputError(
                f"{self.path} is not valid {self.encoding} text; check that it is whole, or name "
                f"its encoding with {parameter('encoding')}"
            ) from None

    def text(self) -> str:
        """All the lines at once, for formats whose statements span lines."""
        whole = io.StringIO()
        whole.writelines(self.lines())
        return whole.getvalue()

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")


def read_head(path: PathLike, size: int = PROBE_BYTES) -> bytes:
    """Enough of a file to tell its type by."""
    with Path(path).open("rb") as file:
        return file.read(size)


def is_text(data: bytes) -> bool:
    """Whether a file that starts with `data` can be text."""
    control_bytes = len(data.translate(None, _TEXT_BYTES))
    return bool(marked_encoding(data)) or control_bytes <= 0.01 * len(data)


def quoted(text: str) -> str:
    """A user's text, short and on one line, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def marked_encoding(data: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark, or the zero bytes of UTF-16, reveal."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    probe = data[:PROBE_BYTES]
    for low, high, encoding in ((0, 1, "utf-16-le"), (1, 0, "utf-16-be")):
        mostly_ascii = probe[high::2].count(0) > 0.4 * len(probe)
        if mostly_ascii and probe[low::2].count(0) < 0.01 * len(probe):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeError:
        return False
