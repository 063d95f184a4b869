"""Xilinx .coe files, of memory contents or of a filter's coefficients.

Each statement is `keyword = value;`, and the rest of its line is a comment. The data come last.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from memrecode.model.files.streams.contents import Contents, ContentsBuilder, Hints
from memrecode.model.files.streams.format import Image, MemoryFormat, text_matching
from memrecode.model.files.text.file import RADIXES, TextFile, quoted
from memrecode.model.files.text.words import hex_lines
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_RADIX_KEYWORDS = ("memory_initialization_radix", "radix")
_WIDTH_KEYWORDS = ("coefficient_width", "coef_width", "data_width", "width")
_DATA_KEYWORDS = ("memory_initialization_vector", "memdata", "coefdata")
_KEYWORD = re.compile(r"\s*([a-z]\w*)\s*=", re.IGNORECASE)
_SETTING = re.compile(rf"\s*({'|'.join(_RADIX_KEYWORDS + _WIDTH_KEYWORDS)})\s*=\s*\d+\s*", re.I)
_OPENS_DATA = re.compile(rf"\s*({'|'.join(_DATA_KEYWORDS)})\s*=", re.IGNORECASE)
_DATA = re.compile(r"[\s,]*(?:[-+]?[0-9a-fA-F.]+\s*(?:[,;]\s*|$))+")


def read_coe(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    settings: dict[str, list[str]] = {}
    builder, keyword, data_keyword, is_open, has_ended = None, "", "", False, False
    for line, text, ends in _pieces(file):
        if named := _KEYWORD.match(text):
            keyword, text, is_open = named[1].lower(), text[named.end() :], True
            if keyword in settings or (builder and keyword in _DATA_KEYWORDS + _RADIX_KEYWORDS):
                raise file.error(line, f"{quoted(keyword)} comes too late or twice; keep one list")
            settings[keyword] = []
            if keyword in _DATA_KEYWORDS:
                data_keyword, radix = keyword, _radix(path, settings, hints)
                builder = ContentsBuilder(
                    file, radix, reals=keyword == "coefdata", most_bits=hints.most_bits
                )
        tokens = text.replace(",", " ").split()
        if tokens and not is_open:
            raise file.error(
                line,
                f"{quoted(text.strip())} stands outside any statement; a semicolon must end only "
                "the last value, and start each comment",
            )
        if builder and keyword == data_keyword:
            builder.add(line, tokens)
            has_ended = ends or (has_ended and not tokens)
        elif tokens:
            settings[keyword] += tokens
        # After a comma or the equals sign a value is due, so a semicolon only starts a comment.
        is_open = is_open and not (ends and tokens and not text.rstrip().endswith(","))
    if builder is None:
        raise InputError(f"{path} has no memory_initialization_vector or coefdata; add one")
    kind = "Xilinx .coe" + ", FIR" * (data_keyword == "coefdata")
    contents = builder.finish(kind, width=_setting(path, settings, _WIDTH_KEYWORDS))
    notes = () if has_ended else (f"{path} lacks the last semicolon, so it may be cut short",)
    return replace(contents, notes=contents.notes + notes)


def _pieces(file: TextFile) -> Iterator[tuple[int, str, bool]]:
    """The text outside comments, with its line and whether a semicolon ends it."""
    has_data, named = False, set[str]()
    for number, line in enumerate(file.lines(), start=1):
        if line.lstrip().startswith(("#", "//", "%", "--", "*")):
            continue
        pieces = line.split(";")
        for place, text in enumerate(pieces):
            ends, opens_data = place + 1 < len(pieces), bool(_OPENS_DATA.match(text))
            setting = _SETTING.fullmatch(text)
            # Some scripts write several statements on a line, or end every value with a semicolon.
            if place and not (
                opens_data
                or (setting and (ends or not (has_data or setting[1].lower() in named)))
                or (has_data and ends and _DATA.fullmatch(text))
            ):
                break
            yield number, text, ends
            has_data |= opens_data
            named |= {setting[1].lower()} if setting else set()
            if not text.strip():
                break


def _radix(path: PathLike, settings: dict[str, list[str]], hints: Hints) -> int:
    stated = _setting(path, settings, _RADIX_KEYWORDS)
    if stated not in (None, *RADIXES):
        raise InputError(f"{path} states the radix {stated}; it must be 2, 8, 10 or 16")
    if radix := hints.radix_of(path, stated):
        return radix
    raise InputError(f"{path} states no radix before its data; give {parameter('radix')}")


def _setting(path: PathLike, settings: dict[str, list[str]], names: tuple[str, ...]) -> int | None:
    name = next((name for name in names if name in settings), None)
    if name is None:
        return None
    if not re.fullmatch("[0-9]{1,9}", value := " ".join(settings[name])):
        raise InputError(f"{path}: {name} is {quoted(value)}; it must be a whole number")
    return int(value)


def write_coe(image: Image, file: IO[bytes]) -> None:
    file.write(b"memory_initialization_radix=16;\nmemory_initialization_vector=\n")
    file.writelines(hex_lines((words, image.width), b",\n") for words in image.chunks)
    file.seek(-len(b",\n"), io.SEEK_CUR)
    file.write(b";\n")


FORMAT = MemoryFormat(
    noun="Xilinx .coe file",
    claims=text_matching(r"(?:^|;)[ \t]*(memory_initialization_\w+|coefdata|memdata)[ \t]*="),
    read=read_coe,
    write=write_coe,
    image_suffixes=(".coe",),
)
