"""TI-TXT: sections of an `@address` and lines of bytes, and a `q` at the end."""

import re
from collections.abc import Iterator
from pathlib import Path

from memrecode.model.files.formats.intel_hex import placed_records
from memrecode.model.files.streams.contents import Contents, Hints
from memrecode.model.files.streams.format import Head, MemoryFormat
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.words import parse_address, word_lines
from memrecode.model.support.files import PathLike

_START = re.compile(r"(\s|(#|//).*+)*+@[0-9a-f]++\s++[0-9a-f]{2}\s", re.IGNORECASE)
_END = re.compile(rb"\sq[\s\x1a]*+\Z", re.IGNORECASE)
_TAIL_BYTES = 256


def read_ti_txt(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    return placed_records(file, _records(file), "TI-TXT")


def _records(file: TextFile) -> Iterator[tuple[int, bytes]]:
    """bincopy gets a line at a time, since its errors name none."""
    import bincopy

    address, has_ended = 0, False
    for line, tokens in word_lines(file):
        if has_ended:
            raise file.error(line, "text follows the closing q; keep one image in a file")
        if (text := " ".join(tokens)) in ("q", "Q"):
            has_ended = True
        elif text[0] == "@":
            address = parse_address(file, line, text[1:], 16)
        else:
            try:
                (image := bincopy.BinFile()).add_ti_txt(f"@0\n{text}\nq")
            except (bincopy.Error, ValueError):
                problem = f"{quoted(text)} is not 1 to 16 hex bytes; correct it"
                raise file.error(line, problem) from None
            yield address, (data := bytes(image.as_binary()))
            address += len(data)


def _is_ti_txt(head: Head) -> bool:
    """Without its last letter, such a file is one for `$readmemh`."""
    if not _START.match(head.text):
        return False
    with (path := Path(head.path)).open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        return bool(_END.search(file.read().replace(b"\0", b"")))


FORMAT = MemoryFormat(
    noun="TI-TXT file", claims=_is_ti_txt, takes=("byte_order", "word_bytes"), read=read_ti_txt
)
