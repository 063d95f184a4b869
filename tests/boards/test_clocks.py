import pytest
from amaranth.sim import Simulator

from boards.clocks import Ecp5Pll, Ice40Pll, StartUp
from boards.protocol import clocks_per_bit
from model.errors import InputError


@pytest.mark.parametrize(
    ("family", "input_mhz", "wanted_mhz", "dividers", "mhz"),
    [
        # What IceStorm's icepll and Project Trellis's ecppll choose.
        (Ice40Pll, 12, 18, (1, 48, 32), 18),
        (Ice40Pll, 12, 20, (1, 53, 32), 19.875),
        (Ice40Pll, 12, 21, (1, 56, 32), 21),
        (Ice40Pll, 12, 24, (1, 64, 32), 24),
        (Ecp5Pll, 25, 85, (5, 17, 7), 85),
    ],
)
def test_pll_settings(family, input_mhz, wanted_mhz, dividers, mhz):
    pll = family.nearest(input_mhz * 1e6, wanted_mhz * 1e6)
    assert (pll.reference, pll.feedback, pll.output, pll.hz) == (*dividers, mhz * 1e6)


def test_clocks_that_the_pll_cannot_make():
    with pytest.raises(InputError, match=r"cannot make 5 MHz from 12; the nearest is 16\.1"):
        Ice40Pll.nearest(12e6, 5e6)
    with pytest.raises(InputError, match="another oscillator"):
        Ice40Pll.nearest(1e6, 20e6)


@pytest.mark.parametrize(("baud", "nearest"), [(2_000_000, "2,100,000"), (3_000_000, "2,625,000")])
def test_baud_rates_that_the_clock_cannot_make(baud, nearest):
    with pytest.raises(InputError, match=f"the nearest rate is {nearest}"):
        clocks_per_bit(21e6, baud)


def test_start_up_outlasts_the_block_ram_and_follows_the_lock():
    start_up = StartUp(21e6)

    async def bench(ctx):
        for _ in range(2):
            await ctx.tick().repeat(1000)
            assert not ctx.get(start_up.ready)
            ctx.set(start_up.locked, 1)
            clocks = 0
            while not ctx.get(start_up.ready) and clocks < 1000:
                await ctx.tick()
                clocks += 1
            assert 15e-6 < clocks / 21e6 < 30e-6
            ctx.set(start_up.locked, 0)

    simulator = Simulator(start_up)
    simulator.add_clock(1 / 21e6)
    simulator.add_testbench(bench)
    simulator.run()
