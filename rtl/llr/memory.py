"""The recoded, fault-injecting memory behind the de-interleaver and the combiner."""

from functools import partial

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory, WritePort
from amaranth.lib.wiring import In, Out

from memrecode.model.memory.draws import HALF_BITS
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.reference_buffer import FIRST_READ_BACK, FRAME_SALT, LANE_READS
from memrecode.rtl.llr.writer import VerifiedWriter, write_stream
from memrecode.rtl.parts.cells import MemoryGeometry
from memrecode.rtl.parts.combinational import lookup
from memrecode.rtl.parts.fault_draws import MAX_LATENCY
from memrecode.rtl.parts.fault_injector import FaultInjector
from memrecode.rtl.parts.streams import delayed, forward_ports, registered, transfer
from memrecode.rtl.schemes.catalog import logic_of

COUNTER_BITS = 32
STAGES_AFTER_FAULTS = 2
DEFAULT_LATENCY = MAX_LATENCY + STAGES_AFTER_FAULTS


def memory_port(buffer: LlrBuffer) -> wiring.Signature:
    """How a block reaches the LLR memory. Several can share one memory through a multiplexer.

    `write` stores a row, and is always taken unless writes are verified. `frame_written` is high
    for one clock, with or after a frame's last write. `read` asks for any `lanes` addresses, and
    sees the frames written in earlier clocks; under blind writes, every earlier write.

    A `blank` read touches no cell, and gives zeros. `reply` answers the reads in order, and hands
    back their `last` (the end of a frame) and `tag` (a row of the block's own LLRs, which does not
    pass through the cells).
    """
    row = data.ArrayLayout(signed(buffer.quantizer.bits), buffer.lanes)
    addresses = data.ArrayLayout(buffer.address_bits, buffer.lanes)
    read = data.StructLayout({"addresses": addresses, "blank": 1, "tag": row, "last": 1})
    reply = data.StructLayout({"data": row, "tag": row, "last": 1})
    return wiring.Signature(
        {
            "write": Out(write_stream(buffer)),
            "frame_written": Out(1),
            "read": Out(stream.Signature(read)),
            "reply": In(stream.Signature(reply)),
        }
    )


