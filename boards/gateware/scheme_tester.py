"""A tester for one scheme: its wrapper around a faulty memory, behind `boards.link.registers`."""

from amaranth import Array, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import enum, wiring
from amaranth.lib.memory import Memory

from memrecode.boards.gateware.interconnect import TESTER_PORTS, Writes, load_faults
from memrecode.boards.gateware.row_faults import RowFaults
from memrecode.boards.link.protocol import DATA_BITS
from memrecode.boards.link.registers import (
    DESCRIPTION_WORDS,
    MODE,
    PASS,
    STATUS,
    Register,
    faults_layout,
)
from memrecode.model.tester.scheme_tester import COLUMN_BITS, SchemeParameters
from memrecode.rtl.parts.cells import MemoryGeometry
from memrecode.rtl.parts.fault_injector import FaultInjector
from memrecode.rtl.storage.wrapper import Wrapper

_FAULT_LATENCY = 3
_READ_LATENCY = _FAULT_LATENCY + 1


class _Step(enum.Enum, shape=2):  # type: ignore[call-arg]
    IDLE = 0
    FETCH = 1
    REQUEST = 2
    FINISH = 3


class SchemeTester(wiring.Component):
    """The host fills a sound buffer. One pass writes it through the wrapper, and one reads it back.

    The faults can change between the two. Prepared contents are labels, and go straight to the
    cells. A row's faults take many clocks to draw, for which its wrapper stands still. The
    reference model is `model.tester.scheme_tester.read_page`.
    """

    def __init__(self, parameters: SchemeParameters) -> None:
        self._parameters = parameters
        super().__init__(TESTER_PORTS)

    def elaborate(self, platform: object) -> Module:
        m, parameters, bus = Module(), self._parameters, self.bus
        writes = Writes(m, bus, max(faults_layout(parameters).size, 2 * parameters.cells))
        latency = None if parameters.scheme.has_rows else _READ_LATENCY
        wrapper = Wrapper(parameters.scheme, depth=parameters.capacity, read_latency=latency)
        buffer = Memory(shape=max(DATA_BITS, parameters.cells), depth=parameters.capacity, init=[])
        moves = Signal(init=1)
        m.submodules.wrapper, m.submodules.buffer = EnableInserter(moves)(wrapper), buffer
        fill, fetch = buffer.write_port(), buffer.read_port()
        self._add_macro(m, writes, wrapper, fetch.data, moves)

        step, asked = Signal(_Step), Signal(PASS)
        index, accesses = Signal(parameters.address_bits), Signal(2 * DATA_BITS)
        m.d.comb += [
            self.busy.eq(step != _Step.IDLE),
            fetch.addr.eq(Mux(self.busy, index, bus.address)),
            fill.addr.eq(fetch.addr),
            fill.data.eq(Mux(self.busy, wrapper.rsp_data, writes.value)),
            fill.en.eq(
                (wrapper.rsp_valid & moves) | writes.to(Register.MEMORY, parameters.address_bits)
            ),
            wrapper.req_valid.eq(step == _Step.REQUEST),
            wrapper.req_write.eq(~asked.reads),
            wrapper.req_addr.eq(index),
            wrapper.req_data.eq(fetch.data),
        ]
        m.d.sync += accesses.eq(accesses + (wrapper.mem_en & moves))
        with m.If(~moves):
            pass
        with m.Elif(step == _Step.FETCH):
            m.d.sync += step.eq(_Step.REQUEST)
        with m.Elif((step == _Step.REQUEST) & wrapper.req_ready):
            m.d.sync += step.eq(_Step.FINISH)
        with m.Elif(
            (step == _Step.FINISH) & Mux(asked.reads, wrapper.rsp_valid, wrapper.req_ready)
        ):
            m.d.sync += index.eq(index + 1)
            m.d.sync += step.eq(Mux(index == asked.last, _Step.IDLE, _Step.FETCH))
        with m.If(writes.to(Register.START)):
            m.d.sync += [asked.eq(writes.value), index.eq(0), accesses.eq(0), step.eq(_Step.FETCH)]
        with m.If(writes.to(Register.RESET)):
            m.d.sync += step.eq(_Step.IDLE)

        status, index_bits = Signal(STATUS), (DESCRIPTION_WORDS - 1).bit_length()
        m.d.comb += [status.busy.eq(self.busy), status.countdown.eq(~index)]
        with m.If(bus.address >= Register.MEMORY):
            part = bus.address[parameters.address_bits : (Register.MEMORY - 1).bit_length()]
            m.d.sync += bus.read_data.eq(fetch.data.word_select(part, DATA_BITS))
        with m.Elif(writes.selects(Register.COUNTERS, 1)):
            m.d.sync += bus.read_data.eq(accesses.word_select(bus.address[0], DATA_BITS))
        with m.Elif(writes.selects(Register.DESCRIPTION, index_bits)):
            m.d.sync += bus.read_data.eq(Array(self.description)[bus.address[:index_bits]])
        with m.Else():
            m.d.sync += bus.read_data.eq(status)
        return m

    def _add_macro(
        self, m: Module, writes: Writes, wrapper: Wrapper, prepared: Value, moves: Signal
    ) -> None:
        parameters, mode = self._parameters, Signal(MODE)
        m.submodules.cells = cells = Memory(
            shape=parameters.cells, depth=parameters.capacity, init=[]
        )
        write, read = cells.write_port(), cells.read_port()
        writes.hold(Register.MODE, mode)
        faults: RowFaults | FaultInjector
        if parameters.scheme.has_rows:
            faults = RowFaults(parameters)
            m.d.comb += [
                faults.load_rates.eq(writes.to(Register.ROW_FAULTS, COLUMN_BITS)),
                faults.load_map.eq(writes.to(Register.FAULT_MAP, parameters.address_bits)),
                faults.address.eq(writes.bus.address),
                faults.value.eq(writes.value),
                faults.use_map.eq(mode.use_map),
                wrapper.mem_rdata.eq(faults.rd_data),
                moves.eq(~faults.busy),
            ]
        else:
            geometry = MemoryGeometry(cells=parameters.cells, depth=parameters.capacity)
            faults = FaultInjector(geometry, latency=_FAULT_LATENCY, flips=not parameters.compact)
            load_faults(m, writes, parameters, faults)
            m.d.comb += faults.fault_use_map.eq(mode.use_map)
            m.d.sync += wrapper.mem_rdata.eq(faults.rd_data)
        m.submodules.faults = faults
        m.d.comb += [
            write.en.eq(wrapper.mem_en & wrapper.mem_we & moves),
            write.addr.eq(wrapper.mem_addr),
            write.data.eq(prepared if parameters.scheme.writes == "mapped" else wrapper.mem_wdata),
            read.en.eq(wrapper.mem_en & ~wrapper.mem_we & moves),
            read.addr.eq(wrapper.mem_addr),
            faults.rd_en.eq(read.en),
            faults.rd_addr.eq(wrapper.mem_addr),
            faults.stored.eq(read.data),
        ]
