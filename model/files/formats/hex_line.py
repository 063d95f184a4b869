"""A dump of hex digits with nothing between the words. Line breaks mean nothing."""

import re
from itertools import islice

import numpy as np

from memrecode.model.files.streams.contents import Contents, Hints, join_parts
from memrecode.model.files.streams.format import Head, MemoryFormat
from memrecode.model.files.text.file import TextFile
from memrecode.model.files.text.words import is_address, word_lines
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_PROBE_WORDS = 100
_DIGIT_VALUES = bytes.maketrans(b"0123456789abcdef", bytes(range(16)))


def read_hex_line(path: PathLike, hints: Hints) -> Contents:
    file, digits = TextFile(path, hints.encoding), -(-(hints.bits or 8) // 4)
    pieces: list[str] = []
    for line, tokens in word_lines(file):
        for token in tokens:
            pieces.append(token if pieces else token.removeprefix("0x"))
            if stray := re.search("[^0-9a-fA-F]", pieces[-1]):
                place = f"{stray[0]!r} at character {stray.end():,}"
                raise file.error(line, f"{place} is not a hex digit; correct it")
    text = "".join(pieces)
    if not text or len(text) % digits:
        raise InputError(
            f"{path} has {len(text):,} hex digits, which is no whole number of {digits}-digit "
            f"words; check {parameter('width')}, and that the dump is whole"
        )
    values = np.frombuffer(text.lower().encode().translate(_DIGIT_VALUES), np.uint8)
    return Contents(kind="hex-line", numbers=join_parts(values.reshape(-1, digits), 4))


def _is_unbroken(head: Head) -> bool:
    if head.dump_width is None:
        return False
    tokens = (token for _, tokens in word_lines(TextFile(head.path)) for token in tokens)
    words = [token.replace("_", "") for token in islice(tokens, _PROBE_WORDS)]
    if not words or any(word and is_address(word) for word in words):
        return False
    if not words[1:]:
        return len(words[0]) > -(-head.dump_width // 4)
    is_binary = all(re.fullmatch(f"(0b)?[01]{{1,{head.dump_width}}}", word) for word in words)
    most_bits = Hints(bits=head.dump_width, pattern=()).most_bits
    is_decimal = all(word.isdigit() and len(word) <= len(str(1 << most_bits)) for word in words)
    return not (is_binary or is_decimal) and len(words[0]) > most_bits // 4 + len("0x")


FORMAT = MemoryFormat(
    noun="line of hex", file_types=("hex-line",), claims=_is_unbroken, takes=(), read=read_hex_line
)
