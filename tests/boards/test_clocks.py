import pytest
from amaranth.sim import Simulator

from memrecode.boards.board import board_pll
from memrecode.boards.catalog import BOARDS
from memrecode.boards.gateware.clocks import Ecp5Pll, Ice40Pll, StartUp
from memrecode.boards.link.baud import DEFAULT_BAUD, USB_BRIDGES, check_baud, clocks_per_bit
from memrecode.model.support.errors import InputError


@pytest.mark.parametrize(
    ("family", "input_mhz", "wanted_mhz", "dividers", "mhz"),
    [
        # What IceStorm's icepll and Project Trellis's ecppll choose.
        (Ice40Pll, 12, 18, (1, 48, 32), 18),
        (Ice40Pll, 12, 20, (1, 53, 32), 19.875),
        (Ice40Pll, 12, 21, (1, 56, 32), 21),
        (Ice40Pll, 12, 24, (1, 64, 32), 24),
        (Ice40Pll, 100, 40, (5, 32, 16), 40),
        (Ecp5Pll, 25, 87.5, (2, 7, 7), 87.5),
        (Ecp5Pll, 100, 60, (5, 3, 10), 60),
    ],
)
def test_pll_settings(family, input_mhz, wanted_mhz, dividers, mhz):
    pll = family.nearest(input_mhz * 1e6, wanted_mhz * 1e6)
    assert (pll.reference, pll.feedback, pll.output, pll.hz) == (*dividers, mhz * 1e6)


def test_clocks_that_the_pll_cannot_make():
    with pytest.raises(InputError, match=r"cannot make 5 MHz from 12; the nearest is 16\.1"):
        Ice40Pll.nearest(12e6, 5e6)
    for family, oscillator_hz in (Ice40Pll, 1e6), (Ice40Pll, 200e6), (Ecp5Pll, 500e6):
        with pytest.raises(InputError, match="another oscillator"):
            family.nearest(oscillator_hz, 20e6)


def test_the_ecp5s_phase_detector_gets_10_mhz():
    """80 MHz would be 25 / 5 * 16, with the detector at 5."""
    with pytest.raises(InputError, match="cannot make 80 MHz from 25; the nearest is 75 MHz"):
        Ecp5Pll.nearest(25e6, 80e6)


@pytest.mark.parametrize("board", BOARDS.values())
def test_each_board_gets_its_clock_and_the_default_baud_rate(board):
    assert board_pll(board()).hz == board.clock_mhz * 1e6
    check_baud(DEFAULT_BAUD, board.usb_bridge, board.clock_mhz * 1e6)
    assert clocks_per_bit(board.clock_mhz * 1e6, DEFAULT_BAUD) == round(board.clock_mhz)


@pytest.mark.parametrize("baud", [1_200_000, 3_000_000])
def test_baud_rates_that_the_clock_cannot_make(baud):
    working = "1500000, 1000000, 500000, 115200, 9600"
    with pytest.raises(InputError, match=f"21 MHz clock cannot make {baud:,} baud.*: {working}$"):
        check_baud(baud, "FT2232H", 21e6)


@pytest.mark.parametrize(
    ("bridge", "made", "refused"),
    [
        # Below 2, only the divisors 1 and 1.5 exist. 1,455,000 lies 3% from those on either side.
        (
            "FT231X",
            [3_000_000, 2_000_000, 1_500_000, 921_600, 115_200, 1200],
            [3_000_001, 6_000_000, 2_500_000, 2_400_000, 1_600_000, 1_455_000],
        ),
        ("FT2232H", [12_000_000, 8_000_000, 4_000_000, 2_500_000], [9_600_000, 7_000_000]),
    ],
)
def test_baud_rates_of_the_usb_bridges(bridge, made, refused):
    assert [baud for baud in made + refused if USB_BRIDGES[bridge].makes(baud)] == made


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
