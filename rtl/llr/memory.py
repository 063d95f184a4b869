"""The recoded, fault-injecting memory behind the de-interleaver and the combiner."""

from functools import partial

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from model.faults.draws import HALF_BITS
from model.link.buffer import LlrBuffer
from model.link.buffer_twin import FRAME_SALT, LANE_READS
from rtl.cells import MemoryGeometry
from rtl.fault_draws import MAX_LATENCY
from rtl.fault_injector import FaultInjector
from rtl.llr.port import memory_port
from rtl.ports import forward_ports
from rtl.streams import delayed, registered, transfer
from rtl.tables import lookup

COUNTER_BITS = 32
_STAGES_AFTER_FAULTS = 2
DEFAULT_LATENCY = MAX_LATENCY + _STAGES_AFTER_FAULTS


class LlrMemory(wiring.Component):
    """Γ, cells, faults and Γ⁻¹, with a read port for each lane. Its twin is `BufferTwin`.

    It takes a write and a read every clock, and replies after `latency` clocks. The fault ports are
    those of `FaultyRam`, with map addresses that count LLRs; load them while no read is under way.
    While `redraw` is high, each frame of reads meets stuck cells of its own. `corrupted` has a bit
    for each lane, which is high for one clock for each word that was read with a wrong cell.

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
        self.latency = fault_latency + _STAGES_AFTER_FAULTS
        layout = buffer.design.layout
        geometry = MemoryGeometry(cells=layout.cells, depth=1 << buffer.address_bits)
        self._fault_ports = geometry.fault_ports()
        self._injectors = [
            FaultInjector(
                geometry,
                latency=fault_latency,
                flips=flips,
                fault_map=fault_map,
                first_read=lane * LANE_READS,
            )
            for lane in range(buffer.lanes)
        ]
        members = {"port": In(memory_port(buffer)), "redraw": In(1), "corrupted": Out(buffer.lanes)}
        if loadable_tables:
            members["encode"] = In(data.ArrayLayout(layout.label_bits, layout.tops))
            members["decode"] = In(data.ArrayLayout(layout.table_bits, layout.labels))
        super().__init__(members | self._fault_ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        buffer, write, read = self.buffer, self.port.write, self.port.read
        encode, decode = self._tables()
        row_layout = data.ArrayLayout(buffer.design.layout.cells, buffer.lanes)
        m.submodules.cells = cells = Memory(shape=row_layout, depth=buffer.depth, init=[])
        write_port = cells.write_port()
        m.d.comb += [
            write_port.en.eq(write.valid),
            write_port.addr.eq(write.p.row),
            write_port.data.eq(Cat(lookup(encode, llr) for llr in write.p.data)),
        ]

        # The read path moves as a whole, and `registered` makes its enable a register's output.
        reply = stream.Signature(self.port.reply.p.shape()).create(path=("reply",))
        advance, clocks = reply.ready, self.latency - 1
        stage = partial(delayed, m, advance=advance)
        wiring.connect(m, registered(m, reply), wiring.flipped(self.port.reply))
        blank = stage(read.p.blank, clocks)
        m.d.comb += [
            read.ready.eq(advance),
            reply.valid.eq(stage(read.valid, clocks, reset=True)),
            reply.p.last.eq(stage(read.p.last, clocks)),
            reply.p.tag.eq(stage(read.p.tag.as_value(), clocks)),
        ]

        salt = Signal(HALF_BITS)
        with m.If(self.fault_load | ~self.redraw):
            m.d.sync += salt.eq(0)
        with m.Elif(transfer(read) & read.p.last):
            m.d.sync += salt.eq(salt + FRAME_SALT)

        for lane, injector in enumerate(self._injectors):
            m.submodules[f"faults{lane}"] = injector
            address, read_port = read.p.addresses[lane], cells.read_port()
            stored = read_port.data[stage(address[: buffer.lane_bits]) if buffer.lane_bits else 0]
            m.d.comb += [
                read_port.en.eq(advance),
                read_port.addr.eq(address[buffer.lane_bits :]),
                injector.advance.eq(advance),
                injector.rd_en.eq(read.valid & ~read.p.blank),
                injector.rd_addr.eq(address),
                injector.stored.eq(stored),
                injector.salt.eq(salt),
                *(getattr(injector, name).eq(getattr(self, name)) for name in self._fault_ports),
            ]
            label = stage(injector.rd_data)
            wrong = label != stage(stored, clocks - 1)
            m.d.comb += reply.p.data[lane].eq(Mux(blank, 0, lookup(decode, label)))
            m.d.sync += self.corrupted[lane].eq(transfer(reply) & ~blank & wrong)
        return m

    def _tables(self) -> tuple[list[Value], list[Value]]:
        if self._loadable_tables:
            return list(self.encode), list(self.decode)
        design = self.buffer.design
        return (
            [Const(label, design.layout.label_bits) for label in design.encode],
            [Const(word, design.layout.table_bits) for word in design.decode],
        )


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
