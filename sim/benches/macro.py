"""A single-port macro with faulty cells, and the traffic that a wrapper must make of requests."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.writers import verified, write_verified
from memrecode.model.support.arrays import Ints


class Access(NamedTuple):
    """A write of `cells`, or a read that returns them."""

    write: bool
    address: int
    cells: int


Fault = Callable[[int, int], int]
"""Given an address and the cells that it holds, what a read returns."""


@dataclass
class WrapperModel:
    """The wrapper of `design` around a macro with the given `fault`."""

    design: Scheme
    fault: Fault
    rows: dict[int, int] = field(default_factory=dict)
    retries: int = 0
    inexact_writes: int = 0

    def read(self, address: int) -> Access:
        return Access(False, address, self.fault(address, self.rows[address]))

    def write(self, address: int, word: int) -> list[Access]:
        """The accesses of a write, in order."""
        accesses: list[Access] = []

        def store(label: int) -> None:
            self.rows[address] = label
            accesses.append(Access(True, address, label))

        def read_back(_: Ints, labels: Ints) -> Ints:
            store(labels.item())
            accesses.append(self.read(address))
            return np.array([accesses[-1].cells])

        if not (scheme := verified(self.design)):
            store(self.design.store(word).item())
            return accesses
        written = write_verified(scheme, np.array([word]), read_back)
        if written.rewritten:
            store(written.cells.item())
        self.retries += written.tries.item() - 1
        self.inexact_writes += written.inexact.item()
        return accesses
