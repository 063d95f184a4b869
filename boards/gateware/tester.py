"""The on-chip tester, behind the registers of `boards.link.registers`."""

from amaranth import Array, Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, wiring

from memrecode.boards.gateware.channel import Channel
from memrecode.boards.gateware.checker import Checker
from memrecode.boards.gateware.experiments import Experiments
from memrecode.boards.gateware.interconnect import TESTER_PORTS, Writes, load_faults
from memrecode.boards.gateware.transmitter import Transmitter
from memrecode.boards.link.registers import MODE, STATUS, Register, faults_layout
from memrecode.model.tester.config import MAX_FRAMES, ReceiverParameters
from memrecode.rtl.llr.memory import LlrMemory
from memrecode.rtl.parts.fault_draws import MAX_LATENCY

_MAX_FRAMES_UNDER_WAY = 255
_COMPACT_LATENCY = 3


class Tester(wiring.Component):
    """Transmitter → channel → receiver or combiner, on a faulty memory → checker.

    A run is `RESET`, the seeds and faults, and `START`. It is `busy` until its last frame has been
    counted. Its reference model is `model.tester.reference.count`.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(TESTER_PORTS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters, bus = self._parameters, self.bus
        writes = Writes(m, bus, faults_layout(parameters).size)
        transmitter, channel = Transmitter(parameters), Channel(parameters)
        experiments, checker = Experiments(parameters), Checker(parameters)
        memory = LlrMemory(
            parameters.buffer,
            loadable_tables=True,
            flips=not parameters.compact,
            fault_latency=_COMPACT_LATENCY if parameters.compact else MAX_LATENCY,
        )
        reset = Signal(init=1)
        m.d.sync += reset.eq(writes.to(Register.RESET))
        for part in (transmitter, channel, experiments, checker, memory):
            m.submodules[type(part).__name__.lower()] = ResetInserter(reset)(part)
        wiring.connect(m, transmitter.o, channel.i)
        wiring.connect(m, channel.o, experiments.i)
        wiring.connect(m, experiments.memory, memory.port)
        wiring.connect(m, experiments.o, checker.i)

        mode = Signal(MODE)
        writes.hold(Register.MODE, mode)
        writes.hold(Register.DELTA, experiments.delta)
        writes.hold(Register.FRAME_BITS, transmitter.frame_bits)
        writes.load(Register.DATA_SEED, transmitter.seed, checker.seed)
        writes.load(Register.NOISE_TABLE, channel.entry, index_bits=len(channel.entry_index))
        writes.load(Register.MEMORY, experiments.row, index_bits=parameters.buffer.row_bits)
        for lane, seed in enumerate(channel.seeds):
            writes.load(Register.NOISE_SEED + lane, seed)
        running, status = self._sequence(m, writes, reset, transmitter, checker)
        self._set_up_memory(m, writes, memory)
        m.d.comb += [
            transmitter.running.eq(running),
            transmitter.coded.eq(mode.coded),
            channel.running.eq(running),
            channel.erase_second.eq(mode.erase_second),
            channel.entry_index.eq(bus.address),
            experiments.coded.eq(mode.coded),
            experiments.direct.eq(mode.direct),
            experiments.address.eq(bus.address),
            memory.redraw.eq(mode.redraw),
            memory.fault_use_map.eq(mode.use_map),
            checker.corrupted.eq(memory.corrupted),
            checker.word_index.eq(bus.address),
        ]

        index_bits = len(checker.word_index)
        with m.If(bus.address >= Register.MEMORY):
            m.d.sync += bus.read_data.eq(experiments.word)
        with m.Elif(writes.selects(Register.COUNTERS, index_bits)):
            m.d.sync += bus.read_data.eq(checker.word)
        with m.Elif(writes.selects(Register.DESCRIPTION, index_bits)):
            m.d.sync += bus.read_data.eq(Array(self.description)[bus.address[:index_bits]])
        with m.Else():
            m.d.sync += bus.read_data.eq(status)
        return m

    def _sequence(
        self, m: Module, writes: Writes, reset: Value, transmitter: Transmitter, checker: Checker
    ) -> tuple[Value, data.View]:
        """Count the frames out and in. Returns a flag from `START` to `RESET`, and the status."""
        running, unbegun = Signal(), Signal(range(MAX_FRAMES + 1))
        under_way = Signal(range(_MAX_FRAMES_UNDER_WAY + 1))
        # `wanted` lags by a clock, in which the transmitter is busy with the frame just begun.
        m.d.sync += [
            transmitter.wanted.eq(running & (unbegun != 0)),
            under_way.eq(under_way + Mux(checker.counted, -1, 0) + transmitter.begun),
            self.busy.eq(transmitter.wanted | (under_way != 0)),
        ]
        with m.If(writes.to(Register.START)):
            m.d.sync += [running.eq(1), unbegun.eq(writes.value)]
        with m.Elif(transmitter.begun):
            m.d.sync += unbegun.eq(unbegun - 1)
        with m.If(reset):
            m.d.sync += [running.eq(0), transmitter.wanted.eq(0), under_way.eq(0)]
        status = Signal(STATUS)
        m.d.comb += [status.busy.eq(self.busy), status.countdown.eq(unbegun)]
        return running, status

    def _set_up_memory(self, m: Module, writes: Writes, memory: LlrMemory) -> None:
        for register, table in (Register.ENCODE, memory.encode), (Register.DECODE, memory.decode):
            with m.If(writes.to(register)):
                m.d.sync += table.eq(Cat(table[1:], writes.value))
        load_faults(m, writes, self._parameters, memory)
