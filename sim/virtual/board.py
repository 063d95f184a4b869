"""A board with no hardware. The host cannot tell its port from a USB-serial adapter's."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Self

from memrecode.boards.gateware.system import System
from memrecode.boards.host.connection import Connection, open_port
from memrecode.boards.host.driver import Driver
from memrecode.boards.link.baud import MIN_CLOCKS_PER_BIT
from memrecode.model.support.errors import ToolError
from memrecode.model.support.progress import Progress, silent
from memrecode.model.tester.config import TesterParameters
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.verilator import compile_program

TOP = "virtual_board"
_TIMEOUT = 2.0
"""A simulation on a busy machine is slow to answer, and its line loses nothing."""
_BAUD = 115_200
"""A pseudo-terminal ignores its rate, but on macOS it refuses any that termios has no name for."""


def _check_system() -> None:
    if not hasattr(os, "openpty"):
        raise ToolError(
            "the virtual board needs a pseudo-terminal, which this system lacks; "
            "on Windows, run memrecode in the Windows Subsystem for Linux"
        )


def compile_board(
    sources: Mapping[str, str], arguments: Sequence[str] = (), **options: str
) -> Path:
    """The program around the Verilog module `TOP`, which has `System`'s ports."""
    harness = files(__package__).joinpath("harness.cpp").read_text()
    return compile_program({**sources, "harness.cpp": harness}, TOP, arguments=arguments, **options)


class VirtualBoard:
    """Runs `program` behind the pseudo-terminal `port`, until it is closed as if unplugged.

    The host's bits last `clocks_per_bit`, whatever baud rate it asks for. Once the board is closed,
    `busy_clocks` holds the time that its runs took.
    """

    def __init__(self, program: Path, clocks_per_bit: float = MIN_CLOCKS_PER_BIT) -> None:
        _check_system()
        import tty  # Windows has none.

        master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self.program, self.busy_clocks = program, 0
        # The program ends when this pipe closes, so it cannot outlive us, even if we are killed.
        lifeline, self._lifeline = os.pipe()
        try:
            self._process = subprocess.Popen(
                [program, str(clocks_per_bit), str(lifeline)],
                stdin=master,
                stdout=subprocess.PIPE,
                pass_fds=[lifeline],
                start_new_session=True,
            )
        finally:
            os.close(master)
            os.close(lifeline)

    @classmethod
    def of(cls, parameters: TesterParameters, progress: Progress = silent) -> Self:
        """A tester with these `parameters`, at the fastest baud rate that its UART allows."""
        _check_system()
        progress("Compiling the virtual board", None)
        return cls(
            compile_board({f"{TOP}.v": verilog(System(parameters, MIN_CLOCKS_PER_BIT), TOP)})
        )

    def connection(self) -> Connection:
        return Connection(open_port(self.port, _BAUD), timeout=_TIMEOUT)

    def driver(self) -> Driver:
        return Driver(self.connection())

    def close(self) -> None:
        if self._process.returncode is None:
            os.close(self._lifeline)
            self.busy_clocks = int(self._process.communicate()[0] or 0)
            os.close(self._slave)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
