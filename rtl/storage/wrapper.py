"""The logic between a user's design and their own single-port memory macro."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetSignal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.families.rows.partial import PartialWrites
from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.description import Memory
from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.model.support.errors import InputError, check_type, parameter
from memrecode.rtl.parts.cells import macro_port
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.pipeline import delayed
from memrecode.rtl.schemes.catalog import logic_of
from memrecode.rtl.schemes.rows import Reading, RowLogic
from memrecode.rtl.storage.job import Job
from memrecode.rtl.storage.mask_writer import MaskWriter
from memrecode.rtl.storage.merger import Merger
from memrecode.rtl.storage.registers import (
    decoder_stage,
    with_registers,
)
from memrecode.rtl.storage.registers import read_latency as latency_of
from memrecode.rtl.storage.requests import Request, with_clearing
from memrecode.rtl.storage.second_port import StandIn, second_label
from memrecode.rtl.storage.self_test import SelfTest, self_test_ports
from memrecode.rtl.storage.writers import LaneWriter, Writer

COUNTER_BITS = 32


class Wrapper(wiring.Component):
    """Stores words by a scheme in your own single-port memory macro.

    A request passes in a clock with `req_valid` and `req_ready`, and reaches the macro in that same
    clock. Requests take effect in order. Each read gives one clock of `rsp_valid`, `read_latency`
    clocks later, which cannot be stalled. Writes give no response. No request passes during reset,
    and the reads under way are dropped.

    Unless the scheme's writer is "verified", a request can pass in every clock. A verified write is
    read back, and tried again with other cell values if need be, while `req_ready` is low. In a row
    without faults it takes 2 + `read_latency` clocks. A reset abandons it, and its row then holds
    one of the tries.

    The wrapper of a `Row` stores whole rows, with word 0 in the low bits. A write that covers
    only part of a codeword or of a row's masks reads the row first, which takes 1 + `read_latency`
    clocks more. A codeword that is found uncorrectable takes the new data, and is poisoned to stay
    uncorrectable. So clear the memory before any such write.

    The registers of a `Row`'s memory add to `read_latency`, which the header of the Verilog states.
    With "both", an access reaches the macro a clock after its request, and each try of verified
    lanes takes a further clock. A second port makes every partial write read the row first.

    Args:
        design: A scheme of any kind. One whose writer is "mapped" writes blindly here.
        depth: The macro's number of rows, up to 2²⁰. A `Row` knows it, and the latency.
        read_latency: The clocks from a read of the macro to its data on `mem_rdata`, from 1 to 8.
            For a word's scheme, the default is 1.
        counters: Whether a verified writer has `retries` and `inexact_writes`.

    Attributes:
        req_valid: Input, high while a request is offered.
        req_ready: Output, high if a request can pass. It depends on no input but the reset.
        req_write: Input, high for a write and low for a read.
        req_addr: Input, the row.
        req_data: Input, the word or the row to write.
        req_mask: Input with a bit for each piece of the memory's `write_bits`, high to write it.
            Only a `Row` of several pieces has it.
        rsp_valid: Output, high for one clock for each read.
        rsp_data: Output, the word or the row that was read.
        rsp_corrected: Output of a `Row`, high with `rsp_valid` if wrong cells were put right.
        rsp_uncorrectable: Output of a `Row`, high with `rsp_valid` if a known error remains.
        clear: Input of a `Row`. A pulse writes zero to every row, after any request of that clock.
            A further pulse starts again.
        busy: Output of a `Row`, high from the clock after `clear` until the memory is clear.
        rd_valid: Input of a second port, high to read. It never waits. A row that is being written
            gives its new contents if the write is whole, and otherwise its old ones.
        rd_addr: Input, the row that the second port reads.
        rd_rsp_valid: Output, high for one clock, `read_latency` clocks after `rd_valid`.
        rd_rsp_data: Output, as `rsp_data` for the second port.
        rd_rsp_corrected: Output, as `rsp_corrected`.
        rd_rsp_uncorrectable: Output, as `rsp_uncorrectable`.
        test_start: Input of a `Row` with a self-test. A pulse tests the raw cells, assigns the
            spare rows and then clears the memory, all with `busy` high. A reset frees the spares.
        test_failed: Output, high after a test if bad rows remain, or if cells failed that are not
            stuck.
        fail_valid: Output, high for each read of the test that fails.
        fail_addr: Output, valid with `fail_valid`: the row. Spare rows follow the last one.
        fail_expected: Output, valid with `fail_valid`: the cells that were written.
        fail_read: Output, valid with `fail_valid`: the cells that were read.
        mem_en: Output, high when the macro is accessed.
        mem_we: Output, high if that access is a write.
        mem_addr: Output, the macro's row.
        mem_wdata: Output of `design.cells` bits, the cells to write.
        mem_wmask: Output of a `Row`, with a bit for each cell, high to write it.
        mem_rdata: Input of `design.cells` bits. It matters only in the clock when a read is due.
        mem_rd_en: Output, high to read the macro's second port, never at a row being written.
        mem_rd_addr: Output, the row for that port.
        mem_rd_data: Input from that port. It matters only in the clock when a read is due.
        retries: Output of 32 bits, only with verified writes. It counts the tries after a first
            one since reset, and wraps.
        inexact_writes: Output like `retries`. It counts the writes whose best try did not read
            back as wanted.
        read_latency: The clocks from a read request to its response, with all registers.
        most_accesses: The most accesses that a write takes, whatever the macro returns.
        most_clocks: The most clocks from a write to the next request.

    Raises:
        InputError: If `design` is not a scheme, or the depth or the latency is out of range or
            contradicts a row's memory.
    """

    def __init__(
        self,
        design: Scheme,
        *,
        depth: int | None = None,
        read_latency: int | None = None,
        counters: bool = True,
    ) -> None:
        check_type("counters", counters, bool, "True or False")
        self._row = row = as_row(design, depth, read_latency)
        self._has_rows, self._plan = design.has_rows, PartialWrites(row)
        self.read_latency = latency_of(row)
        self.most_accesses = self._plan.most_accesses
        self.most_clocks = writer_of(row).most_clocks(row)
        if row.reads_first:
            self.most_clocks = Merger.most_clocks(self._plan, self.most_clocks)
        self._rows = row.memory.rows or 1
        address, data = max(1, (self._rows - 1).bit_length()), self._plan.data_bits
        ports = {
            "req_valid": In(1),
            "req_ready": Out(1),
            "req_write": In(1),
            "req_addr": In(address),
            "req_data": In(data),
            **({"req_mask": In(self._plan.pieces)} if self._plan.pieces > 1 else {}),
            "rsp_valid": Out(1),
            "rsp_data": Out(data),
        }
        if design.has_rows:
            ports |= dict.fromkeys(("rsp_corrected", "rsp_uncorrectable"), Out(1))
            ports |= {"clear": In(1), "busy": Out(1)}
        if row.has_second_port:
            ports |= {"rd_valid": In(1), "rd_addr": In(address)}
            ports |= {f"rd_{name}": each for name, each in ports.items() if name.startswith("rsp_")}
        self._core_port = macro_port(address, row.cells, has_second=row.has_second_port)
        ports |= {f"mem_{name}": each for name, each in self._core_port.members.items()}
        if not design.has_rows:
            del ports["mem_wmask"]
        self._counts = counters and row.writes == "verified"
        if self._counts:
            ports |= dict.fromkeys(("retries", "inexact_writes"), Out(COUNTER_BITS))
        super().__init__(ports | (self_test_ports(row) if row.has_self_test else {}))

    def elaborate(self, platform: Any) -> Module:
        """From the user to the macro. Each layer takes a `macro_port`, and gives the next one."""
        m, port = Module(), self._core_port.create(path=("core",))
        self._test = SelfTest(self._row) if self._row.has_self_test else None
        self._add_core(m, port)
        port = self._test.add(m, self, port) if self._test else port
        port = with_registers(m, port, self._row.memory)
        for name, member in port.signature.members.items():
            if (outer := getattr(self, f"mem_{name}", None)) is not None:
                inner = getattr(port, name)
                m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        return m

    def _add_core(self, m: Module, port: Any) -> None:
        row = self._row
        logic, writer = RowLogic(row, logic_of(row.inner)), writer_of(row)(row)
        merger = Merger(self._plan) if row.reads_first else None
        is_free = wire(m, writer.is_idle & merger.is_idle if merger else writer.is_idle, "is_free")
        request = self._request(m, is_free)
        job = Job(m, logic, request, is_free)
        reading = logic.read(m, port.rdata, decoder_stage(m, row))
        poison = merger.poison if merger else Const(0)
        writer.add(m, job, reading, poison)

        # A write of no piece passes, and does nothing.
        accesses = request.valid & (~request.write | request.mask.any())
        stores, enables, writes = request.write, writer.enables, writer.writes
        if merger:
            merger.add(m, job, reading, writer)
            unit_bits = self._plan.data_bits if row.has_second_port else row.unit_bits
            splits = wire(m, Cat(job.splits(request.mask, unit_bits)).any(), "splits")
            m.d.comb += merger.start.eq(is_free & request.valid & request.write & splits)
            stores &= ~splits
            enables = Mux(writer.is_idle, merger.stores | merger.reads, enables)
            writes = Mux(writer.is_idle, merger.stores, writes)
        m.d.comb += [
            writer.start.eq(Mux(is_free, accesses & stores, merger.stores if merger else 0)),
            port.en.eq(Mux(is_free, accesses, enables) & ~ResetSignal()),
            port.we.eq(Mux(is_free, stores, writes)),
            port.addr.eq(job.addr),
            port.wdata.eq(writer.cells ^ poison),
        ]

        self._respond(m, "rsp", self.req_valid & self.req_ready & ~self.req_write, reading)
        if self._has_rows:
            m.d.comb += port.wmask.eq(job.cell_mask(m))
        if row.has_second_port:
            is_fetching = merger.is_fetching if merger else Const(0)
            stand_in = StandIn(
                is_needed=Mux(is_free, accesses & stores, ~is_fetching),
                is_taken=is_free | is_fetching,
                label=Mux(is_fetching, reading.label, port.wdata),
            )
            valid = self.rd_valid & ~ResetSignal()
            label = second_label(m, port, row.memory, stand_in, valid=valid, addr=self.rd_addr)
            self._respond(m, "rd_rsp", valid, logic.read(m, label, decoder_stage(m, row)))
        if self._counts:
            lag = int(row.memory.registers == "both")
            for name, event in (
                ("retries", writer.is_retry),
                ("inexact_writes", writer.is_inexact),
            ):
                count = getattr(self, name)
                m.d.sync += count.eq(count + delayed(m, event, name, lag, is_reset=True))

    def _respond(self, m: Module, prefix: str, reads: Value, reading: Reading) -> None:
        valid = delayed(m, reads, f"{prefix}_due", self.read_latency, is_reset=True)
        outputs = {"valid": valid, "data": Cat(reading.words)}
        outputs |= reading.flags if self._has_rows else {}
        m.d.comb += [getattr(self, f"{prefix}_{name}").eq(each) for name, each in outputs.items()]

    def _request(self, m: Module, is_free: Value) -> Request:
        """The request that passes if the wrapper `is_free`. Also drives `req_ready`."""
        mask = self.req_mask if self._plan.pieces > 1 else Const(1)
        request = Request(self.req_valid, self.req_write, self.req_addr, self.req_data, mask)
        is_ready = is_free & ~ResetSignal()
        if self._has_rows:
            clearing = self._test.with_clearing if self._test else with_clearing
            request, busy = clearing(m, request, rows=self._rows, clear=self.clear, is_free=is_free)
            m.d.comb += self.busy.eq(busy)
            is_ready &= ~self.busy
        m.d.comb += self.req_ready.eq(is_ready)
        return request


def writer_of(row: Row) -> type[Writer]:
    if row.writes != "verified":
        return Writer
    return MaskWriter if row.row_masks else LaneWriter


def as_row(design: Scheme, depth: int | None, read_latency: int | None) -> Row:
    """A word's scheme is a row of one lane. Sizes that are given must agree with a row's own."""
    check_scheme(design)
    if isinstance(design, Row):
        for name, given, own in (
            ("depth", depth, design.memory.rows),
            ("read_latency", read_latency, design.memory.read_latency),
        ):
            if given not in (None, own):
                raise InputError(f"{parameter(name)} is {given}, but the row's memory has {own}")
        return design
    if depth is None:
        raise InputError(f"the wrapper of a word's scheme needs a {parameter('depth')}")
    sizes = Memory(depth=depth, read_latency=1 if read_latency is None else read_latency)
    memory = Memory(row_bits=design.word.bits, rows=sizes.depth, read_latency=sizes.read_latency)
    return Row(word=design.word, memory=memory, inner=design, llr=design.llr)
