"""What a build needs besides the design, and the file that records it beside the Verilog."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec

from memrecode.model.families.rows.scheme import Row, in_memory
from memrecode.model.memory.description import Memory, lane_count, word_count
from memrecode.model.receiver.link.buffer import DEFAULT_DEPTH, check_depth
from memrecode.model.receiver.link.code import (
    UMTS_HALF_RATE,
    ConvolutionalCode,
    check_code,
    format_settings,
    octal,
)
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError, check_type, parameter
from memrecode.model.support.files import read_file
from memrecode.rtl.parts.cells import MemoryGeometry, check_read_latency
from memrecode.rtl.viterbi import geometry as viterbi

DESIGN_FILE = "design.json"
OPTIONS_FILE = "build.json"
_VERSION = 1
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,63}")


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    """What `rtl.build.build` needs to know besides the design: a name, and the blocks' sizes.

    The options from `code` to `llr_depth`, and the decoder's, matter only to a design for
    log-likelihood ratios (LLRs), which gets the blocks of a receiver. A `Row` has its sizes in its
    memory, so `depth`, `lanes` and `read_latency` must agree with that or keep their defaults.

    Attributes:
        name: The prefix of each module and file. It is a Verilog identifier of up to 64 characters.
        depth: The number of words in the two RAMs and in the wrapper's macro, up to 2²⁰. It must
            be a multiple of `lanes`.
        lanes: The number of words in a row of the two RAMs, from 1 to 16.
        code: The convolutional code that the Viterbi decoder decodes, with its frame format.
        acs: The decoder's number of add-compare-select units, a power of two from 4 up. None
            gives one for each state.
        llr_depth: The number of rows in each LLR memory, a power of two from 64 to 2¹⁸.
        read_latency: The clocks from a read of the wrapper's macro to its data, from 1 to 8.
        cost_registers: Whether each of the decoder's adders has a register for its branch cost.
            That is faster on an FPGA, and larger.
        mismatch_counter: Whether the decoder counts the LLRs that disagree with its bits.
        counters: Whether the wrapper of a verified writer has `retries` and `inexact_writes`.

    Raises:
        InputError: If an option is out of range.
    """

    name: str = "memrecode"
    depth: int = 1024
    lanes: int = 1
    code: ConvolutionalCode = UMTS_HALF_RATE
    acs: int | None = None
    llr_depth: int = DEFAULT_DEPTH
    read_latency: int = 1
    cost_registers: bool = True
    mismatch_counter: bool = False
    counters: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not _NAME.fullmatch(self.name):
            raise InputError(
                f"the name {self.name!r} is not a usable Verilog identifier; use up to 64 letters, "
                "digits and underscores, and do not start with a digit"
            )
        check_code(self.code)
        MemoryGeometry(cells=1, depth=self.depth, lanes=self.lanes)
        check_depth(self.llr_depth)
        check_read_latency(self.read_latency)
        for name in ("mismatch_counter", "counters"):
            check_type(name, getattr(self, name), bool, "True or False")
        acs = self.code.states if self.acs is None else self.acs
        viterbi.Geometry(self.code, viterbi.MIN_LLR_BITS, acs, self.cost_registers)
        for name in ("depth", "lanes", "acs", "llr_depth", "read_latency"):
            if (size := getattr(self, name)) is not None:  # JSON takes no NumPy integer.
                object.__setattr__(self, name, int(size))

    def module(self, block: str) -> str:
        """The name of a block's Verilog module, and of its file without the `.v`: `name_block`.

        Args:
            block: The kind of block, such as "wrapper" or "viterbi".
        """
        return f"{self.name}_{block}"


def sized(
    design: Scheme, options: BuildOptions, memory: Memory | None = None
) -> tuple[Scheme, BuildOptions]:
    """Both for `memory`, or for a row's own. A row's sizes then lie in the design alone."""
    if memory is not None:
        check_type("memory", memory, Memory, "a Memory, such as Memory(row_bits=64)")
        design = in_memory(design, memory)
    if not (memory := design.memory if isinstance(design, Row) else memory):
        return design, options
    sizes = {
        "depth": word_count(memory, design.word),
        "lanes": lane_count(memory, design.word),
        "read_latency": memory.read_latency,
    }
    defaults = {name: getattr(BuildOptions, name) for name in sizes}
    for name, size in sizes.items():
        if (given := getattr(options, name)) not in (size, defaults[name]):
            raise InputError(f"{parameter(name)} is {given:,}, but the memory has {size:,}")
    chosen: dict[str, Any] = defaults if design.has_rows else sizes
    return design, replace(options, **chosen)


def options_flags(options: BuildOptions, *, llr: bool) -> str:
    """The arguments with which `memrecode build` makes the same Verilog again."""
    flags = f"--name {options.name} --depth {options.depth} --lanes {options.lanes}"
    flags += f" --read-latency {options.read_latency}" if options.read_latency > 1 else ""
    flags += "" if options.counters else " --no-counters"
    if llr:
        flags += f" {code_flags(options.code)} --llr-depth {options.llr_depth}"
        flags += f" --acs {options.acs}" if options.acs else ""
        flags += "" if options.cost_registers else " --no-cost-registers"
        flags += " --mismatch-counter" if options.mismatch_counter else ""
    return flags


def code_flags(code: ConvolutionalCode) -> str:
    """The options of a command that stand for `code`."""
    settings = {"generators": octal(code.generators), **format_settings(code)}
    return " ".join(f"--{name} {value}" for name, value in settings.items())


def options_text(options: BuildOptions) -> str:
    record = {"version": _VERSION} | msgspec.to_builtins(options) | {"code": str(options.code)}
    return json.dumps(record, indent=2) + "\n"


def load_options(folder: Path) -> BuildOptions:
    path = folder / OPTIONS_FILE
    if not path.exists():
        raise InputError(
            f"{folder} holds no {OPTIONS_FILE}; name a folder that a build was written to"
        )
    content = read_file(path, limit=1 << 20)
    try:
        record = msgspec.convert(json.loads(content), dict)
        if (version := record.get("version")) != _VERSION:
            raise InputError(f"it has version {version!r}, and this memrecode reads {_VERSION}")
        code = ConvolutionalCode.from_octal(msgspec.convert(record.pop("code", None), str))
        return msgspec.convert(record | {"code": msgspec.to_builtins(code)}, BuildOptions)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not usable: {error}; build again") from None
