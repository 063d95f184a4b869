"""A memory macro as its Verilog module shows it: its size, its timing and its pins."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from memrecode.model.support.errors import (
    InputError,
    check_choice,
    check_integer,
    check_number,
)

MAX_MACRO_ROWS = 1 << 20
MAX_READ_LATENCY = 8
OUTPUTS = ("rdata", "rd_data")
_SIGNALS = ("clk", "en", "we", "re", "addr", "wdata", "wmask", "rd_en", "rd_addr", *OUTPUTS)
_NEEDED = ("clk", "we", "addr", "wdata", "rdata")
_MAX_BITS = 1024
_MAX_PINS = 256
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,127}")
_TIE = re.compile(r"(?:([1-9][0-9]{0,2})'([bdh]))?([0-9a-f]{1,256})", re.IGNORECASE)
_KEYWORDS = frozenset(
    """always and assign automatic begin buf bufif0 bufif1 case casex casez cell cmos config
    deassign default defparam design disable edge else end endcase endconfig endfunction endgenerate
    endmodule endprimitive endspecify endtable endtask event for force forever fork function
    generate genvar highz0 highz1 if ifnone incdir include initial inout input instance integer join
    large liblist library localparam macromodule medium module nand negedge nmos nor noshowcancelled
    not notif0 notif1 or output parameter pmos posedge primitive pull0 pull1 pulldown pullup
    pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release repeat rnmos rpmos rtran
    rtranif0 rtranif1 scalared showcancelled signed small specify specparam strong0 strong1 supply0
    supply1 table task time tran tranif0 tranif1 tri tri0 tri1 triand trior trireg unsigned use
    uwire vectored wait wand weak0 weak1 while wire wor xnor xor""".split()  # noqa: SIM905
)


class Pin(NamedTuple):
    """`signal` is one of the memory's, or "tie" for the constant `value`."""

    name: str
    signal: str
    bits: int = 1
    is_inverted: bool = False
    value: int = 0


@dataclass(frozen=True, kw_only=True)
class Macro:
    """The fields are the keys of a macro's file, which docs/macros.md explains.

    `pins` pairs each pin's name with what it carries, such as "~en" or "8'd0". Any
    other pin, such as one for power, is left open.
    """

    module: str
    rows: int
    bits: int
    pins: tuple[tuple[str, str], ...]
    mask_bits: int = 0
    read_latency: int = 1
    data_edge: str = "rising"
    cell_area: float | None = None
    defines: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_integer("the macro's rows", self.rows, 2, MAX_MACRO_ROWS)
        check_integer("the macro's bits", self.bits, 1, _MAX_BITS)
        check_integer("the macro's mask_bits", self.mask_bits, 0, self.bits)
        check_integer("the macro's read_latency", self.read_latency, 1, MAX_READ_LATENCY)
        check_integer("the macro's number of pins", len(self.pins), 1, _MAX_PINS)
        check_choice("the macro's data_edge", self.data_edge, ("rising", "falling"))
        if self.cell_area is not None:
            check_number("the macro's cell_area", self.cell_area, 1e-6, 1e6)
        if self.bits % self.grain:
            raise InputError(f"mask_bits must divide the {self.bits} bits, not be {self.grain}")
        names = [name for name, _ in self.pins]
        for name in (self.module, *names, *self.defines):
            if not _IDENTIFIER.fullmatch(name) or name in _KEYWORDS:
                raise InputError(f"{name[:130]!r} is not a usable Verilog identifier")
        if len(set(names)) < len(names):
            raise InputError(f"the pin {max(names, key=names.count)} is named twice")
        self._check_signals([pin.signal for pin in self.wiring])

    def _check_signals(self, signals: list[str]) -> None:
        second = ("rd_addr", "rd_data") * any(each.startswith("rd_") for each in signals)
        if missing := [each for each in (*_NEEDED, *second) if each not in signals]:
            raise InputError(f"no pin of {self.module} carries {' or '.join(missing)}")
        if twice := [each for each in OUTPUTS if signals.count(each) > 1]:
            raise InputError(f"only one pin can give {twice[0]}")
        if ("wmask" in signals) != bool(self.mask_bits):
            raise InputError("a pin for wmask and mask_bits go together; give both or neither")

    @property
    def grain(self) -> int:
        """The fewest cells that can be written alone."""
        return self.mask_bits or self.bits

    @property
    def address_bits(self) -> int:
        return (self.rows - 1).bit_length()

    @property
    def has_second_port(self) -> bool:
        return any(pin.signal == "rd_data" for pin in self.wiring)

    @property
    def wiring(self) -> list[Pin]:
        return [self._pin(name, carried) for name, carried in self.pins]

    def _pin(self, name: str, carried: str) -> Pin:
        widths = dict.fromkeys(("wdata", *OUTPUTS), self.bits) | {"wmask": self.bits // self.grain}
        widths |= dict.fromkeys(("addr", "rd_addr"), self.address_bits)
        text = "".join(carried.split()).lower()
        signal = text[1:] if text.startswith(("~", "!")) else text
        if signal in _SIGNALS:
            return Pin(name, signal, widths.get(signal, 1), signal != text)
        if tie := _TIE.fullmatch(text):
            bits, radix = int(tie[1] or 1), {"b": 2, "d": 10, "h": 16}[(tie[2] or "b").lower()]
            digits_fit = all(int(digit, 16) < radix for digit in tie[3])
            if digits_fit and not (value := int(tie[3], radix)) >> bits:
                return Pin(name, "tie", bits, value=value)
        raise InputError(
            f"the pin {name} cannot carry {carried[:40]!r}; give one of {', '.join(_SIGNALS)}, "
            "with ~ before it if it is active low, or a constant such as 1 or 8'd0"
        )
