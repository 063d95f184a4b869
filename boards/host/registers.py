"""What the drivers of all testers do with their registers."""

import time
from collections.abc import Callable, Iterable
from typing import Self

import numpy as np
from amaranth.lib import data

from memrecode.boards.host.connection import Connection
from memrecode.boards.link.protocol import DATA_BITS, VERSION
from memrecode.boards.link.registers import (
    IDENTITY_WORDS,
    MAGIC,
    MODE,
    STATUS,
    Register,
    faults_layout,
    value_of,
    words_of,
)
from memrecode.model.support.errors import ToolError, parameter
from memrecode.model.tester.config import ChipSetup, TesterParameters

Writes = list[tuple[int, int]]
_POLL_SECONDS = 0.002, 0.02
_MAX_REPEATS = 1000
"""Polls with no new frame begun. They last over a million clocks, even on a simulated board."""


class RegisterDriver:
    """A tester with these `parameters` at the other end of `connection`."""

    def __init__(self, connection: Connection, parameters: TesterParameters) -> None:
        self.connection, self.parameters = connection, parameters
        self._loaded: dict[Register, object] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.connection.close()

    def _wait(self) -> None:
        pause, longest_pause = _POLL_SECONDS
        countdown, repeats = None, 0
        while (status := STATUS.from_bits(self._read(Register.STATUS, 1)[0])).busy:
            repeats = repeats + 1 if status.countdown == countdown else 0
            if repeats == _MAX_REPEATS:
                raise ToolError(
                    f"the tester on {self.connection.name} hangs; check the board's supply, "
                    f"or build it with a lower {parameter('clock')}"
                )
            countdown = status.countdown
            time.sleep(pause)
            pause = min(2 * pause, longest_pause)

    def _set_faults(self, setup: ChipSetup, **mode: bool) -> None:
        """End any run, and load the memory's faults."""
        flags = MODE.const(mode | {"use_map": setup.fault_map is not None}).as_bits()
        self._write([(Register.MODE, flags), (Register.RESET, 0), *self._fault_writes(setup)])
        if setup.fault_map:
            self._load(Register.FAULT_MAP, setup.fault_map, lambda: self._map_writes(setup))

    def _load(self, register: Register, content: object, writes: Callable[[], Writes]) -> None:
        """Fill a table, unless it holds `content` already."""
        if self._loaded.pop(register, None) != content:
            self._write(writes())
        self._loaded[register] = content

    def _fault_writes(self, setup: ChipSetup) -> Writes:
        loads, bits = self._column_faults(setup), faults_layout(self.parameters).size
        return [
            write
            for column, value in enumerate(loads)
            if column == 0 or value != loads[column - 1]
            for write in wide_writes(Register.FAULTS + column, value, bits)
        ]

    def _column_faults(self, setup: ChipSetup) -> list[int]:
        layout = faults_layout(self.parameters)
        rates = setup.rounded_faults(self.parameters).rates(self.parameters.cells)
        columns = np.ldexp(rates, self.parameters.rate_bits).astype(np.int64).T.tolist()
        return [packed(layout, [setup.seed, *thresholds]) for thresholds in columns]

    def _map_writes(self, setup: ChipSetup) -> Writes:
        cells, fault_map = self.parameters.cells, setup.filled_map(self.parameters)
        assert fault_map
        entries = [0] * fault_map.depth
        for address, bit, value in fault_map.cells.tolist():
            entries[address] |= ((value << cells) | 1) << bit
        return array_writes(Register.FAULT_MAP, entries, 2 * cells)

    def _write(self, writes: Writes) -> None:
        # After a failure the board may have been restarted, and its tables lost.
        loaded, self._loaded = self._loaded, {}
        self.connection.write(writes)
        self._loaded = loaded

    def _read(self, start: int, count: int) -> list[int]:
        return self.connection.read(range(start, start + count))


def packed(layout: data.StructLayout, values: Iterable[int]) -> int:
    """The first `values` in the fields of `layout`."""
    return int(layout.const(dict(zip(layout.members, values, strict=False))).as_bits())


def wide_writes(address: int, value: int, bits: int) -> Writes:
    lowest, *upper = words_of(value, -(-bits // DATA_BITS))
    return [*((Register.STAGE, word) for word in reversed(upper)), (address, lowest)]


def array_writes(start: int, values: Iterable[int], bits: int) -> Writes:
    return [
        write for at, value in enumerate(values, start) for write in wide_writes(at, value, bits)
    ]


def read_identity(connection: Connection) -> int | None:
    """The hash of the tester's logic, or None if the board is no tester of this protocol."""
    magic, version, *words = connection.read(range(Register.DESCRIPTION, 2 + IDENTITY_WORDS))
    return value_of(words) if (magic, version) == (MAGIC, VERSION) else None
