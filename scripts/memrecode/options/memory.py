"""The options that describe a memory's rows."""

from dataclasses import dataclass, fields, replace
from typing import Any

import click
from click.core import ParameterSource

from memrecode.model.families.rows.scheme import Row, check_spare_rows, in_memory
from memrecode.model.memory.description import (
    BUSES,
    PORTS,
    REGISTERS,
    RESETS,
    Memory,
    check_latency,
)
from memrecode.model.memory.known_macros import macro_of
from memrecode.model.schemes.scheme import Scheme
from memrecode.options.group import Topic, option, option_group
from memrecode.terminal.output import Output


@dataclass(frozen=True)
class MemoryOptions:
    row_bits: int | None = None
    rows: int | None = None
    write_bits: int | None = None
    ports: str | None = None
    registers: str | None = None
    reset: str | None = None
    self_test: bool = False
    bus: str | None = None
    macro: str | None = None
    spare_rows: int | None = None

    def memory(self, usual: Memory | None = None) -> Memory:
        """`usual`, with all that the command's options say of a memory. Some are a build's too."""
        context = click.get_current_context()
        given: dict[str, Any] = {
            each.name: context.params[each.name]
            for each in fields(Memory)
            if context.get_parameter_source(each.name) not in (None, ParameterSource.DEFAULT)
        }
        if "macro" in given:
            given["macro"] = macro_of(given["macro"])
            given.setdefault("read_latency", given["macro"].read_latency)
        macro = given.get("macro", usual and usual.macro)
        if macro and "read_latency" in given:  # To `Memory`, a latency of 1 is none given.
            check_latency(macro, given["read_latency"])
        resized: dict[str, Any] = (
            dict.fromkeys(("rows", "depth")) if given.keys() & {"rows", "depth"} else {}
        )
        return replace(usual, **resized | given) if usual else Memory(**given)

    def applied_to(self, design: Scheme) -> Scheme:
        """A row's design keeps its own memory as far as no option says otherwise."""
        memory = self.memory(design.memory if isinstance(design, Row) else None)
        design = in_memory(design, memory)
        if self.spare_rows is None or self.spare_rows == design.spares:
            return design
        check_spare_rows(self.spare_rows, memory)
        assert isinstance(design, Row)
        return replace(design, spare_rows=self.spare_rows, cost=None)


def warn_of_lanes(output: Output, memory: Memory) -> None:
    if memory.lanes > 1:
        output.warn(
            f"--lanes widens the two RAMs and prices {memory.lanes} copies of the logic, but the "
            "wrapper ignores it and holds one word in a row; --row-bits builds whole rows"
        )


_ROWS = (
    option(
        "--row-bits",
        type=int,
        help="Each row of the memory holds this many data bits, a multiple of the word's, up to "
        "256. Schemes then protect whole rows, and the wrapper takes a row at a time.",
    ),
    option(
        "--macro",
        metavar="NAME|FILE",
        help="Make the memory of this macro, and add the block PREFIX_top that holds them. Give a "
        "known macro's module (IHP SG13G2, sky130 OpenRAM, GF180, SB_SPRAM256KA), or a file that "
        "describes one. It sets the defaults of --row-bits, --rows, --read-latency and --ports.",
    ),
    Topic.HARDWARE.option(
        "--rows", type=int, help="The memory has this many rows, in place of --depth."
    ),
    Topic.HARDWARE.option(
        "--write-bits",
        type=int,
        help="The smallest piece of a row that is written alone has this many bits. "
        "[default: the word's, or 8 with --bus]",
    ),
)
_WRAPPER = (
    Topic.HARDWARE.option(
        "--spare-rows",
        type=int,
        help="A self-test puts spare rows in place of those that the scheme cannot save. A search "
        "may choose up to this many, and a build gives the design just this many. "
        "[default: 0, or the design's]",
    ),
    Topic.HARDWARE.option(
        "--ports",
        type=click.Choice(PORTS),
        help="With 1rw1r, the macro and the wrapper have a second port that only reads. "
        "[default: 1rw]",
    ),
    Topic.HARDWARE.option(
        "--registers",
        type=click.Choice(REGISTERS),
        help="With read, the macro's data goes straight into flip-flops. With both, what goes to "
        "the macro is registered too. [default: none]",
    ),
    Topic.HARDWARE.option(
        "--reset",
        type=click.Choice(RESETS),
        help="With async-low, the reset is the asynchronous port rst_n. [default: sync]",
    ),
    Topic.HARDWARE.option(
        "--self-test", is_flag=True, help="Add a March test of the macro's cells to the wrapper."
    ),
    Topic.HARDWARE.option(
        "--bus",
        type=click.Choice(BUSES),
        help="Add the block PREFIX_wishbone or PREFIX_axi_lite, for a bus of 32 bits.",
    ),
)

memory_options = option_group("rows", MemoryOptions, *_ROWS)
"""For the commands on which only the rows bear."""
wrapper_options = option_group("rows", MemoryOptions, *_ROWS, *_WRAPPER)
