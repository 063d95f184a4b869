"""What every cocotb bench is written with. It runs inside the simulator."""

import functools
import json
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, with_timeout

from memrecode.model.families.design_file import load_as_given
from memrecode.model.families.rows.scheme import Row
from memrecode.model.schemes.scheme import Scheme
from memrecode.rtl.export.options import DESIGN_FILE, BuildOptions, load_options
from memrecode.sim.runner import OUTCOMES_FILE, SETTINGS_FILE

CLOCK_NS = 10


class Checker:
    """Compares the hardware with the model, and counts the comparisons."""

    def __init__(self) -> None:
        self.vectors = 0

    def equal(self, actual: Any, expected: int, what: str) -> None:
        """`actual` is a number or a signal's value, in which an X or Z is a mismatch."""
        known = getattr(actual, "is_resolvable", True)
        if not known or int(actual) != expected:
            shown = hex(int(actual)) if known else str(actual)
            raise AssertionError(
                f"vector {self.vectors} ({what}) gives {shown}, but the model gives {expected:#x}"
            )
        self.vectors += 1


def require(condition: object, failure: str) -> None:
    """An `assert` that PYTHONOPTIMIZE cannot remove."""
    if not condition:
        raise AssertionError(failure)


def bench(cycles: int = 1_000_000) -> Callable[[Callable[..., Awaitable[None]]], Any]:
    """Make `async def name(dut, check)` a test that must check something in `cycles` clocks."""

    def decorate(body: Callable[..., Awaitable[None]]) -> Any:
        @functools.wraps(body)
        async def test(dut: Any) -> None:
            check = Checker()
            failure: str | None = "it was cut short"
            try:
                await with_timeout(body(dut, check), cycles * CLOCK_NS, "ns")
                require(check.vectors, "it checked no vector")
                failure = None
            except TimeoutError:
                failure = f"it stalled after vector {check.vectors}"
                raise
            except Exception as error:
                failure = str(error) or type(error).__name__
                raise
            finally:
                outcome = {"test": body.__name__, "vectors": check.vectors, "failure": failure}
                with Path(OUTCOMES_FILE).open("a") as outcomes:
                    outcomes.write(json.dumps(outcome) + "\n")

        return cocotb.test(test)

    return decorate


def settings() -> dict[str, Any]:
    """What the caller of `run_bench` passed."""
    return json.loads(Path(SETTINGS_FILE).read_text())


def built() -> tuple[Scheme, BuildOptions]:
    """The design and the options of the build under test."""
    return load_as_given(DESIGN_FILE), load_options(Path())


def built_row() -> Row:
    """The design under test, for a block that only a row's build has."""
    if not isinstance(row := built()[0], Row):
        raise AssertionError("the design is not one for whole rows")
    return row


async def clock(dut: Any, **inputs: int) -> None:
    """Set `inputs` and pass one rising edge. Returns at the falling edge, when all has settled."""
    for name, value in inputs.items():
        getattr(dut, name).value = int(value)
    await FallingEdge(dut.clk)


def set_reset(dut: Any, is_active: bool) -> None:
    if hasattr(dut, "rst_n"):
        dut.rst_n.value = int(not is_active)
    else:
        dut.rst.value = int(is_active)


async def start(dut: Any, **inputs: int) -> None:
    """Start the clock, and reset the block with `inputs` set."""
    Clock(dut.clk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
    if hasattr(dut, "test_start"):
        dut.test_start.value = 0
    set_reset(dut, True)
    await clock(dut, **inputs)
    await clock(dut)
    set_reset(dut, False)
