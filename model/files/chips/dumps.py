"""From what a memory returned, after known words were written, to its fault map."""

from dataclasses import dataclass

import numpy as np

from memrecode.model.files.chips.dump_file import DumpLayout, read_words, read_written
from memrecode.model.files.chips.patterns import Pattern, other_pattern
from memrecode.model.files.streams.contents import Contents, Words
from memrecode.model.files.text.words import MAX_WORD_BITS
from memrecode.model.memory.fault_map import MAX_MAP_FAULTS, FaultMap
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_PROBE_WORDS = 4096


class OtherContents(InputError):
    """A dump that is said to follow all ones or all zeros seems to follow other words."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Dump:
    """`wrong` has, for each word, the bits that differ from those `expected`.

    `written` is the bit that every cell was given, or names the pattern or the file of contents.
    """

    path: str
    kind: str
    width: int
    written: int | str
    expected: Words
    wrong: Words
    first_address: int = 0
    notes: tuple[str, ...] = ()

    @property
    def faults(self) -> int:
        return int(np.bitwise_count(self.wrong).sum())

    def stuck_at(self, value: int) -> Words:
        """For each word, the cells that read `value` though they were given the other."""
        return self.wrong & (~self.expected if value else self.expected)

    def __str__(self) -> str:
        due = self.written if isinstance(self.written, int) else f"as in {self.written}"
        return (
            f"{self.path} ({self.kind}): {self.wrong.size:,} words of {self.width} bits, "
            f"{self.faults:,} cells not {due}"
        )


def read_dump(path: PathLike, layout: DumpLayout, *, written: int | Pattern | PathLike) -> Dump:
    """`written` is the bit that every cell was given, a pattern, or a file of the contents."""
    pattern = Pattern((layout.mask * written,)) if isinstance(written, int) else written
    contents = read_words(path, layout, pattern.words if isinstance(pattern, Pattern) else ())
    words, notes = contents.numbers, contents.notes
    if isinstance(pattern, Pattern):
        expected = pattern.filled(words.size, layout.width)
    else:
        expected = read_written(pattern, layout)
        if expected.size != words.size:
            raise InputError(
                f"{path} has {words.size:,} words, but {pattern} has {expected.size:,}; "
                "both must hold the whole memory"
            )
    if contents.first:
        notes += (f"{path} starts at @{contents.first:x}, which is address 0 in the map",)
    _check_digits(path, contents, layout, expected)
    first, *others = np.bitwise_count(words[:_PROBE_WORDS] ^ expected[:_PROBE_WORDS]).tolist()
    is_name = contents.kind == "$readmemh" and f"{words[0]:x}"[0].isalpha()
    if is_name and first > 2 * max([1, *others]):
        notes += (f"{path} starts with {words[0]:x}, which is taken as a word and not a header",)
    dump = Dump(
        path=str(path),
        kind=contents.kind.removeprefix("$"),
        width=layout.width,
        written=written if isinstance(written, int) else str(written),
        expected=expected,
        wrong=words ^ expected,
        first_address=contents.first,
        notes=notes,
    )
    if isinstance(written, Pattern):
        _check_pattern_width(dump, max(written.words))
    _check_plausible(dump, words)
    return dump


def inverted_cells(dumps: list[Dump]) -> int:
    """How many cells read wrong both as 0 and as 1, which no stuck cell does."""
    return int(np.bitwise_count(_stuck_at(dumps, 0) & _stuck_at(dumps, 1)).sum())


def tested_shares(dumps: list[Dump]) -> tuple[float, float]:
    """The shares of the cells in which a fault would have shown, if stuck at 0 and at 1."""
    given_one, always_one = dumps[0].expected, dumps[0].expected
    for dump in dumps[1:]:
        given_one, always_one = given_one | dump.expected, always_one & dump.expected
    ones, never_zeros = (int(np.bitwise_count(each).sum()) for each in (given_one, always_one))
    cells = given_one.size * dumps[0].width
    return ones / cells, (cells - never_zeros) / cells


def map_from_dumps(dumps: list[Dump]) -> FaultMap:
    """Dumps of one memory. A cell that is wrong both ways is listed as stuck at 0."""
    first, *others = dumps
    for other in others:
        # Zeros in hex that is padded to as many digits as the word has bits look like binary.
        if {first.kind, other.kind} == {"readmemh", "readmemb"}:
            raise InputError(
                f"{first.path} looks like {first.kind}, but {other.path} like {other.kind}; save "
                f"both alike, and give {parameter('file_type')}"
            )
        if (other.wrong.size, other.first_address) != (first.wrong.size, first.first_address):
            raise InputError(
                f"{first.path} has {first.wrong.size:,} words from @{first.first_address:x}, but "
                f"{other.path} {other.wrong.size:,} from @{other.first_address:x}; "
                "both must be whole dumps of one memory"
            )
    stuck0, stuck1 = _stuck_at(dumps, 0), _stuck_at(dumps, 1)
    faulty = np.flatnonzero(stuck0 | stuck1)
    return FaultMap(
        depth=first.wrong.size,
        width=first.width,
        cells=stuck_cells(faulty, stuck0[faulty], stuck1[faulty], first.width),
        measured=tuple(value for value, share in enumerate(tested_shares(dumps)) if share),
    )


def stuck_cells(addresses: np.ndarray, stuck0: Words, stuck1: Words, width: int) -> np.ndarray:
    """A map's rows, from the bits of each word that read 0 and that read 1 against the writer."""
    if (faults := int(np.bitwise_count(stuck0 | stuck1).sum())) > MAX_MAP_FAULTS:
        raise InputError(
            f"the test shows {faults:,} faults, and a map holds {MAX_MAP_FAULTS:,}; "
            "test a part of the memory"
        )
    cells = [np.empty((0, 3), np.int64)]
    for stuck, masks in enumerate((stuck0, stuck1 & ~stuck0)):
        for low in range(0, width, MAX_WORD_BITS):
            part = ((masks >> low) & ((1 << MAX_WORD_BITS) - 1)).astype(np.uint64)
            places, part = addresses[part != 0], part[part != 0]
            for bit in range(min(width - low, MAX_WORD_BITS)):
                found = places[((part >> bit) & 1) == 1]
                cells.append(np.column_stack(np.broadcast_arrays(found, low + bit, stuck)))
    return np.vstack(cells)


