"""Random reads on a wrapper's second port, against a scoreboard, in every clock of its bench."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from memrecode.sim.bench import Checker
from memrecode.sim.benches.macro import UNKNOWN, Access, WrapperModel, present


class SecondPort:
    """Plays its user, and the macro's second port, which gives X for a row that is in change."""

    def __init__(
        self, dut: Any, check: Checker, model: WrapperModel, latency: int, noise: Callable[[], int]
    ) -> None:
        self.dut, self.check, self.model, self.latency = dut, check, model, latency
        self.random, self._noise = np.random.default_rng(3), noise
        self._write: Access | None = None
        """The first access of the write under way. Its cells are the row's old or new label."""
        self._has_stored = False
        self.rest()

    def rest(self) -> None:
        """Forget the reads under way."""
        memory = self.model.row.memory
        self.dut.rd_valid.value = 0
        self._requests: deque[Access | None] = deque([None] * (memory.registers == "both"))
        self._returns: deque[int] = deque([UNKNOWN] * memory.read_latency)
        self._responses: deque[int | None] = deque([None] * self.latency)

    def follow(self, write: Access | None) -> None:
        self._write, self._has_stored = write, False

    def drive(self, first: Access | None, other: int, reset: bool) -> None:
        """`first` is this clock's access on the first port. Half of the reads go to its row."""
        near = first or self._write
        address = near.address if near and self.random.integers(2) else other
        valid = bool(self.random.integers(4))
        self.dut.rd_valid.value, self.dut.rd_addr.value = int(valid), address
        present(self.dut.mem_rd_data, self._returns.popleft(), self._noise)
        self._has_stored |= bool(first and first.write)
        is_changing = self._write is not None and self._write.address == address
        cells = self._write.cells if self._write and is_changing else self.model.read(address).cells
        is_read = valid and not reset
        goes_on = is_read and not (is_changing and self._has_stored)
        self._requests.append(Access(False, address, cells) if goes_on else None)
        self._responses.append(cells if is_read else None)

    def observe(self, is_cleared: bool) -> int | None:
        """The cells that this clock's response is for. A reset may have `is_cleared` all."""
        request, response = self._requests.popleft(), self._responses.popleft()
        if is_cleared:
            request = response = None
        self.check.equal(self.dut.mem_rd_en.value, request is not None, "mem_rd_en")
        if request:
            self.check.equal(self.dut.mem_rd_addr.value, request.address, "mem_rd_addr")
        self._returns.append(request.cells if request else UNKNOWN)
        return response
