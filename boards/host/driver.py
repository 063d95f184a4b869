"""The host driver: running experiments on a tester, and using its memory directly."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Self

import numpy as np
from amaranth.lib import data
from numpy.typing import ArrayLike

from boards.gateware.generators import noise_entry
from boards.gateware.system import identity
from boards.host.connection import Connection, open_port
from boards.protocol import DATA_BITS, DEFAULT_BAUD, VERSION
from boards.registers import (
    COUNTER_WORDS,
    COUNTERS,
    DESCRIPTION_WORDS,
    MAGIC,
    MODE,
    STATUS,
    Description,
    Register,
    faults_layout,
    value_of,
    words_of,
)
from model.arrays import Ints
from model.ber.counts import Counts
from model.errors import InputError, ToolError
from model.faults.memory import map_masks
from model.progress import Progress, silent
from model.tester.config import MAX_FRAMES, MemorySetup, Run, Shape
from model.tester.generators import PRBS_BITS
from model.tester.noise import NoiseTable

Writes = list[tuple[int, int]]
_POLL_SECONDS = 0.002, 0.02
_MAX_REPEATS = 1000
"""Polls with no new frame begun. They last over a million clocks, even on a simulated board."""


class Driver:
    """The tester at the other end of `connection`, which must be this memrecode's.

    `shape` is what it says of itself. Nothing that an earlier host left on it has any effect.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._loaded: dict[Register, object] = {}
        try:
            self.shape = self._identify()
        except BaseException:
            connection.close()
            raise

    @classmethod
    def open(cls, port: str, baud: int = DEFAULT_BAUD) -> Self:
        return cls(Connection(open_port(port, baud)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.connection.close()

    def run(self, run: Run) -> Counts:
        """Carry out `run`, and wait for its counts."""
        run.check_fits(self.shape)
        table = NoiseTable.of(run.channel, self.shape)
        coded, erased = run.experiment == "conv", run.experiment == "none"
        self._set_up(run.memory, coded=coded, erase_second=erased, redraw=run.redraw)
        self._load(Register.NOISE_TABLE, run.channel, lambda: self._noise_writes(table))
        self._write(
            [
                (Register.DELTA, table.delta),
                (Register.FRAME_BITS, run.frame_bits),
                *_wide(Register.DATA_SEED, run.data_seed, PRBS_BITS),
                *(
                    (Register.NOISE_SEED + lane, word)
                    for lane in range(self.shape.lanes)
                    for word in run.noise_seed(lane)
                ),
                *_wide(Register.START, run.frames, MAX_FRAMES.bit_length()),
            ]
        )
        self._wait()
        words = self._read(Register.COUNTERS, len(COUNTERS) * COUNTER_WORDS)
        values = map(value_of, np.reshape(words, (-1, COUNTER_WORDS)).tolist())
        counters = Counts(**dict(zip(COUNTERS, values, strict=True)))
        if counters.frames != run.frames:
            self._loaded.clear()
            raise ToolError(
                f"the board on {self.connection.name} counted {counters.frames:,} of "
                f"{run.frames:,} frames; it may have been restarted, so run the command again"
            )
        return counters

    def read_back(self, setup: MemorySetup, words: ArrayLike, progress: Progress = silent) -> Ints:
        """Write `words` to the faulty memory and read them back, a memory's worth at a time."""
        setup.check_fits(self.shape)
        buffer, bits = self.shape.buffer, self.shape.llr_bits
        words = np.asarray(words)
        if words.dtype.kind not in "iu" or (words.size and (words >> bits).any()):
            raise InputError(f"this memory's words are whole numbers from 0 to {(1 << bits) - 1}")
        self._set_up(setup, direct=True)
        flat, read = words.astype(np.int64).ravel(), []
        for start in range(0, flat.size, buffer.capacity):
            progress("Writing and reading the memory", start / flat.size)
            page = flat[start : start + buffer.capacity]
            rows = np.pad(page, (0, -page.size % buffer.lanes)).reshape(-1, buffer.lanes)
            values = rows @ (1 << bits * np.arange(buffer.lanes))
            self._write(_array(Register.MEMORY, values.tolist(), bits * buffer.lanes))
            addresses = Register.MEMORY + buffer.addresses(np.arange(page.size))
            read += self.connection.read(addresses.tolist())
        return np.array(read, np.int64).reshape(words.shape)

    def _wait(self) -> None:
        pause, longest_pause = _POLL_SECONDS
        countdown, repeats = None, 0
        while (status := STATUS.from_bits(self._read(Register.STATUS, 1)[0])).busy:
            repeats = repeats + 1 if status.countdown == countdown else 0
            if repeats == _MAX_REPEATS:
                raise ToolError(
                    f"the tester on {self.connection.name} hangs; check the board's supply, "
                    "or build it with a lower --clock"
                )
            countdown = status.countdown
            time.sleep(pause)
            pause = min(2 * pause, longest_pause)

    def _identify(self) -> Shape:
        magic, version, *words = self._read(Register.DESCRIPTION, DESCRIPTION_WORDS)
        if magic != MAGIC:
            problem = "it is not a memrecode tester"
        elif version != VERSION:
            problem = f"it speaks protocol {version}, and this memrecode speaks {VERSION}"
        else:
            with suppress(InputError):
                description = Description.from_words(words)
                if description.identity == identity(description.shape):
                    return description.shape
            problem = "its logic is not what this version of memrecode builds"
        raise ToolError(
            f"the board on {self.connection.name} has the wrong bitstream: {problem}; "
            "run `memrecode board flash`"
        )

    def _set_up(self, setup: MemorySetup, **mode: bool) -> None:
        """End any run, and load the memory's tables and faults."""
        flags = MODE.const(mode | {"use_map": setup.fault_map is not None}).as_bits()
        self._write([(Register.MODE, flags), (Register.RESET, 0), *self._fault_writes(setup)])
        encode, decode = setup.design.encode, setup.design.decode
        self._load(Register.ENCODE, encode, lambda: [(Register.ENCODE, x) for x in encode])
        self._load(Register.DECODE, decode, lambda: [(Register.DECODE, x) for x in decode])
        if setup.fault_map:
            self._load(Register.FAULT_MAP, setup.fault_map, lambda: self._map_writes(setup))

    def _load(self, register: Register, content: object, writes: Callable[[], Writes]) -> None:
        """Fill a table, unless it holds `content` already."""
        if self._loaded.pop(register, None) != content:
            self._write(writes())
        self._loaded[register] = content

    def _fault_writes(self, setup: MemorySetup) -> Writes:
        layout = faults_layout(self.shape)
        rates = setup.rounded_faults(self.shape).rates(self.shape.label_bits)
        columns = np.ldexp(rates, self.shape.rate_bits).astype(np.int64).T.tolist()
        writes = []
        for column, thresholds in enumerate(columns):
            if column == 0 or thresholds != columns[column - 1]:
                value = _packed(layout, [setup.seed, *thresholds])
                writes += _wide(Register.FAULTS + column, value, layout.size)
        return writes

    def _map_writes(self, setup: MemorySetup) -> Writes:
        cells, fault_map = self.shape.label_bits, setup.filled_map(self.shape)
        assert fault_map
        mask, ones = map_masks(fault_map, np.arange(fault_map.depth))
        return _array(Register.FAULT_MAP, (ones << cells | mask).tolist(), 2 * cells)

    def _noise_writes(self, table: NoiseTable) -> Writes:
        layout = noise_entry(self.shape.fixed_point.soft_bits)
        entries = np.column_stack([table.chance, table.value, table.alias]).tolist()
        values = [_packed(layout, entry) for entry in entries]
        return _array(Register.NOISE_TABLE, values, layout.size)

    def _write(self, writes: Writes) -> None:
        # After a failure the board may have been restarted, and its tables lost.
        loaded, self._loaded = self._loaded, {}
        self.connection.write(writes)
        self._loaded = loaded

    def _read(self, start: int, count: int) -> list[int]:
        return self.connection.read(range(start, start + count))


def _packed(layout: data.StructLayout, values: Iterable[int]) -> int:
    """The first `values` in the fields of `layout`."""
    return int(layout.const(dict(zip(layout.members, values, strict=False))).as_bits())


def _wide(address: int, value: int, bits: int) -> Writes:
    lowest, *upper = words_of(value, -(-bits // DATA_BITS))
    return [*((Register.STAGE, word) for word in reversed(upper)), (address, lowest)]


def _array(start: int, values: Iterable[int], bits: int) -> Writes:
    return [write for at, value in enumerate(values, start) for write in _wide(at, value, bits)]
