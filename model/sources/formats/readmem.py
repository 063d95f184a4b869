"""Samples in `$readmemh` and `$readmemb` files. These hold words, not values."""

import re
from itertools import islice

import numpy as np

from model.arrays import Ints
from model.errors import InputError
from model.files import PathLike
from model.sources.formats.stream import Stream, chunks_of
from model.sources.options import ReadOptions
from model.text.file import TextFile
from model.text.hex_words import check_no_address_column, read_memory_image, tokens
from model.words import MAX_BITS, WordFormat

_PROBE_WORDS = 1000
_SIGNED_FORMATS = ("twos", "sign-magnitude")
_SIGNED_SPREAD = 0.45


def read_readmem(path: PathLike, options: ReadOptions) -> Stream:
    file = TextFile(path, options.encoding)
    if options.file_type is None:
        check_no_address_column(file)
    is_binary = options.file_type == "readmemb" or (
        options.file_type is None and _is_binary(file, options.bits)
    )
    image = read_memory_image(file, 2 if is_binary else 16)
    needed = max(int(image.words.max()).bit_length(), 2)
    if needed > (limit := options.bits or MAX_BITS):
        remedy = f"give --bits {needed}" if needed <= MAX_BITS else "split the words"
        raise InputError(
            f"{path}: the word {int(image.words.max()):x} does not fit {limit} bits; {remedy}"
        )
    written = max(image.digit_counts) * (1 if is_binary else 4)
    word = WordFormat(options.bits or min(max(written, 2), MAX_BITS), options.format or "unsigned")
    words = image.words.view(np.int64)
    sign, notes = _apparent_sign(words, needed), []
    if options.format is None:
        if sign:
            raise InputError(
                f"{path} does not say what its words mean, and they look signed; "
                f"give --format {sign}, or --format unsigned if they are not"
            )
        notes.append("the words are taken as unsigned; --format sets another meaning")
    if options.bits is None:
        # Three digits may hold a 10-bit word, whose sign is then not their top bit.
        if needed < word.bits and (word.format == "offset" or (sign and word.minimum)):
            raise InputError(
                f"{path}: no word sets bit {word.bits - 1}, so the top bit may be a lower one; "
                f"give the width with --bits ({needed} to {word.bits})"
            )
        notes.append(f"{word.bits} bits are what the digits hold; --bits sets the width")
    if options.scale is not None:
        raise InputError(f"{path} holds words and not real values; leave out --scale")
    return Stream(
        kind="$readmemb" if is_binary else "$readmemh",
        count=words.size,
        chunks=chunks_of(word.values(words)),
        word=word,
        notes=tuple(notes),
        holds_words=True,
    )


def _is_binary(file: TextFile, bits: int | None) -> bool:
    words = [
        token.replace("_", "")
        for _, token in islice(tokens(file), _PROBE_WORDS)
        if not token.startswith("@")
    ]
    if not words or not all(re.fullmatch("[01]+", word) for word in words):
        return False
    digits = max(map(len, words))
    if digits == bits or 4 * digits > MAX_BITS:
        return True
    if digits == 1 or (bits and digits == -(-bits // 4)) or not any("1" in w for w in words):
        return False
    raise InputError(
        f"{file.path} has only the digits 0 and 1, so it can be binary or hex; "
        "give --file-type readmemb or --file-type readmemh"
    )


def _apparent_sign(words: Ints, bits: int) -> str | None:
    """Signed data, read as unsigned, splits into two heaps far apart."""
    some = words[:: words.size // (1 << 16) + 1]
    spreads = {name: WordFormat(bits, name).values(some).std() for name in _SIGNED_FORMATS}
    best = min(spreads, key=spreads.__getitem__)
    return best if spreads[best] < _SIGNED_SPREAD * some.std() else None
