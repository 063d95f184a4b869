"""The wrapper as an AXI4-Lite subordinate."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.memory.description import BUS_BITS, Memory
from memrecode.rtl.buses.bridge import ADDRESS_BITS, BUS_BYTES, BusBlock
from memrecode.rtl.parts.combinational import wire

OKAY, SLVERR = 0b00, 0b10


class AxiLite(BusBlock):
    """The wrapper as an AXI4-Lite subordinate with 32 bits of data. It has no `prot` ports.

    An address is the byte's offset from the start of the memory, and its bits 0 and 1 are ignored.
    The response is SLVERR for a read of an uncorrectable row, and for an address beyond the last.

    A transfer waits until the wrapper is ready, and so also while it is `busy`. A write waits for
    both its address and its data. Transfers take effect in the order of their addresses'
    handshakes. Waiting reads and writes take turns, and a response that is not taken holds up only
    its own kind. Every output of the bus comes from a flip-flop.

    The ports without `s_axil_` are the wrapper's own.
    """

    def __init__(self, wrapper: wiring.Component, memory: Memory) -> None:
        channels = {
            "aw": (In, {"addr": ADDRESS_BITS}),
            "w": (In, {"data": BUS_BITS, "strb": BUS_BYTES}),
            "b": (Out, {"resp": 2}),
            "ar": (In, {"addr": ADDRESS_BITS}),
            "r": (Out, {"data": BUS_BITS, "resp": 2}),
        }
        ports: dict[str, wiring.Member] = {}
        for channel, (flow, fields) in channels.items():
            members = {name: flow(bits) for name, bits in fields.items()}
            members |= {"valid": flow(1), "ready": flow(1).flip()}
            ports |= {f"s_axil_{channel}{name}": member for name, member in members.items()}
        super().__init__(wrapper, memory, ports)

    def elaborate(self, platform: object) -> Module:
        m, bridge = self.bridged()
        # The manager holds a transfer until its handshake. That comes a clock after the wrapper
        # has taken it, so nothing has to be buffered.
        wrote, write_failed, reads_next = Signal(), Signal(), Signal()
        b_stays = wire(m, self.s_axil_bvalid & ~self.s_axil_bready, "b_stays")
        r_stays = wire(m, self.s_axil_rvalid & ~self.s_axil_rready, "r_stays")
        has_write = self.s_axil_awvalid & self.s_axil_wvalid
        may_write = wire(m, has_write & ~wrote & ~b_stays, "may_write")
        may_read = wire(m, self.s_axil_arvalid & ~bridge.is_reading & ~r_stays, "may_read")
        m.d.comb += [
            bridge.valid.eq(may_write | may_read),
            bridge.write.eq(may_write & ~(may_read & reads_next)),
            bridge.address.eq(Mux(bridge.write, self.s_axil_awaddr, self.s_axil_araddr)),
            bridge.data.eq(self.s_axil_wdata),
            bridge.enables.eq(self.s_axil_wstrb),
            self.s_axil_awready.eq(wrote),
            self.s_axil_wready.eq(wrote),
            self.s_axil_bresp.eq(Mux(write_failed, SLVERR, OKAY)),
            self.s_axil_rdata.eq(bridge.read_data),
        ]
        m.d.sync += [
            wrote.eq(bridge.passes & bridge.write),
            self.s_axil_arready.eq(bridge.passes & ~bridge.write),
            self.s_axil_bvalid.eq(wrote | b_stays),
            self.s_axil_rvalid.eq(bridge.read_ends | r_stays),
        ]
        with m.If(bridge.passes):
            m.d.sync += reads_next.eq(bridge.write)
            with m.If(bridge.write):
                m.d.sync += write_failed.eq(bridge.is_beyond)
        with m.If(bridge.read_ends):
            m.d.sync += self.s_axil_rresp.eq(Mux(bridge.read_fails, SLVERR, OKAY))
        return m