def _stuck_at(dumps: list[Dump], value: int) -> Words:
    masks = dumps[0].stuck_at(value)
    for dump in dumps[1:]:
        masks |= dump.stuck_at(value)
    return masks


def _check_digits(path: PathLike, contents: Contents, layout: DumpLayout, expected: Words) -> None:
    """Digits that a bare list of words lacks would pass for cells stuck at 0."""
    if not contents.digit_bits or not contents.radix or contents.width:
        return
    digit_bits, longest = contents.radix.bit_length() - 1, max(contents.digit_counts)
    digits = -(-layout.width // digit_bits)
    is_cut = int(expected.max()) >> contents.digit_bits
    is_padded = len(contents.digit_counts) == 1 and longest > 1 and not expected.any()
    is_joined = layout.width > MAX_WORD_BITS and contents.digit_bits >= 2 * layout.width
    if is_joined and not expected.any():
        raise InputError(
            f"{path} has words of {longest} digits, but {parameter('width', layout.width)} needs "
            f"{digits}; give {parameter('file_type', 'hex-line')} if a line holds several words"
        )
    if longest < digits and (is_cut or is_padded):
        raise InputError(
            f"{path} has words of {longest} digits, but {parameter('width', layout.width)} needs "
            f"{digits}; check {parameter('width')}, or give {parameter('byte_order')} if they are "
            "bytes"
        )
    is_short = ((contents.numbers ^ expected) >> (digit_bits * (digits - 1))) != 0
    is_short &= contents.numbers < contents.radix ** (digits - 1)
    if min(contents.digit_counts) < digits and is_short[-1] and is_short.sum() == 1:
        raise InputError(
            f"{path} ends inside a word; dump it again, or write that word's leading zeros"
        )


def _check_pattern_width(dump: Dump, largest: int) -> None:
    """Memory tests name a pattern by one byte, such as 55, and repeat it across the word."""
    named = 8 * -(-largest.bit_length() // 8)
    if not 0 < named < dump.width:
        return
    ones = int(np.bitwise_count(dump.wrong >> named).sum())
    if 4 * ones > dump.wrong.size * (dump.width - named):
        raise InputError(
            f"{dump.written} fills only {named} of {dump.width} bits, but {dump.path} has many "
            "ones above them; give the pattern's whole words, such as 5555 and not 55"
        )


def _check_plausible(dump: Dump, words: Words) -> None:
    is_mostly_wrong = 2 * dump.faults > words.size * dump.width
    if not isinstance(dump.written, int):
        if is_mostly_wrong:
            raise InputError(
                f"most cells in {dump.path} differ from {dump.written}; check what was written, "
                f"and {parameter('width')}"
            )
        return
    given = f"the dump after all {'ones' if dump.written else 'zeros'}"
    is_inverse = 4 * dump.faults > 3 * words.size * dump.width and np.ptp(words[:64]) == 0
    if not is_inverse and (sign := other_pattern(words, dump.wrong, dump.width)):
        raise OtherContents(f"{dump.path} is given as {given}, but {sign}")
    if is_mostly_wrong:
        raise OtherContents(
            f"most cells in {dump.path} read {1 - dump.written}, though it is given as {given}"
        )
