"""From what a memory returned, after all ones or all zeros were written, to its fault map."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from model.errors import InputError, check_choice, check_integer
from model.faults.fault_map import MAX_MAP_FAULTS, MAX_MAP_WIDTH, FaultMap
from model.files import PathLike, check_readable, read_file
from model.text.file import MAX_TEXT_BYTES, TextFile, is_text, quoted, read_head
from model.text.hex_words import MAX_WORD_BITS, check_no_address_column, read_memory_image, tokens

MAX_DUMP_WORDS = 1 << 24
DUMP_TYPES = ("readmemh", "readmemb", "hex-line", "raw")
BYTE_ORDERS = ("little", "big")

Words = NDArray[np.uint64]

_PROBE_WORDS = 100
# Text has a letter, digit or space in every fourth byte at least, even in UTF-32. A raw dump is
# nearly all 00 or FF.
_TEXT_SHARE = 0.2
# A terminal's log is text with control codes, and must be refused rather than pass for raw bytes.
_SPOILT_TEXT_SHARE = 0.6


@dataclass(frozen=True, kw_only=True)
class DumpLayout:
    """`file_type` None goes by the content. The last two fields are for raw dumps."""

    width: int
    file_type: str | None = None
    byte_order: str | None = None
    word_bytes: int | None = None

    def __post_init__(self) -> None:
        check_integer("--width", self.width, 1, MAX_MAP_WIDTH)
        if self.file_type is not None:
            check_choice("--file-type", self.file_type, DUMP_TYPES)
        if self.byte_order is not None:
            check_choice("--byte-order", self.byte_order, BYTE_ORDERS)
        if self.word_bytes is not None:
            check_integer("--word-bytes", self.word_bytes, -(-self.width // 8), 8)

    @property
    def mask(self) -> np.uint64:
        return np.uint64((1 << self.width) - 1)

    @property
    def hex_digits(self) -> int:
        return -(-self.width // 4)


@dataclass(frozen=True, eq=False, kw_only=True)
class Dump:
    """`wrong` has, for each word, the bits that differ from the `written` bit."""

    path: str
    kind: str
    width: int
    written: int
    wrong: Words
    first_address: int = 0
    notes: tuple[str, ...] = ()

    @property
    def faults(self) -> int:
        return int(np.bitwise_count(self.wrong).sum())

    def __str__(self) -> str:
        return (
            f"{self.path} ({self.kind}): {self.wrong.size:,} words of {self.width} bits, "
            f"{self.faults:,} cells not {self.written}"
        )


def read_dump(path: PathLike, layout: DumpLayout, *, written: int) -> Dump:
    check_readable(path, limit=MAX_TEXT_BYTES)
    kind = layout.file_type or _dump_type(path, layout)
    first_address, notes = 0, []
    if kind == "raw":
        size = layout.word_bytes or -(-layout.width // 8)
        words = _raw_words(path, layout, size)
        if size > 1 and not (layout.byte_order and layout.word_bytes):
            notes.append(
                f"{path} is taken as {layout.byte_order or 'little'}-endian words of {size} bytes; "
                "--byte-order and --word-bytes say otherwise"
            )
    elif layout.byte_order or layout.word_bytes:
        raise InputError(f"--byte-order and --word-bytes are for raw dumps, and {path} is text")
    elif kind == "hex-line":
        words = _unbroken_words(TextFile(path), layout)
    else:
        words, first_address = _listed_words(TextFile(path), layout, kind, written)
        if first_address:
            notes.append(f"{path} starts at @{first_address:x}, which is address 0 in the map")
    _check_padding(path, words, layout, may_be_set=kind == "raw")
    dump = Dump(
        path=str(path),
        kind=kind,
        width=layout.width,
        written=written,
        wrong=(~words if written else words) & layout.mask,
        first_address=first_address,
        notes=tuple(notes),
    )
    if 2 * dump.faults > words.size * layout.width:
        raise InputError(
            f"most cells in {path} read {1 - written}, though it is given as the dump after all "
            f"{'ones' if written else 'zeros'}; check --ones, --zeros and --width"
        )
    return dump


def inverted_cells(dumps: list[Dump]) -> int:
    """How many cells read wrong in both dumps, which no stuck cell does."""
    return int(np.bitwise_count(dumps[0].wrong & dumps[1].wrong).sum()) if dumps[1:] else 0


def map_from_dumps(dumps: list[Dump]) -> FaultMap:
    """One dump, or one of each kind. A cell that is wrong in both is listed as stuck at 0."""
    first, *others = sorted(dumps, key=lambda dump: -dump.written)
    wrong = {1 - first.written: first.wrong}
    for other in others:
        # Zeros in hex that is padded to as many digits as the word has bits look like binary.
        if {first.kind, other.kind} == {"readmemh", "readmemb"}:
            raise InputError(
                f"{first.path} looks like {first.kind}, but {other.path} like {other.kind}; "
                "save both alike, and give --file-type"
            )
        if (other.wrong.size, other.first_address) != (first.wrong.size, first.first_address):
            raise InputError(
                f"{first.path} has {first.wrong.size:,} words from @{first.first_address:x}, but "
                f"{other.path} {other.wrong.size:,} from @{other.first_address:x}; "
                "both must be whole dumps of one memory"
            )
        wrong[1 - other.written] = other.wrong & ~first.wrong
    if (faults := sum(dump.faults for dump in dumps)) > MAX_MAP_FAULTS:
        raise InputError(
            f"the dumps show {faults:,} faults, and a map holds {MAX_MAP_FAULTS:,}; "
            "dump a part of the memory"
        )
    cells = []
    for stuck, masks in wrong.items():
        faulty = np.flatnonzero(masks)
        for bit in range(first.width):
            addresses = faulty[masks[faulty] >> np.uint64(bit) & np.uint64(1) == 1]
            cells.append(np.column_stack(np.broadcast_arrays(addresses, bit, stuck)))
    return FaultMap(
        depth=first.wrong.size, width=first.width, cells=np.vstack(cells), measured=tuple(wrong)
    )


def _dump_type(path: PathLike, layout: DumpLayout) -> str:
    head = read_head(path)
    share = len(re.findall(rb"[\w\s/*#=-]", head)) / len(head)
    if share < (_TEXT_SHARE if is_text(head) else _SPOILT_TEXT_SHARE):
        return "raw"
    check_no_address_column(file := TextFile(path))
    words = [token.replace("_", "") for _, token in islice(tokens(file), _PROBE_WORDS)]
    has_addresses = any(word.startswith("@") for word in words)
    words = [word for word in words if not word.startswith("@")]
    if words[1:] and all(re.fullmatch(f"[01]{{{layout.width}}}", word) for word in words):
        return "readmemb" if layout.width > 1 else "readmemh"
    longest_word = MAX_WORD_BITS // 4 + len("0x") if words[1:] else layout.hex_digits
    return (
        "hex-line" if words and not has_addresses and len(words[0]) > longest_word else "readmemh"
    )


def _raw_words(path: PathLike, layout: DumpLayout, size: int) -> Words:
    data = np.frombuffer(read_file(path, limit=MAX_DUMP_WORDS * size), np.uint8)
    if data.size % size:
        raise InputError(
            f"{path} has {data.size:,} bytes, which is no whole number of {size}-byte words; "
            "check --width and --word-bytes, and that the dump is whole"
        )
    parts = data.reshape(-1, size)
    return _joined(parts if layout.byte_order == "big" else parts[:, ::-1], 8)


def _unbroken_words(file: TextFile, layout: DumpLayout) -> Words:
    """Hex digits with nothing between the words. Line breaks mean nothing."""
    pieces: list[str] = []
    for line, token in tokens(file):
        pieces.append(token if pieces else token.removeprefix("0x"))
        if stray := re.search("[^0-9a-fA-F]", pieces[-1]):
            place = f"{quoted(stray[0])} at character {stray.end():,}"
            raise file.error(line, f"{place} is not a hex digit; correct it")
    text = "".join(pieces)
    if not text or len(text) % layout.hex_digits:
        raise InputError(
            f"{file.path} has {len(text):,} hex digits, which is no whole number of "
            f"{layout.hex_digits}-digit words; check --width, and that the dump is whole"
        )
    _check_depth(file.path, len(text) // layout.hex_digits)
    values = bytes.maketrans(b"0123456789abcdef", bytes(range(16)))
    digits = np.frombuffer(text.lower().encode().translate(values), np.uint8)
    return _joined(digits.reshape(-1, layout.hex_digits), 4)


def _listed_words(file: TextFile, layout: DumpLayout, kind: str, written: int) -> tuple[Words, int]:
    base = 2 if kind == "readmemb" else 16
    image = read_memory_image(file, base)
    _check_depth(file.path, image.words.size)
    if missing := image.last - image.first + 1 - image.words.size:
        raise InputError(
            f"{file.path} leaves out {missing:,} addresses between @{image.first:x} and "
            f"@{image.last:x}, which would pass for flawless; dump every word"
        )
    digits = layout.width if kind == "readmemb" else layout.hex_digits
    if (longest := max(image.digit_counts)) < digits and (written or longest > 1):
        raise InputError(
            f"{file.path} has words of {longest} digits, but --width {layout.width} needs "
            f"{digits}; check --width"
        )
    short_words = np.flatnonzero(image.words < base ** (digits - 1))
    only_last_is_short = np.array_equal(short_words, [image.words.size - 1])
    if written and min(image.digit_counts) < digits and only_last_is_short:
        raise InputError(
            f"{file.path} ends inside a word; dump it again, or write that word's leading zeros"
        )
    return image.words, image.first


def _joined(parts: np.ndarray, bits: int) -> Words:
    """Words from rows of parts, the most significant first."""
    words = np.zeros(len(parts), np.uint64)
    for part in parts.T:
        words <<= np.uint64(bits)
        words |= part
    return words


def _check_depth(path: PathLike, depth: int) -> None:
    if depth > MAX_DUMP_WORDS:
        raise InputError(f"{path} has {depth:,} words; the limit is {MAX_DUMP_WORDS:,}")


def _check_padding(path: PathLike, words: Words, layout: DumpLayout, *, may_be_set: bool) -> None:
    padding = words & ~layout.mask
    if (is_odd := padding != (padding[0] if may_be_set else 0)).any():
        raise InputError(
            f"{path}: word {is_odd.argmax():,} is {int(words[is_odd.argmax()]):x}, which does not "
            f"fit {layout.width} bits; check --width, or give --file-type hex-line if each line "
            "holds several words"
        )
