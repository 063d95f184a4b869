"""The memory that the words are kept in."""

from dataclasses import dataclass, replace

from memrecode.model.data.words import WordFormat
from memrecode.model.memory.faulty_memory import MAX_LANES
from memrecode.model.memory.known_macros import macro_of
from memrecode.model.memory.macros import MAX_READ_LATENCY, Macro
from memrecode.model.support.errors import (
    InputError,
    check_choice,
    check_integer,
    check_type,
    parameter,
)

USUAL_DEPTH = 1024
MAX_DEPTH = 1 << 20
MAX_ROW_BITS = 256
MAX_BANKS = 256
PORTS = ("1rw", "1rw1r")
REGISTERS = ("none", "read", "both")
RESETS = ("sync", "async-low")
BUSES = ("wishbone", "axi-lite")
BUS_BITS = 32
_BUS_ROWS = (32, 64, 128, 256)
_OF_ROWS = ("write_bits", "ports", "registers", "reset", "self_test", "bus")


@dataclass(frozen=True, kw_only=True)
class Memory:
    """The one description of a memory that its price, its Verilog and its faults all rest on.

    Args:
        row_bits: The data bits of a row, a multiple of the word's, up to 256. Word 0 is in the low
            bits. Without it, each word is protected alone, and there are no schemes across a row.
        rows: The number of rows, up to 2²⁰.
        depth: The number of words, in place of `rows`. The default is 1,024, or up to a row more.
        write_bits: The smallest piece of a row that is written alone. The default is the word, or
            a byte with a bus.
        lanes: Without `row_bits`, the number of words that are accessed at once, each through
            logic of its own.
        read_latency: The clocks from a read of the macro to its data, from 1 to 8.
        ports: "1rw", or "1rw1r" for a second port that only reads. This and the arguments below
            need `row_bits`.
        registers: "none", "read" to take the macro's data straight into flip-flops, or "both" to
            register what goes to the macro too.
        reset: "sync" for the port `rst`, or "async-low" for `rst_n`.
        self_test: Whether the wrapper has a March test. Spare rows imply it.
        bus: "wishbone" or "axi-lite" for a further block with that bus, 32 bits wide, or None.
        macro: The name of a known macro's module, or a file that describes one, for a further block
            of such macros. It gives the defaults of `row_bits`, `rows`, `read_latency` and `ports`.

    Raises:
        InputError: If a size is out of range, or contradicts another.
    """

    row_bits: int | None = None
    rows: int | None = None
    depth: int | None = None
    write_bits: int | None = None
    lanes: int = 1
    read_latency: int = 1
    ports: str = ""
    registers: str = "none"
    reset: str = "sync"
    self_test: bool = False
    bus: str | None = None
    macro: Macro | str | None = None

    def __post_init__(self) -> None:
        if self.macro is not None:
            self._take(macro_of(self.macro))
        if self.ports == "":
            object.__setattr__(self, "ports", PORTS[0])
        limits = {
            "row_bits": MAX_ROW_BITS,
            "rows": MAX_DEPTH,
            "depth": MAX_DEPTH * (MAX_ROW_BITS if self.row_bits else 1),
            "write_bits": MAX_ROW_BITS,
            "lanes": MAX_LANES,
            "read_latency": MAX_READ_LATENCY,
        }
        for name, limit in limits.items():
            if (size := getattr(self, name)) is not None or name in ("lanes", "read_latency"):
                check_integer(name, size, 1, limit)
                object.__setattr__(self, name, int(size))  # JSON takes no NumPy integer.
        for name, choices in (("ports", PORTS), ("registers", REGISTERS), ("reset", RESETS)):
            check_choice(name, getattr(self, name), choices)
        check_choice("bus", BUSES[0] if self.bus is None else self.bus, BUSES)
        check_type("self_test", self.self_test, bool, "True or False")
        if self.rows and self.depth:
            raise InputError(f"{_both('rows', 'depth')} both give the size; give only one")
        if self.row_bits is None:
            for name in _OF_ROWS:
                if getattr(self, name) != (PORTS[0] if name == "ports" else getattr(Memory, name)):
                    raise InputError(
                        f"{parameter(name)} needs {parameter('row_bits')}, which may be the "
                        "width of a single word"
                    )
            check_integer("depth", words := word_count(self), 1, MAX_DEPTH)
            if words % self.lanes:
                raise InputError(f"depth must be a multiple of lanes ({self.lanes}), not {words}")
        elif self.lanes > 1:
            raise InputError(f"{_both('row_bits', 'lanes')} both give a row's width; give only one")
        elif self.row_bits % (self.write_bits or 1):
            raise InputError(
                f"a row of {self.row_bits} bits cannot be written in pieces of {self.write_bits}"
            )
        if self.bus and self.row_bits not in _BUS_ROWS:
            raise InputError(
                f"a bus picks a row by its address's high bits, so it needs rows of 32, 64, 128 or "
                f"256 bits, not {self.row_bits}"
            )
        if self.bus and (self.write_bits or 8) > 8:
            raise InputError(
                f"a bus writes single bytes, so {parameter('write_bits')} must be 8 or less, not "
                f"{self.write_bits}"
            )

    def _take(self, macro: Macro) -> None:
        check_integer("read_latency", self.read_latency, 1, MAX_READ_LATENCY)
        if self.read_latency != 1:
            check_latency(macro, self.read_latency)
        if self.ports == PORTS[1] and not macro.has_second_port:
            raise InputError(
                f"{parameter('ports', PORTS[1])} needs a second port, which {macro.module} lacks"
            )
        if self.lanes != 1:
            raise InputError(f"{_both('macro', 'lanes')} both give a row's width; give only one")
        filled = {
            "macro": macro,
            "row_bits": min(macro.bits, MAX_ROW_BITS) if self.row_bits is None else self.row_bits,
            "read_latency": macro.read_latency,
            "ports": PORTS[macro.has_second_port] if self.ports == "" else self.ports,
        }
        for name, value in filled.items():
            object.__setattr__(self, name, value)


