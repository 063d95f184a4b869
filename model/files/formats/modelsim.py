"""Memories as ModelSim and Questa save them, with the radixes in a comment."""

import re
from dataclasses import replace
from itertools import islice

from memrecode.model.files.formats.readmem import read_listing
from memrecode.model.files.streams.contents import Contents, ContentsBuilder, Hints
from memrecode.model.files.streams.format import MemoryFormat, text_matching
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.words import is_address, parse_address, word_lines
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

_HEADER = r"^[ \t]*//[ \t]*format=(mti|hex|bin)\b.*radix="
_SIGNED, _SYMBOLIC = "d", "s"
_RADIXES = {"h": 16, "b": 2, "o": 8, "u": 10, _SIGNED: 10, _SYMBOLIC: 2}
_PROBE_LINES = 1000


def read_modelsim(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    header = next((line for line in file.lines() if re.match(_HEADER, line, re.I)), "")
    settings = dict(re.findall(r"(\w{1,20})=(\w)", header.lower()))
    letters = settings.get("addressradix", "h"), settings.get("dataradix", "h")
    for letter in letters:
        if letter not in _RADIXES:
            raise InputError(f"{path} has the radix {quoted(letter)}; save it with -dataradix hex")
    address_radix, radix = (_RADIXES[letter] for letter in letters)
    if letters[1] == _SYMBOLIC:
        # Vectors show as bits, but integers in decimal.
        radix = hints.radix or (2 if _shows_bits(file) else 10)
    radix = hints.radix_of(path, radix) or radix
    read = _read_falling if _addresses_fall(file, address_radix) else read_listing
    contents = read(file, radix, hints, address_radix).finish("ModelSim .mem")
    return replace(contents, format="twos") if letters[1] == _SIGNED else contents


def _shows_bits(file: TextFile) -> bool:
    words = (token for _, tokens in word_lines(file) for token in tokens if not is_address(token))
    return not any(re.search("[2-9]|-[0-9]", word) for word in words)


def _addresses_fall(file: TextFile, radix: int) -> bool:
    """An array that is declared `downto` is saved from its highest address, within lines too."""
    lines = islice(word_lines(file), _PROBE_LINES)
    starts = [parse_address(file, n, t[0].strip("@:"), radix) for n, t in lines if is_address(t[0])]
    return len(starts) > 1 and starts == sorted(set(starts), reverse=True)


def _read_falling(file: TextFile, radix: int, hints: Hints, address_radix: int) -> ContentsBuilder:
    builder, address = ContentsBuilder(file, radix, most_bits=hints.most_bits), -1
    for line, tokens in word_lines(file):
        if is_address(tokens[0]):
            address = parse_address(file, line, tokens.pop(0).strip("@:"), address_radix)
        address -= len(tokens)
        if address < -1:
            raise file.error(line, "the addresses fall below 0; save the memory again")
        builder.seek(address + 1)
        builder.add(line, reversed(tokens))
    return builder


FORMAT = MemoryFormat(
    noun="ModelSim memory file", claims=text_matching(_HEADER), read=read_modelsim
)
