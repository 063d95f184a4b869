"""The host's drivers of the receiver's tester and of a scheme's own."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from memrecode.boards.gateware.generators import noise_entry
from memrecode.boards.gateware.system import identity
from memrecode.boards.host.connection import Connection
from memrecode.boards.host.registers import (
    RegisterDriver,
    Writes,
    array_writes,
    packed,
    read_identity,
    wide_writes,
)
from memrecode.boards.link.protocol import DATA_BITS, VERSION
from memrecode.boards.link.registers import (
    COUNTER_WORDS,
    COUNTERS,
    DESCRIPTION_WORDS,
    MAGIC,
    PASS,
    Description,
    Register,
    faults_layout,
    value_of,
)
from memrecode.model.memory.pieces import Pieces
from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, ToolError, parameter
from memrecode.model.tester.config import (
    MAX_FRAMES,
    ChipSetup,
    MemorySetup,
    ReceiverParameters,
    Run,
)
from memrecode.model.tester.generators import PRBS_BITS
from memrecode.model.tester.noise import NoiseTable
from memrecode.model.tester.scheme_tester import SchemeParameters, at_the_write, written_page


class Driver(RegisterDriver):
    """The receiver's tester at the other end of `connection`, which must be this memrecode's.

    The tester reports its own `parameters`. Nothing that an earlier host left on it has any effect.
    """

    parameters: ReceiverParameters

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        try:
            super().__init__(connection, self._identify())
        except BaseException:
            connection.close()
            raise

    def run(self, run: Run) -> Counts:
        """Carry out `run`, and wait for its counts."""
        run.check_fits(self.parameters)
        table = NoiseTable.of(run.channel, self.parameters)
        coded, erased = run.experiment == "conv", run.experiment == "none"
        self._set_up(run.memory, coded=coded, erase_second=erased, redraw=run.redraw)
        self._load(Register.NOISE_TABLE, run.channel, lambda: self._noise_writes(table))
        self._write(
            [
                (Register.DELTA, table.delta),
                (Register.FRAME_BITS, run.frame_bits),
                *wide_writes(Register.DATA_SEED, run.data_seed, PRBS_BITS),
                *(
                    (Register.NOISE_SEED + lane, word)
                    for lane in range(self.parameters.lanes)
                    for word in run.noise_seed(lane)
                ),
                *wide_writes(Register.START, run.frames, MAX_FRAMES.bit_length()),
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

    def read_back(self, setup: MemorySetup, words: ArrayLike) -> Ints:
        """Write `words` to the faulty memory and read them back, a memory's worth at a time."""
        setup.check_fits(self.parameters)
        buffer, bits = self.parameters.buffer, self.parameters.llr_bits
        words = np.asarray(words)
        if words.dtype.kind not in "iu" or (words.size and (words >> bits).any()):
            raise InputError(f"this memory's words are whole numbers from 0 to {(1 << bits) - 1}")
        self._set_up(setup, direct=True)
        flat, read = words.astype(np.int64).ravel(), []
        for start in range(0, flat.size, buffer.capacity):
            page = flat[start : start + buffer.capacity]
            rows = np.pad(page, (0, -page.size % buffer.lanes)).reshape(-1, buffer.lanes)
            values = rows @ (1 << (bits * np.arange(buffer.lanes)))
            self._write(array_writes(Register.MEMORY, values.tolist(), bits * buffer.lanes))
            addresses = Register.MEMORY + buffer.addresses(np.arange(page.size))
            read += self.connection.read(addresses.tolist())
        return np.array(read, np.int64).reshape(words.shape)

    def _identify(self) -> ReceiverParameters:
        magic, version, *words = self._read(Register.DESCRIPTION, DESCRIPTION_WORDS)
        if magic != MAGIC:
            problem = "it is not a memrecode tester"
        elif version != VERSION:
            problem = f"it speaks protocol {version}, and this memrecode speaks {VERSION}"
        else:
            with suppress(InputError):
                description = Description.from_words(words)
                if description.identity == identity(description.parameters):
                    return description.parameters
            problem = "its logic is not what this version of memrecode builds"
        raise ToolError(
            f"the board on {self.connection.name} has the wrong bitstream: {problem}; "
            f"run `memrecode board flash`, with {parameter('design')} for `board memory`"
        )

    def _set_up(self, setup: MemorySetup, **mode: bool) -> None:
        """End any run, and load the memory's tables and faults."""
        self._set_faults(setup, **mode)
        encode, decode = setup.design.encode, setup.design.decode
        self._load(Register.ENCODE, encode, lambda: [(Register.ENCODE, x) for x in encode])
        self._load(Register.DECODE, decode, lambda: [(Register.DECODE, x) for x in decode])

    def _noise_writes(self, table: NoiseTable) -> Writes:
        layout = noise_entry(self.parameters.fixed_point.soft_bits)
        entries = np.column_stack([table.chance, table.value, table.alias]).tolist()
        values = [packed(layout, entry) for entry in entries]
        return array_writes(Register.NOISE_TABLE, values, layout.size)


class SchemeDriver(RegisterDriver):
    """The driver of a tester that was built for one scheme."""

    parameters: SchemeParameters

    def read_page(self, chip: ChipSetup, words: Ints) -> tuple[Ints, int]:
        """Write up to a memory's worth of `words` and read them, as `read_page` predicts.

        For a row's scheme, `words` has a last axis for the lanes.
        """
        parameters, scheme = self.parameters, self.parameters.scheme
        chip.check_faults_fit(parameters)
        self._set_faults(at_the_write(chip, parameters))
        data = Pieces((scheme.word.bits,) * scheme.lanes)
        pieces, given = data, words
        if scheme.writes == "mapped":
            pieces, given = scheme.pieces, written_page(scheme, chip, parameters, words)[0]
        self._write(array_writes(Register.MEMORY, pieces.join(given), pieces.cells))
        self._pass(len(words), reads=False)
        accesses = value_of(self._read(Register.COUNTERS, 2))
        if chip.faults.late:
            self._set_faults(chip)
        self._pass(len(words), reads=True)
        parts = [
            self._read(Register.MEMORY + part * parameters.capacity, len(words))
            for part in range(-(-data.cells // DATA_BITS))
        ]
        return data.split(map(value_of, zip(*parts, strict=True))).reshape(words.shape), accesses

    def _fault_writes(self, setup: ChipSetup) -> Writes:
        if not self.parameters.scheme.has_rows:
            return super()._fault_writes(setup)
        bits = faults_layout(self.parameters).size
        return array_writes(Register.ROW_FAULTS, self._column_faults(setup), bits)

    def _pass(self, count: int, *, reads: bool) -> None:
        self._write([(Register.START, PASS.const({"last": count - 1, "reads": reads}).as_bits())])
        self._wait()


def driver_for(connection: Connection, scheme: Scheme) -> SchemeDriver | Driver:
    """The driver of `scheme`'s own tester if the board holds that, and else of the receiver's."""
    found = read_identity(connection)
    for compact in (False,) if scheme.has_rows else (False, True):
        if identity(parameters := SchemeParameters(scheme, compact)) == found:
            return SchemeDriver(connection, parameters)
    return Driver(connection)
