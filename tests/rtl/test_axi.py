from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.parts.streams import signed_frames


class Wire(wiring.Component):
    i: In(signed_frames(3, 2))
    o: Out(signed_frames(3, 2))

    def elaborate(self, platform):
        m = Module()
        wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        return m


def test_padding_is_ignored_on_the_way_in_and_carries_the_sign_on_the_way_out():
    axi, seen = AxiStream(Wire()), []

    async def drive(context):
        context.set(axi.s_axis_tdata, 0b10101_011_00010_110)
        seen.append(context.get(axi.m_axis_tdata))

    simulator = Simulator(axi)
    simulator.add_testbench(drive)
    simulator.run()
    assert seen == [0b00000_011_11111_110]
