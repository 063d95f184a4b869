"""The options that say which tester to build, and where to find a running one."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path

import click

from memrecode.boards.bitstream import Bitstream, build_bitstream
from memrecode.boards.board import Board, receiver_parameters
from memrecode.boards.catalog import find_board
from memrecode.boards.gateware.system import identity
from memrecode.boards.host.connection import Connection, open_port
from memrecode.boards.host.driver import Driver, SchemeDriver, driver_for
from memrecode.boards.link.baud import DEFAULT_BAUD
from memrecode.model.data.quantizer import Quantizer
from memrecode.model.families.design_file import load_design
from memrecode.model.families.rows.scheme import Row
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.tester.config import ReceiverParameters, TesterParameters
from memrecode.model.tester.scheme_tester import SchemeParameters
from memrecode.options.code import generators_option
from memrecode.options.group import option, option_group
from memrecode.options.memory import MemoryOptions
from memrecode.sim.virtual.board import VirtualBoard
from memrecode.terminal.output import Output

_VIRTUAL_BOARD = "ulx3s"
_SCHEME_CLOCK_MHZ = 25
"""The serial line sets the pace of a scheme's tester, and a wrapper has no pipeline."""

_baud_option = option(
    "--baud",
    default=DEFAULT_BAUD,
    help="Run the serial line at this many bits a second. `flash` fixes it in the tester.",
)
row_bits_option = option(
    "--row-bits",
    type=int,
    help="Put a word's design into each lane of rows with this many data bits, in up to 72 cells.",
)


def design_tester(
    output: Output, path: Path, row_bits: int | None, *, compact: bool
) -> SchemeParameters:
    """The tester of a design file, with a note of what it leaves out of a row's memory."""
    design = MemoryOptions(row_bits).applied_to(load_design(path))
    parameters = SchemeParameters(design, compact)
    if isinstance(design, Row) and isinstance(tested := parameters.scheme, Row):
        aside = [
            parameter(name)
            for name in (field.name for field in fields(design.memory))
            if name not in ("rows", "write_bits")
            and getattr(design.memory, name) != getattr(tested.memory, name)
        ]
        if aside:
            output.warn(
                f"the tester has a memory of its own, so the design's {', '.join(aside)} "
                f"{'are' if aside[1:] else 'is'} set aside"
            )
    return parameters


@dataclass(frozen=True)
class BitstreamOptions:
    name: str
    generators: ConvolutionalCode
    bits: int
    label_bits: int | None
    acs: int | None
    clock: float | None
    baud: int
    seed: int
    design: Path | None
    row_bits: int | None = None

    def build(self, output: Output, board: Board) -> Bitstream:
        parameters: TesterParameters = receiver_parameters(
            board, self.generators, bits=self.bits, label_bits=self.label_bits, acs=self.acs
        )
        clock = self.clock
        if self.design:
            if parameters != receiver_parameters(board):
                raise InputError("--design has no decoder and its own widths; drop those options")
            parameters = design_tester(output, self.design, self.row_bits, compact=board.compact)
            clock = min(board.clock_mhz, _SCHEME_CLOCK_MHZ) if clock is None else clock
        elif self.row_bits is not None:
            raise InputError("--row-bits goes with --design; the receiver's tester has no rows")
        return build_bitstream(
            board,
            parameters,
            clock=clock,
            baud=self.baud,
            seed=self.seed,
            progress=output.progress,
        )

    def run_options(self) -> str:
        """The options that `board run` must be given too, each after a space."""
        repeated = {
            "generators": (self.generators, UMTS_HALF_RATE),
            "bits": (self.bits, Quantizer.bits),
            "row-bits": (self.row_bits, None),
            "baud": (self.baud, DEFAULT_BAUD),
        }
        return "".join(
            f" --{name} {own}" for name, (own, usual) in repeated.items() if own != usual
        )