class LlrMemory(wiring.Component):
    """Encoder, cells, faults and decoder, with a read port a lane. `ReferenceBuffer` models it.

    It takes a write and a read every clock, and replies after `latency` clocks. The fault ports are
    those of `FaultyRam`, with map addresses that count LLRs; load them while no read is under way.
    While `redraw` is high, each frame of reads meets stuck cells of its own. `corrupted` has a bit
    for each lane, which is high for one clock for each word that was read with a wrong cell.

    Under verified writes, a `VerifiedWriter` has a read port of its own, which meets the same stuck
    cells. Writes then wait for its retries, and reads wait while a frame's last rows settle.

    With `loadable_tables`, the inputs `encode` and `decode` replace the design's tables. Without
    `flips` or `fault_map`, that logic is left out and its ports are ignored.
    """

    def __init__(
        self,
        buffer: LlrBuffer,
        *,
        loadable_tables: bool = False,
        flips: bool = True,
        fault_map: bool = True,
        fault_latency: int = MAX_LATENCY,
    ) -> None:
        self.buffer, self._loadable_tables = buffer, loadable_tables
        self.latency = fault_latency + STAGES_AFTER_FAULTS
        design = buffer.design
        geometry = MemoryGeometry(cells=design.cells, depth=1 << buffer.address_bits)
        self._fault_ports = geometry.fault_ports()
        self._injector = partial(
            FaultInjector, geometry, latency=fault_latency, flips=flips, fault_map=fault_map
        )
        self._fault_latency, self._logic = fault_latency, logic_of(design)
        members = {"port": In(memory_port(buffer)), "redraw": In(1), "corrupted": Out(buffer.lanes)}
        if loadable_tables:
            members["encode"] = In(data.ArrayLayout(design.cells, 1 << design.word.bits))
            members["decode"] = In(data.ArrayLayout(design.word.bits, 1 << design.cells))
        super().__init__(members | self._fault_ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        buffer, write, read = self.buffer, self.port.write, self.port.read
        row_layout = data.ArrayLayout(buffer.design.cells, buffer.lanes)
        m.submodules.cells = cells = Memory(shape=row_layout, depth=buffer.depth, init=[])
        write_port = cells.write_port()
        asks, may_read = read.valid, Const(1)
        if buffer.verified:
            may_read = ~self._verify_writes(m, cells, write_port)
            asks &= may_read
        else:
            m.d.comb += [
                write_port.en.eq(write.valid),
                write_port.addr.eq(write.p.row),
                write_port.data.eq(Cat(self._encoded(m, llr) for llr in write.p.data)),
            ]

        # The read path moves as a whole, and `registered` makes its enable a register's output.
        reply = stream.Signature(self.port.reply.p.shape()).create(path=("reply",))
        advance, clocks = reply.ready, self.latency - 1
        stage = partial(delayed, m, advance=advance)
        wiring.connect(m, registered(m, reply), wiring.flipped(self.port.reply))
        blank = stage(read.p.blank, clocks)
        m.d.comb += [
            read.ready.eq(advance & may_read),
            reply.valid.eq(stage(asks, clocks, reset=True)),
            reply.p.last.eq(stage(read.p.last, clocks)),
            reply.p.tag.eq(stage(read.p.tag.as_value(), clocks)),
        ]

        salt = self._salt(m, transfer(read) & read.p.last)
        for lane in range(buffer.lanes):
            injector = self._add_injector(m, f"faults{lane}", salt, lane * LANE_READS)
            address, read_port = read.p.addresses[lane], cells.read_port()
            stored = read_port.data[stage(address[: buffer.lane_bits]) if buffer.lane_bits else 0]
            m.d.comb += [
                read_port.en.eq(advance),
                read_port.addr.eq(address[buffer.lane_bits :]),
                injector.advance.eq(advance),
                injector.rd_en.eq(asks & ~read.p.blank),
                injector.rd_addr.eq(address),
                injector.stored.eq(stored),
            ]
            label = stage(injector.rd_data)
            wrong = label != stage(stored, clocks - 1)
            m.d.comb += reply.p.data[lane].eq(Mux(blank, 0, self._decoded(m, label)))
            m.d.sync += self.corrupted[lane].eq(transfer(reply) & ~blank & wrong)
        return m

    def _verify_writes(self, m: Module, cells: Memory, write_port: WritePort) -> Value:
        """Add the writer and its way to read back. Returns whether a frame is still settling."""
        buffer, read_port = self.buffer, cells.read_port()
        m.submodules.writer = writer = VerifiedWriter(buffer, self._fault_latency)
        wiring.connect(m, wiring.flipped(self.port.write), writer.write)
        m.d.comb += [
            writer.frame_written.eq(self.port.frame_written),
            write_port.en.eq(writer.store.en),
            write_port.addr.eq(writer.store.addr),
            write_port.data.eq(writer.store.wdata),
            read_port.en.eq(writer.check.en),
            read_port.addr.eq(writer.check.addr),
        ]

        # The order of tries depends on gaps, so their flips go by frame, address and try instead.
        frame, salt = Signal(range(LANE_READS)), self._salt(m, writer.settled)
        m.d.sync += frame.eq(Mux(self.fault_load, 0, frame + writer.settled))
        for lane in range(buffer.lanes):
            injector = self._add_injector(m, f"write_faults{lane}", salt, None)
            address = Cat(Const(lane, buffer.lane_bits), writer.check.addr)
            number = Cat(writer.checked_attempt, address, frame)[: len(frame)]
            m.d.comb += [
                injector.rd_en.eq(writer.check.en),
                injector.rd_addr.eq(address),
                injector.rd_number.eq(FIRST_READ_BACK | number),
                injector.stored.eq(read_port.data[lane]),
                writer.check.rdata[lane].eq(injector.rd_data),
            ]
        return writer.settling

    def _salt(self, m: Module, frame_ends: Value) -> Value:
        salt = Signal(HALF_BITS)
        with m.If(self.fault_load | ~self.redraw):
            m.d.sync += salt.eq(0)
        with m.Elif(frame_ends):
            m.d.sync += salt.eq(salt + FRAME_SALT)
        return salt

    def _add_injector(
        self, m: Module, name: str, salt: Value, first_read: int | None
    ) -> FaultInjector:
        m.submodules[name] = injector = self._injector(first_read=first_read)
        m.d.comb += injector.salt.eq(salt)
        m.d.comb += [getattr(injector, port).eq(getattr(self, port)) for port in self._fault_ports]
        return injector

    def _encoded(self, m: Module, llr: Value) -> Value:
        if self._loadable_tables:
            return lookup(list(self.encode), llr)
        return self._logic.encode(m, llr.as_unsigned())[: self.buffer.design.cells]

    def _decoded(self, m: Module, label: Value) -> Value:
        if self._loadable_tables:
            return lookup(list(self.decode), label)
        return self._logic.decode(m, label)[0]


class WithMemory(wiring.Component):
    """`block` with an `LlrMemory` of its own, and the remaining ports of both.

    `corrupted_words` counts the words that were read with a wrong cell since reset, and wraps.
    """

    def __init__(self, block: wiring.Component, memory: LlrMemory | None = None) -> None:
        self.block, self.memory = block, memory or LlrMemory(block.buffer)
        members = {**block.signature.members, **self.memory.signature.members}
        del members["memory"], members["port"], members["corrupted"]
        super().__init__(members | {"corrupted_words": Out(COUNTER_BITS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.control, m.submodules.memory = self.block, self.memory
        wiring.connect(m, self.block.memory, self.memory.port)
        forward_ports(m, self, self.block)
        forward_ports(m, self, self.memory)
        m.d.sync += self.corrupted_words.eq(self.corrupted_words + sum(self.memory.corrupted))
        return m
