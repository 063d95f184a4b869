"""Bare words with comments and addresses, as Verilog's `$readmemh` and `$readmemb` read them.

A Xilinx .mif file is of this kind, in binary.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path
from typing import IO

from memrecode.model.data.words import MAX_BITS
from memrecode.model.files.streams.contents import Contents, ContentsBuilder, Hints
from memrecode.model.files.streams.format import Head, Image, MemoryFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.text.file import PROBE_BYTES, TextFile
from memrecode.model.files.text.numbers import is_number
from memrecode.model.files.text.radix import (
    chance_of_no_letter,
    is_padded,
    resembles_binary,
    unclear_radix,
)
from memrecode.model.files.text.words import (
    HEX_WORD,
    check_no_address_column,
    hex_lines,
    is_address,
    is_unknown,
    parse_address,
    word_lines,
)
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_RADIXES = {"readmemh": 16, "readmemb": 2}
_KINDS = {16: "$readmemh", 2: "$readmemb", 8: "octal words", 10: "decimal words"}
_PROBE_WORDS = 4096
_DECIMAL = re.compile(r"-?[0-9]{1,1024}")
# objcopy writes such lines too, but its addresses have eight digits.
_TI_TXT = re.compile(r"\s*@[0-9a-f]{4,6}\s*\n[0-9a-f]{2}( [0-9a-f]{2}){1,15}\s*", re.IGNORECASE)
# Hex without a letter is doubted below this chance. Leading zeros speak for hex.
_UNLIKELY, _UNLIKELY_IF_PADDED = 0.1, 0.001


def read_readmem(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    radix = _RADIXES.get(hints.file_type or "")
    if radix is None:
        check_no_address_column(file)
    elif hints.radix not in (None, radix):
        raise InputError(
            f"{parameter('file_type', hints.file_type)} and {parameter('radix')} disagree; give "
            "only one"
        )
    radix = radix or hints.radix or infer_radix(path, (t for _, t in word_lines(file)), hints)
    contents = read_listing(file, radix, hints).finish(_KINDS[radix])
    if hints.file_type or not _TI_TXT.fullmatch("".join(islice(file.lines(), 2))):
        return contents
    note = f"{path} starts as TI-TXT does, but lacks the closing q, so it may be cut short"
    return replace(contents, notes=(*contents.notes, note))


def read_listing(
    file: TextFile, radix: int, hints: Hints, address_radix: int = 16
) -> ContentsBuilder:
    """Words, any of which may follow an address that is written `@10` or `10:`."""
    builder = ContentsBuilder(file, radix, most_bits=hints.most_bits)
    for line, tokens in word_lines(file):
        if len(tokens) == 1 and not is_address(tokens[0]):
            builder.add(line, tokens)
            continue
        for are_addresses, group in groupby(tokens, is_address):
            if not are_addresses:
                builder.add(line, group)
                continue
            for token in group:
                digits = token[1:] if token[0] == "@" else token[:-1]
                builder.seek(parse_address(file, line, digits or token, address_radix))
    return builder


def infer_radix(path: PathLike, rows: Iterable[list[str]], hints: Hints) -> int:
    """Hex, unless the words are plainly binary. It is an error if they may be decimal."""
    seen: set[str] = set()
    has_addresses = False
    for tokens in rows:
        if seen.issuperset(tokens):
            continue
        for token in tokens:
            if is_address(token):
                has_addresses |= token[0] == "@"
            elif _DECIMAL.fullmatch(token.replace("_", "")):
                seen.add(token)
            elif not is_unknown(token):
                return 2 if re.fullmatch("0b[01]{8,}", token) else 16
        if len(seen) > _PROBE_WORDS:
            break
    words = {word.replace("_", "") for word in seen}
    if any(word[0] == "-" for word in words):
        raise unclear_radix(path, "has minus signs but no hex letter", 10)
    if not words:
        return 16
    if not any(word.strip("01") for word in words) and (radix := _of_bits(path, words, hints)):
        return radix
    if not has_addresses and _may_be_decimal(path, words, hints):
        raise unclear_radix(path, "has no hex letter among its digits", 10, 16)
    return 16


def _of_bits(path: PathLike, words: Collection[str], hints: Hints) -> int | None:
    """The radix of words that have only the digits 0 and 1, unless decimal is left to weigh."""
    digits, bits = max(map(len, words)), hints.bits
    if Path(path).suffix.lower() == ".mif":
        return 2
    if digits == 1:
        return 16
    if hints.pattern is not None:
        if set(map(len, words)) == {bits}:
            return 2
        fits_hex = all(int(word, 16) >> (bits or 0) == 0 for word in words)
        if fits_hex and (is_padded(words) or not resembles_binary(words)):
            return None
    elif digits == bits or 4 * digits > MAX_BITS:
        return 2
    elif digits == -(-(bits or 0) // 4) or not any("1" in w for w in words):
        return 16
    raise InputError(
        f"{path} has only the digits 0 and 1, so it can be binary or hex; give "
        f"{parameter('file_type', 'readmemb')} or {parameter('file_type', 'readmemh')}, or set "
        f"{parameter('radix')}"
    )


def _may_be_decimal(path: PathLike, words: Collection[str], hints: Hints) -> bool:
    as_hex, as_decimal = [int(word, 16) for word in words], [int(word) for word in words]
    if as_hex == as_decimal:
        return False
    if hints.bits and max(as_hex) >> hints.bits:
        return not max(as_decimal) >> hints.bits
    lengths = set(map(len, words))
    if pattern := hints.pattern:
        if hints.bits and lengths == {-(-hints.bits // 4)} and is_padded(words):
            return False

        def faults(read: list[int]) -> int:
            return sum(min((word ^ written).bit_count() for written in pattern) for word in read)

        # Faults are rare, so the reading that shows fewer is the likelier.
        return faults(as_decimal) <= faults(as_hex)
    if len(lengths) > 1 and Path(path).suffix.lower() not in (".hex", ".memh", ".vmem"):
        return True
    doubt = _UNLIKELY_IF_PADDED if is_padded(words) else _UNLIKELY
    return len(words) > 1 and chance_of_no_letter(words) < doubt


def holds_bare_words(head: Head, options: ReadOptions) -> bool:
    """Whether text under a name that says nothing is a memory image, and not a table."""
    words = _first_words(head)
    if any(re.fullmatch(r"@[0-9a-fA-F_]+", word) for word in words):
        return True
    words = [word for word in words if not (len(word) > 1 and is_unknown(word))]
    if any(map(is_address, words)):  # A table of decimal numbers may have an index such as "7:".
        data = [word for word in words if not is_address(word)]
        return all(map(HEX_WORD.fullmatch, data)) and sum(not is_number(w) for w in data) > 1
    if not words or not all(map(HEX_WORD.fullmatch, words)):
        return False
    if options.radix or options.byte_order:
        return options.radix != 10 and options.column is None
    if head.suffix == ".mif" and not any(word.strip("01") for word in words):
        return True
    lettered = [not is_number(word) for word in words]
    is_aligned = len(words[0]) > 1 and len(set(map(len, words[:-1]))) <= 1
    if is_aligned and sum(lettered) > 1:
        return True
    if sum(lettered) > 1 or (is_aligned and (any(lettered) or any(w[0] == "0" for w in words))):
        raise InputError(
            f"{head.path} can hold decimal numbers or a memory image; set "
            f"{parameter('file_type')} to csv, readmemh or readmemb, or give {parameter('radix')}"
        )
    return False


def _first_words(head: Head) -> list[str]:
    return re.sub(r"(//|#).*|/\*[\s\S]*?(\*/|\Z)", " ", head.text[:PROBE_BYTES]).split()


def write_readmemh(image: Image, file: IO[bytes]) -> None:
    file.writelines(hex_lines((words, image.width), b"\n") for words in image.chunks)


FORMAT = MemoryFormat(
    noun="memory image",
    file_types=tuple(_RADIXES),
    suffixes=(".hex", ".mem", ".memh", ".memb", ".vmem"),
    read=read_readmem,
    write=write_readmemh,
    image_suffixes=(".hex", ".mem", ".memh", ".vmem"),
)