def check_latency(macro: Macro, clocks: int) -> None:
    if clocks != macro.read_latency:
        raise InputError(
            f"{parameter('read_latency')} is {clocks}, but {macro.module} takes "
            f"{macro.read_latency}; {parameter('registers')} adds clocks behind a macro"
        )


def lane_count(memory: Memory, word: WordFormat) -> int:
    """The words in a row."""
    if memory.row_bits is None:
        return memory.lanes
    if memory.row_bits % word.bits:
        raise InputError(
            f"a row of {memory.row_bits} bits is no multiple of the word's {word.bits} bits"
            + f"; give a {parameter('row_bits')} that is, for the macros to hold"
            * bool(memory.macro)
        )
    return memory.row_bits // word.bits


def row_count(memory: Memory, word: WordFormat) -> int:
    lanes = lane_count(memory, word)
    if memory.depth and memory.depth % lanes:
        raise InputError(f"a depth of {memory.depth:,} words is no multiple of a row's {lanes}")
    rows = memory.rows or -(-(memory.depth or USUAL_DEPTH) // lanes)
    if isinstance(macro := memory.macro, Macro):
        rows = rows if memory.rows or memory.depth else macro.rows
        if rows > MAX_BANKS * macro.rows:
            raise InputError(
                f"{rows:,} rows would stack more than {MAX_BANKS} of {macro.module}; "
                "choose a deeper macro"
            )
    return rows


def word_count(memory: Memory, word: WordFormat | None = None) -> int:
    """A memory with `row_bits` needs the `word`."""
    if word and memory.row_bits:
        return row_count(memory, word) * lane_count(memory, word)
    return memory.depth or (memory.rows * memory.lanes if memory.rows else USUAL_DEPTH)


def settled(memory: Memory, word: WordFormat) -> Memory:
    """A memory with `row_bits`, with its `rows` and its `write_bits` filled in for these words."""
    rows = row_count(memory, word)
    write_bits = memory.write_bits or (8 if memory.bus else word.bits)
    if write_bits % word.bits and word.bits % write_bits:
        raise InputError(f"a write of {write_bits} bits would straddle words of {word.bits} bits")
    return replace(memory, rows=rows, depth=None, write_bits=write_bits)


def _both(one: str, other: str) -> str:
    return f"{parameter(one)} and {parameter(other)}"
