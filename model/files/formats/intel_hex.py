"""Intel HEX: records of bytes with an address and a checksum.

Quartus uses the same records for wider words, and then counts addresses in words.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise
from typing import Any

from memrecode.model.files.streams.contents import Contents, ContentsBuilder, Hints, join_bytes
from memrecode.model.files.streams.format import MemoryFormat, text_matching
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.words import MAX_WORD_BITS
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

_DATA, _END, _SEGMENT, _LINEAR = 0, 1, 2, 4
_START_ADDRESSES = (3, 5)
_PROBE_RECORDS = 64


def read_intel_hex(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    return placed_records(file, _data_records(file), "Intel HEX")


def placed_records(file: TextFile, records: Iterator[tuple[int, bytes]], kind: str) -> Contents:
    """The contents that records of an address and its data make, be it of bytes or of words."""
    first = list(islice(records, _PROBE_RECORDS))
    size = _address_unit(file, first)
    builder = ContentsBuilder(file, 16)
    for address, data in chain(first, records):
        builder.seek(address * size)
        builder.add_bytes(data)
    contents = builder.finish(kind, width=8)
    if size == 1:
        return contents
    return replace(join_bytes(file.path, contents, size, "big"), kind=f"{kind}, addressed in words")


def checked_records(
    file: TextFile, unpack: Callable[[str], Any]
) -> Iterator[tuple[int, Any, int, bytes]]:
    """The line, type, address and data of each record, by one of bincopy's `unpack` functions."""
    import bincopy

    for number, line in enumerate(file.lines(), start=1):
        if not (record := line.strip()) or record.startswith(("#", "//", ";")):
            continue
        try:
            kind, address, _, data = unpack(record)
        except (bincopy.Error, ValueError) as error:
            problem = "has a wrong checksum" if "crc" in str(error) else "is no whole record"
            raise file.error(number, f"{quoted(record)} {problem}; make the file again") from None
        yield number, kind, address, data


def _data_records(file: TextFile) -> Iterator[tuple[int, bytes]]:
    from bincopy import unpack_ihex

    base, has_ended = 0, False
    for line, kind, address, data in checked_records(file, unpack_ihex):
        if has_ended and kind != _END:
            raise file.error(line, "a record follows the end record; keep one image in a file")
        if kind == _DATA:
            yield base + address, data
        elif kind in (_SEGMENT, _LINEAR) and len(data) == 2:
            base = int.from_bytes(data) << (4 if kind == _SEGMENT else 16)
        elif kind == _END:
            has_ended = True
        elif kind not in _START_ADDRESSES:
            raise file.error(line, f"this record of type {kind} is not valid; make the file again")
    if not has_ended:
        raise InputError(f"{file.path} has no end record, so it is cut short; make it again")


def _address_unit(file: TextFile, records: list[tuple[int, bytes]]) -> int:
    """The bytes at one address: more than 1 if the records would overlap as bytes."""
    units = [len(data) / (b - a) for (a, data), (b, _) in pairwise(records) if b > a]
    unit = max(units, default=1)
    if unit <= 1 or unit % 1 or 2 * units.count(unit) <= len(units):
        return 1
    if unit > MAX_WORD_BITS // 8:
        raise InputError(
            f"{file.path} has words of {8 * unit:.0f} bits, and the limit is {MAX_WORD_BITS}; "
            "split the words"
        )
    return int(unit)


FORMAT = MemoryFormat(
    noun="Intel HEX file",
    claims=text_matching(r"\A(\s|(#|//|;).*+)*+:[0-9a-f]{10,}+[ \t]*$"),
    suffixes=(".ihex", ".ihx"),
    takes=("byte_order", "word_bytes"),
    read=read_intel_hex,
)
