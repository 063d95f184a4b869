"""The accesses of the self-test, and the clocks that they take."""

from typing import NamedTuple

from memrecode.model.families.rows.latency import port_latency
from memrecode.model.memory.description import Memory


class Operation(NamedTuple):
    """Writes `value` to each cell of a row, or reads the row and expects that.

    A stuck cell fails alike in every element, so that the `weight`s of its failures add up to zero.
    Those of a fault that depends on other rows do not.
    """

    is_write: bool
    value: int
    weight: int = 0


class Element(NamedTuple):
    """What is done to each row in turn."""

    operations: tuple[Operation, ...]
    falls: bool = False


def _write(value: int) -> tuple[Operation, ...]:
    return (Operation(True, value),)


def _reads(value: int, weight: int) -> tuple[Operation, ...]:
    """A read may give the right value and flip the cell, which the next write would hide."""
    return (Operation(False, value, weight),) * 2


MARCH = (
    # With the ones first, a cell that cannot fall fails alike whatever it held at power-up.
    Element(_write(1) + _write(0)),
    Element(_reads(0, 1) + _write(1)),
    Element(_reads(1, 1) + _write(0)),
    Element(_reads(0, 1) + _write(1), falls=True),
    Element(_reads(1, 1) + _write(0), falls=True),
    Element(_reads(0, 2)),
)
"""March C-, with an access in every clock."""
LOOK = Element(_write(0) + _reads(0, -4) + _write(1) + _reads(1, -2))
"""Shows a row's stuck cells of both polarities together. It visits the spare rows first."""


def sound_clocks(memory: Memory, spare_rows: int, write_clocks: int) -> int:
    """The clocks for which an idle wrapper is busy with a test and its clear, without faults."""
    rows, latency = memory.rows or 1, port_latency(memory)
    each = sum(len(element.operations) for element in (*MARCH, LOOK)) + latency + 1
    return 3 + (rows + spare_rows) * each + rows * write_clocks
