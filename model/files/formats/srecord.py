"""Motorola S-records: records of bytes with an address and a checksum."""

from collections.abc import Iterator
from dataclasses import replace

from memrecode.model.files.formats.intel_hex import checked_records, placed_records
from memrecode.model.files.streams.contents import Contents, Hints
from memrecode.model.files.streams.format import MemoryFormat, text_matching
from memrecode.model.files.text.file import TextFile
from memrecode.model.support.files import PathLike

_DATA, _COUNT, _END = "123", "56", "789"


def read_srecords(path: PathLike, hints: Hints) -> Contents:
    from bincopy import unpack_srec

    file = TextFile(path, hints.encoding)
    is_closed = False

    def records() -> Iterator[tuple[int, bytes]]:
        nonlocal is_closed
        count = 0
        for line, kind, address, data in checked_records(file, unpack_srec):
            if kind in _DATA:
                yield address, data
                count += 1
            elif kind in _COUNT and address != count:
                raise file.error(
                    line, f"{count:,} of the {address:,} records are here; make the file again"
                )
            is_closed = kind in _COUNT + _END

    contents = placed_records(file, records(), "S-records")
    notes = () if is_closed else (f"{path} has no closing record, so it may be cut short",)
    return replace(contents, notes=contents.notes + notes)


FORMAT = MemoryFormat(
    noun="S-record file",
    claims=text_matching(r"\A(\s|(#|//|;).*+)*+S[0-3][0-9a-f]{8,}+[ \t]*$"),
    suffixes=(".srec", ".s19", ".s28", ".s37"),
    takes=("byte_order", "word_bytes"),
    read=read_srecords,
)
