"""Intel (Altera) .mif files: settings, and then `address : words;` between BEGIN and END."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from memrecode.model.files.streams.contents import Contents, ContentsBuilder, Hints
from memrecode.model.files.streams.format import Image, MemoryFormat, text_matching
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.words import hex_lines, parse_address
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

_RADIXES = {"bin": 2, "oct": 8, "dec": 10, "uns": 10, "hex": 16}
_FORMATS = {"dec": "twos", "uns": "unsigned"}
_COMMENT = re.compile(r"--[^\n]*|%[^%]*%")
_BEGIN = re.compile(r"\bcontent\s+begin\b", re.IGNORECASE)
_END = re.compile(r"\bend\b[\s;]*+", re.IGNORECASE)
_SETTING = re.compile(r"\s*+(\w++)\s*+=\s*+(\w++)[\s;]*+")
_RANGE = re.compile(r"\[\s*+(\w++)\s*+\.\.\s*+(\w++)\s*+\]")


def read_mif(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), file.text())
    if not (begin := _BEGIN.search(text)):
        raise InputError(f"{path} has no CONTENT BEGIN; add it above the words")
    if not (end := _END.search(text, begin.end())):
        raise InputError(f"{path} has no END, so it may be cut short; check it, and add END;")
    if end.end() < len(text):
        raise file.error(_line(text, end.end()), "text follows END; remove it")
    settings = _settings(file, text[: begin.start()])
    address_radix = _RADIXES[settings.get("address_radix", "hex")]
    stated = _RADIXES.get(settings.get("data_radix", ""))
    builder = ContentsBuilder(file, hints.radix_of(path, stated) or 16, most_bits=hints.most_bits)
    for line, statement in _statements(text, begin.end(), end.start()):
        place, _, data = statement.partition(":")
        if not (words := data.replace(",", " ").split()) or ":" in data:
            raise file.error(line, f"{quoted(statement)} is not 'address : words;'; correct it")
        span = _RANGE.fullmatch(place := place.rstrip())
        ends = [parse_address(file, line, a, address_radix) for a in span.groups()] if span else []
        builder.seek(ends[0] if span else parse_address(file, line, place, address_radix))
        if not span:
            builder.add(line, words)
        elif len(words) <= (count := ends[1] - ends[0] + 1):
            builder.repeat(line, words, count)
        else:
            raise file.error(line, f"the range {quoted(place)} is too short for its words")
    width, depth = (int(settings[n]) if n in settings else None for n in ("width", "depth"))
    contents = builder.finish("Intel .mif", width=width, depth=depth)
    return replace(contents, default_format=_FORMATS.get(settings.get("data_radix", "")))


def _settings(file: TextFile, header: str) -> dict[str, str]:
    settings, place = {}, 0
    while match := _SETTING.match(header, place):
        name, value = match[1].lower(), match[2].lower()
        is_size = name in ("width", "depth") and re.fullmatch("[0-9]{1,18}", value)
        if not is_size and not (name in ("address_radix", "data_radix") and value in _RADIXES):
            break
        settings[name], place = value, match.end()
    if rest := header[place:].lstrip():
        raise file.error(
            _line(header, len(header) - len(rest)),
            f"{quoted(rest.splitlines()[0])} is no valid WIDTH, DEPTH, ADDRESS_RADIX or "
            "DATA_RADIX; correct it",
        )
    return settings


def _statements(text: str, start: int, end: int) -> Iterator[tuple[int, str]]:
    line = _line(text, start)
    for piece in re.compile("[^;]+").finditer(text, start, end):
        statement = piece[0].lstrip()
        line += piece[0].count("\n")
        if statement:
            yield line - statement.count("\n"), statement.rstrip()


def _line(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def write_mif(image: Image, file: IO[bytes]) -> None:
    sizes = f"WIDTH={image.width};\nDEPTH={image.depth};\n".encode()
    file.write(sizes + b"ADDRESS_RADIX=HEX;\nDATA_RADIX=HEX;\nCONTENT BEGIN\n")
    first, address_bits = 0, max(image.depth - 1, 1).bit_length()
    for words in image.chunks:
        addresses = np.arange(first, first := first + len(words))
        file.write(hex_lines((addresses, address_bits), b" : ", (words, image.width), b";\n"))
    file.write(b"END;\n")


FORMAT = MemoryFormat(
    noun="Intel .mif file",
    claims=text_matching(r"(?:^|;)[ \t]*((address|data)_radix[ \t]*=|content\s+begin\b)"),
    read=read_mif,
    write=write_mif,
    image_suffixes=(".mif",),
)