bitstream_options = option_group(
    "tester",
    BitstreamOptions,
    click.argument("name", metavar="BOARD"),
    option(
        "--design",
        type=Path,
        help="Build the tester of this design, for `board memory`, in place of the receiver's.",
    ),
    row_bits_option,
    generators_option,
    option(
        "--bits",
        default=Quantizer.bits,
        help="Quantize each log-likelihood ratio (LLR) to this many bits, from 3 to 8.",
    ),
    option("--label-bits", type=int, help="Store each LLR in this many cells. [default: --bits]"),
    option(
        "--acs",
        type=int,
        help="Give the Viterbi decoder this many add-compare-select units. [default: the board's]",
    ),
    option(
        "--clock",
        type=float,
        metavar="MHZ",
        help="Clock the tester at this rate. [default: the board's, and 25 at most with --design]",
    ),
    _baud_option,
    option("--seed", default=1, help="Start the placer from this random seed."),
)


@dataclass(frozen=True)
class PortOptions:
    port: str | None
    baud: int
    virtual: bool
    board: str | None
    check: bool

    def __post_init__(self) -> None:
        if self.virtual == (self.port is not None):
            raise InputError("give either --port PORT (see `memrecode board list`) or --virtual")
        if self.board and not self.virtual:
            raise InputError("--board goes with --virtual; a real board describes itself")

    def virtual_board(self) -> Board:
        return find_board(self.board or _VIRTUAL_BOARD)

    def virtual_parameters(
        self, code: ConvolutionalCode, design: Scheme
    ) -> ReceiverParameters | None:
        """The receiver's tester to simulate for `design`, or None for a real board."""
        if not self.virtual:
            return None
        board = self.virtual_board()
        return receiver_parameters(board, code, bits=design.word.bits, label_bits=design.cells)

    @contextmanager
    def connect(
        self, output: Output, virtual_parameters: ReceiverParameters | None
    ) -> Iterator[Driver]:
        with self._connection(output, virtual_parameters) as connection:
            driver = Driver(connection)
            self._introduce(output, driver.parameters)
            yield driver

    @contextmanager
    def connect_memory(
        self, output: Output, parameters: SchemeParameters
    ) -> Iterator[SchemeDriver | Driver]:
        with self._connection(output, parameters if self.virtual else None) as connection:
            driver = driver_for(connection, parameters.scheme)
            self._introduce(output, driver.parameters)
            yield driver

    @contextmanager
    def _connection(
        self, output: Output, virtual_parameters: TesterParameters | None
    ) -> Iterator[Connection]:
        with ExitStack() as stack:
            if virtual_parameters:
                board = stack.enter_context(VirtualBoard.of(virtual_parameters, output.progress))
                connection = board.connection()
            else:
                output.progress(f"Identifying the board on {self.port}", None)
                connection = Connection(open_port(str(self.port), self.baud))
            yield stack.enter_context(closing(connection))

    def _introduce(self, output: Output, parameters: TesterParameters) -> None:
        output.say(f"{'Virtual board' if self.virtual else f'Board on {self.port}'}: {parameters}")


def tester_record(parameters: TesterParameters) -> dict[str, object]:
    """The tester as JSON. A scheme's tester has no decoder, and so no code."""
    code = acs = None
    if isinstance(parameters, ReceiverParameters):
        code, bits, acs = str(parameters.code), parameters.llr_bits, parameters.acs
    else:
        assert isinstance(parameters, SchemeParameters)
        bits = parameters.scheme.word.bits
    return {
        "identity": f"{identity(parameters):016x}",
        "code": code,
        "bits": bits,
        "label_bits": parameters.cells,
        "acs": acs,
    }


port_options = option_group(
    "place",
    PortOptions,
    option(
        "--port", metavar="PORT", help="Use the board on this serial port, such as /dev/ttyUSB1."
    ),
    _baud_option,
    option(
        "--virtual", is_flag=True, help="Simulate a board's logic, in place of using a real board."
    ),
    option(
        "--board",
        metavar="BOARD",
        help=f"With --virtual, simulate this board. [default: {_VIRTUAL_BOARD}]",
    ),
    option(
        "--check",
        is_flag=True,
        help="Fail unless the reference model gives exactly the same results.",
    ),
)
