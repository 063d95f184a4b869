"""The flat AXI4-Stream ports under which every stream block is exported."""

from amaranth import Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Member, Out

from memrecode.rtl.parts.streams import forward_ports


class AxiStream(wiring.Component):
    """`block`, with its streams `i` and `o` as `s_axis_*` and `m_axis_*`. It adds no logic.

    Each number of a beat takes whole bytes of `tdata`, the first at the low end. An output is
    extended by its sign, and an input's bits above the number's width are ignored. The block's
    other ports keep their names.
    """

    def __init__(self, block: wiring.Component) -> None:
        self.block = block
        members: dict[str, Member] = {}
        for prefix, port, along, against in (("s", block.i, In, Out), ("m", block.o, Out, In)):
            members |= {
                f"{prefix}_axis_tdata": along(sum(map(_padded_bits, _numbers(port)))),
                f"{prefix}_axis_tvalid": along(1),
                f"{prefix}_axis_tready": against(1),
                f"{prefix}_axis_tlast": along(1),
            }
        others = {n: port for n, port in block.signature.members.items() if n not in ("i", "o")}
        super().__init__(members | others)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.block = block = self.block
        m.d.comb += [
            block.i.valid.eq(self.s_axis_tvalid),
            block.i.p.last.eq(self.s_axis_tlast),
            self.s_axis_tready.eq(block.i.ready),
            self.m_axis_tvalid.eq(block.o.valid),
            self.m_axis_tlast.eq(block.o.p.last),
            block.o.ready.eq(self.m_axis_tready),
        ]
        for lane, number in enumerate(_numbers(block.i)):
            m.d.comb += number.eq(self.s_axis_tdata.word_select(lane, _padded_bits(number)))
        for lane, number in enumerate(_numbers(block.o)):
            m.d.comb += self.m_axis_tdata.word_select(lane, _padded_bits(number)).eq(number)
        forward_ports(m, self, block)
        return m


def _numbers(port: stream.Interface) -> list[Value]:
    beat = port.p.data
    return list(beat) if isinstance(beat, data.View) else [beat]


def _padded_bits(number: Value) -> int:
    return -(-len(number) // 8) * 8
