"""The options that name the results of memory tests: dumps or logs, at one voltage or several."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple, TypeVar

import click

from memrecode.model.files.chips.dump_file import DUMP_TYPES, DumpLayout
from memrecode.model.files.chips.dumps import Dump, OtherContents, map_from_dumps, read_dump
from memrecode.model.files.chips.log_lines import LOG_NOISE
from memrecode.model.files.chips.patterns import Pattern
from memrecode.model.files.chips.tester_log import LogLayout, read_tester_log
from memrecode.model.files.streams.options import BYTE_ORDERS
from memrecode.model.files.text.file import RADIXES, TextFile
from memrecode.model.files.text.words import digits_of
from memrecode.model.memory.fault_map import MAX_MAP_WIDTH, FaultMap
from memrecode.model.memory.voltage_dumps import check_voltages
from memrecode.model.support.errors import InputError, check_integer
from memrecode.options.group import Decorator, Topic, option, option_group
from memrecode.options.numbers import NumberList
from memrecode.terminal.map_summary import dump_notes

_T = TypeVar("_T")
_Dumps = list[tuple[Path, int | Pattern | Path]]
"""Each dump, with what was written before it."""


class Findings(NamedTuple):
    """What the tests at one voltage show. A log has no `dumps`."""

    dumps: list[Dump]
    fault_map: FaultMap
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class MemoryTests(DumpLayout):
    voltage: tuple[tuple[float, ...], ...]
    ones: tuple[Path, ...]
    zeros: tuple[Path, ...]
    dump: tuple[Path, ...]
    pattern: tuple[str, ...]
    written: tuple[Path, ...]
    log: tuple[Path, ...]
    depth: int | None
    base: str | None
    row_bits: int | None

    def __post_init__(self) -> None:
        if self.row_bits is not None:
            check_integer("--row-bits", self.row_bits, 1, MAX_MAP_WIDTH)
        if self.width is None:
            if self.row_bits is None:
                raise click.UsageError("Missing option '--width'.")
            object.__setattr__(self, "width", self.row_bits)
        super().__post_init__()
        if (self.row_bits or 0) > self.width:
            raise InputError(
                f"--row-bits {self.row_bits} does not fit --width {self.width}, which counts all "
                "the cells of a row"
            )

    @property
    def volts(self) -> list[float]:
        return [each for listed in self.voltage for each in listed]

    def by_voltage(self) -> Sequence[Path | _Dumps]:
        """The log or the dumps of each voltage, in order. What was written may be said once."""
        if self.volts:
            check_voltages(self.volts)
        count = len(self.volts) or 1
        patterns = [Pattern.parse(each, self.width) for each in self.pattern]
        self._check_kinds(count)
        each = len(self.dump) // count

        def part(given: Sequence[_T], place: int, size: int = each or 1) -> Sequence[_T]:
            return given[place * size :][:size] if len(given) == count * size else given

        return self.log or [
            _paired(
                self.ones[at] if self.ones else None,
                self.zeros[at] if self.zeros else None,
                part(self.dump, at),
                [*part(patterns, at), *part(self.written, at)],
            )
            for at in range(count)
        ]

    def read(self, taken: Path | _Dumps) -> Findings:
        """Read one entry of `by_voltage`."""
        if isinstance(taken, Path):
            log = TextFile(taken, without=LOG_NOISE)
            return Findings([], *read_tester_log(log, self._log_layout()))
        layout = DumpLayout(**{each.name: getattr(self, each.name) for each in fields(DumpLayout)})
        try:
            dumps = [read_dump(path, layout, written=contents) for path, contents in taken]
        except OtherContents as error:
            raise InputError(
                f"{error}; check --ones, --zeros and --width, or give it as --dump, and say what "
                "was written with --pattern WORDS or --written FILE"
            ) from None
        return Findings(dumps, map_from_dumps(dumps), dump_notes(dumps, for_curve=bool(self.volts)))

    def _check_kinds(self, count: int) -> None:
        has_dumps = bool(self.ones or self.zeros or self.dump)
        if self.log and (has_dumps or self.pattern or self.written):
            raise InputError("give dumps or --log, not both")
        if not self.log and not has_dumps:
            raise InputError(
                "no dump is given; give --ones DUMP, --zeros DUMP or both, or --log FILE"
            )
        if self.pattern and self.written:
            raise InputError("give --pattern or --written, not both")
        if not self.log and (self.depth is not None or self.base is not None):
            raise InputError(
                "--depth and --base are for --log, and a dump shows its size; drop them"
            )
        for flag, given in {"--ones": self.ones, "--zeros": self.zeros, "--log": self.log}.items():
            if len(given) not in (0, count):
                raise InputError(
                    f"give one --voltage for each {flag}, and one {flag} for each --voltage"
                )
        if len(self.dump) % count:
            raise InputError(
                f"{len(self.dump)} dumps do not divide among {count} voltages; "
                "give as many for each"
            )

    def _log_layout(self) -> LogLayout:
        if self.file_type or self.byte_order or self.column or self.clock:
            raise InputError("--file-type, --byte-order, --column and --clock are not for --log")
        if self.depth is None:
            raise InputError(
                "a log does not show the memory's size, which rates need; give --depth"
            )
        if not (digits := digits_of(self.base or "0", 16)):
            raise InputError(f"--base must be a hex address such as 0x20000000, not {self.base!r}")
        return LogLayout(
            depth=self.depth,
            width=self.width,
            radix=self.radix,
            base=int(digits, 16),
            word_bytes=self.word_bytes,
        )


def _paired(
    ones: Path | None, zeros: Path | None, dumps: Sequence[Path], contents: list[Pattern | Path]
) -> _Dumps:
    solid = [(path, bit) for path, bit in ((ones, 1), (zeros, 0)) if path]
    # What is said to be written can only be meant for the one dump that there is.
    if not dumps and len(solid) == len(contents) == 1:
        return [(solid[0][0], contents[0])]
    if len(dumps) != len(contents):
        raise InputError("give one --pattern or one --written for each --dump, in the same order")
    return [*solid, *zip(dumps, contents, strict=True)]


def _files(flag: str, metavar: str, help: str) -> Decorator:
    return option(flag, type=Path, metavar=metavar, multiple=True, help=help)


memory_test_options = option_group(
    "tests",
    MemoryTests,
    option(
        "--width",
        type=int,
        metavar="W",
        help=f"A word, or a row of several, has W cells, up to {MAX_MAP_WIDTH:,}.",
    ),
    option(
        "--row-bits",
        type=int,
        help="A row has N data bits. This is the width unless --width is given.",
    ),
    _files("--ones", "DUMP", "The memory returned this after all ones were written."),
    _files("--zeros", "DUMP", "The memory returned this after all zeros were written."),
    _files("--dump", "DUMP", "The memory returned this after a --pattern or a --written file."),
    option(
        "--pattern",
        metavar="WORDS",
        multiple=True,
        help="These hex words, such as 55,aa, were written over and over before a --dump.",
    ),
    _files("--written", "FILE", "This file's words were written before a --dump."),
    _files("--log", "FILE", "Read a memory tester's list of failures instead of dumps."),
    option("--depth", type=int, help="The memory of a --log has N words."),
    option("--base", metavar="HEX", help="A --log gives the first word this address. [default: 0]"),
    option(
        "--voltage",
        type=NumberList("voltages"),
        metavar="V[,V…]",
        multiple=True,
        help="The dumps or logs were taken at these supply voltages, in order. The result is then "
        "a curve instead of a map.",
    ),
    Topic.READING.option(
        "--file-type",
        type=click.Choice(DUMP_TYPES),
        help="Read all dumps as this type. [default: the type that each one's content shows]",
    ),
    Topic.READING.option(
        "--radix",
        type=click.Choice(RADIXES),
        help="Read numbers in this base where a file states none.",
    ),
    Topic.READING.option(
        "--byte-order",
        type=click.Choice(BYTE_ORDERS),
        help="Join a dump's bytes into words in this order. [default: little, for raw bytes]",
    ),
    Topic.READING.option(
        "--word-bytes",
        type=int,
        help="A word takes N of a dump's bytes, or N of a listing's or log's addresses.",
    ),
    Topic.READING.option(
        "--column", "--tensor", metavar="NAME", help="Read this probe, signal or C array."
    ),
    Topic.READING.option(
        "--clock", metavar="SIGNAL", help="Sample a waveform at the rising edges of this signal."
    ),
)
