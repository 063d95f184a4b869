"""Driving the ports of `ram` and `faulty_ram`, with the model following each clock."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from memrecode.model.memory.faulty_memory import FaultyMemory, map_masks
from memrecode.model.support.arrays import Ints
from memrecode.rtl.parts.cells import MemoryGeometry
from memrecode.sim.bench import Checker, built, clock, start
from memrecode.sim.benches.vectors import pack
from memrecode.sim.stimuli import labels_to_try, top_bits_to_try, words_to_try

_ROWS_VISITED = 48
_SAMPLED = 256


class MemoryDriver:
    """Issues writes, reads and fault settings, and checks every `rd_data` against the model."""

    def __init__(self, dut: Any, check: Checker) -> None:
        self.dut, self.check = dut, check
        self.design, options = built()
        self.geometry = MemoryGeometry(
            cells=self.design.cells, depth=options.depth, lanes=options.lanes
        )
        self.random = np.random.default_rng(1)
        self.rows = self._rows_to_visit()
        self.contents: dict[int, Ints] = {}
        self.reference, self._seed, self._reads = self.memory(), 0, 0
        # The reference model is quick only on arrays, so reads are compared in batches.
        self._last_read: tuple[int, int, Ints] | None = None
        self._seen: list[tuple[int, int, Ints, Any]] = []

    def memory(self, **faults: Any) -> FaultyMemory:
        return FaultyMemory(cells=self.design.cells, lanes=self.geometry.lanes, **faults)

    @classmethod
    async def started(cls, dut: Any, check: Checker) -> "MemoryDriver":
        memory = cls(dut, check)
        inputs = ["wr_en", "rd_en"]
        if hasattr(dut, "fault_load"):
            inputs += memory.geometry.fault_ports()
        await start(dut, **dict.fromkeys(inputs, 0))
        return memory

    async def access(
        self,
        *,
        write: int | None = None,
        words: Ints | None = None,
        lanes: int = -1,
        read: int | None = None,
    ) -> None:
        """One clock that writes `words` to the `lanes` (a mask) of a row, reads a row, or both."""
        count = self.geometry.lanes
        words = self.random_words() if words is None else words
        await clock(
            self.dut,
            wr_en=0 if write is None else lanes & ((1 << count) - 1),
            wr_addr=self.random_row() if write is None else write,
            wr_data=pack(words, self.design.word.bits),
            rd_en=read is not None,
            rd_addr=self.random_row() if read is None else read,
        )
        if read is not None:
            self._last_read = (read, self._reads, self.contents[read])
            self._reads += 1
        if self._last_read:
            self._seen.append((*self._last_read, self.dut.rd_data.value))
        if write is not None:
            enabled = lanes >> np.arange(count) & 1
            earlier = self.contents.get(write, 0)
            self.contents[write] = np.where(enabled, self.design.store(words), earlier)

    def compare(self) -> None:
        """Check all that was seen on `rd_data` since the last call."""
        seen, self._seen, self._last_read = self._seen, [], None
        if not seen:
            return
        rows, reads, stored, shown = zip(*seen, strict=True)
        cells = self.reference.read(
            stored, self.addresses(rows), seed=self._seed, reads=np.array(reads)[:, None]
        )
        for row, held, words, actual in zip(
            rows, stored, self.design.load(cells), shown, strict=True
        ):
            what = f"a read of row {row}, which holds {pack(held, self.design.cells):#x}"
            self.check.equal(actual, pack(words, self.design.word.bits), what)

    async def random_traffic(self, clocks: int) -> None:
        """Writes of some lanes, reads, idle clocks, and reads of the row being written."""
        for row in self.rows:
            await self.access(write=row)
        for _ in range(clocks):
            write, lanes = self.random_row(), int(self.random.integers(1 << self.geometry.lanes))
            read = (None, write, self.random_row(), self.random_row())[self.random.integers(4)]
            await self.access(write=write, lanes=lanes, read=read)
        self.compare()

    async def load_faults(self, reference: FaultyMemory, seed: int) -> None:
        """Set the hardware up as `reference`, with one load for each column's set of rates."""
        self.compare()
        await clock(self.dut, wr_en=0, rd_en=0)
        for rates in np.unique(reference.thresholds, axis=1).T:
            await clock(
                self.dut,
                fault_load=1,
                fault_seed=seed,
                fault_use_map=reference.fault_map is not None,
                fault_keep=pack((rates != reference.thresholds.T).any(axis=1), 1),
                **dict(zip(("fault_stuck0", "fault_stuck1", "fault_flip"), rates, strict=True)),
            )
        # The settings must have been stored, so take them away.
        await clock(self.dut, fault_load=0, fault_seed=0, fault_stuck0=0, fault_stuck1=0)
        await clock(self.dut, fault_flip=0, fault_use_map=0)
        if reference.fault_map:
            masks = map_masks(reference.fault_map, self.addresses(self.rows))
            for row, stuck, ones in zip(self.rows, *masks, strict=True):
                await clock(
                    self.dut,
                    map_wr_en=1,
                    map_addr=row,
                    map_stuck=pack(stuck, self.design.cells),
                    map_value=pack(ones | ~stuck & self.random_cells(), self.design.cells),
                )
            self.dut.map_wr_en.value = 0
        self.reference, self._seed, self._reads = reference, seed, 0

    async def reset(self) -> None:
        self.compare()
        await clock(self.dut, rst=1, wr_en=0, rd_en=0)
        self.dut.rst.value = 0
        self.reference = self.memory()

    def in_every_lane(self, *, labels: bool = False) -> Iterator[tuple[int, Ints]]:
        """Rows and their words or `labels`, such that each lane sees every entry of a table."""
        values = labels_to_try(self.design) if labels else words_to_try(self.design)
        top_bits = top_bits_to_try(self.design, labels=labels)
        if values.size > 2 << top_bits:
            # The codec's own benches try more. Here each entry twice is enough, and a sample.
            low_bits = (self.design.cells if labels else self.design.word.bits) - top_bits
            upper = np.arange(2 << top_bits) >> 1 << low_bits
            upper |= self.random.integers(1 << low_bits, size=upper.size)
            values = np.append(upper, self.random.choice(values, _SAMPLED))
        for index in range(values.size):
            lanes = np.take(values, index + 3 * np.arange(self.geometry.lanes), mode="wrap")
            yield self.rows[index % len(self.rows)], lanes

    def addresses(self, rows: Any) -> Ints:
        return np.array(rows)[:, None] * self.geometry.lanes + np.arange(self.geometry.lanes)

    def random_words(self) -> Ints:
        return self.random.integers(1 << self.design.word.bits, size=self.geometry.lanes)

    def random_cells(self) -> Ints:
        return self.random.integers(1 << self.design.cells, size=self.geometry.lanes)

    def random_row(self) -> int:
        return self.rows[self.random.integers(len(self.rows))]

    def _rows_to_visit(self) -> list[int]:
        """Both ends, a row for each address bit, and random ones."""
        count = self.geometry.rows
        single_bits = [1 << bit for bit in range((count - 1).bit_length())]
        scattered = self.random.integers(count, size=_ROWS_VISITED).tolist()
        return sorted({0, count - 1, *single_bits, *scattered})
