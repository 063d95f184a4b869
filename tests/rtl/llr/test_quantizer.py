import itertools

import pytest
from amaranth.sim import Simulator

from memrecode.model.data.quantizer import Quantizer
from memrecode.model.receiver.link.fixed_point import FixedPoint
from memrecode.rtl.llr.quantizer import FixedPointQuantizer


@pytest.mark.parametrize(
    ("bits", "fraction_bits", "soft_fraction_bits", "delta_fraction_bits"),
    [(3, 0, 2, 3), (2, 1, 4, 3), (8, 0, 0, 0), (8, 3, 1, 0), (4, 0, 9, 9)],
)
def test_every_pair_of_a_soft_value_and_a_delta_that_changes_with_each_beat(
    bits, fraction_bits, soft_fraction_bits, delta_fraction_bits
):
    quantizer = Quantizer(bits=bits, fraction_bits=fraction_bits)
    fixed = FixedPoint(
        soft_bits=5,
        soft_fraction_bits=soft_fraction_bits,
        delta_bits=4,
        delta_fraction_bits=delta_fraction_bits,
    )
    pairs = list(itertools.product(fixed.soft_range, range(16)))
    dut, llrs = FixedPointQuantizer(quantizer, fixed), []

    async def drive(context):
        context.set(dut.i.valid, 1)
        context.set(dut.o.ready, 1)
        for soft, delta in pairs + pairs[: dut.LATENCY]:
            context.set(dut.i.p.data[0], soft)
            context.set(dut.delta, delta)
            if context.get(dut.o.valid):
                llrs.append(context.get(dut.o.p.data[0]))
            await context.tick()

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(drive)
    simulator.run()
    assert llrs == [fixed.quantize(quantizer, soft, delta) for soft, delta in pairs]
