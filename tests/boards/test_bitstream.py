import re
from pathlib import Path

import pytest

from memrecode.boards.board import Board
from memrecode.boards.catalog import IceBreaker, find_board
from memrecode.model.support.errors import InputError

OWN_BOARDS = """
from amaranth.build import Pins, Resource
from amaranth_boards import machxo3_sk, orangecrab_r0_2, upduino_v3
from amaranth_boards.colorlight_5a75b_r7_0 import Colorlight_5A75B_R70Platform
from amaranth_boards.resources import UARTResource
from amaranth_boards.versa_ecp5 import VersaECP5Platform
from memrecode import Board

class Versa(Board):
    platform = VersaECP5Platform
    clock_mhz = 60
    programmer = ("--cable", "ft2232")

def adding(base, *resources, **attributes):
    def add(self):
        base.__init__(self)
        self.add_resources(resources)
    return type("Platform", (base,), {"__init__": add, **attributes})

CRAB, UART = orangecrab_r0_2.OrangeCrabR0_2_25FPlatform, UARTResource(0, rx="N17", tx="M18")

class Mine(Versa):
"""


@pytest.fixture
def build(memrecode):
    return lambda *arguments: memrecode("board", *arguments, "--generators", "7,5", "--json")


def test_builds_are_cached_by_content(build, fpga_tools):
    first = build("build", "icebreaker").json
    assert fpga_tools.calls == ["yosys", "nextpnr-ice40", "icepack"] and not first["cached"]
    assert build("build", "icebreaker").json == first | {"cached": True}
    slower = build("build", "icebreaker", "--baud", 115200, "-o", "my.bin").json
    assert not slower["cached"] and slower["tester"] == first["tester"]
    assert len(fpga_tools.calls) == 6 and Path("my.bin").read_text() == "bits"
    assert slower["files"] == ["my.bin"] and slower["tester"]["code"] == "7,5"
    assert slower["resources"] == [{"name": "LUT", "used": 3, "available": 4}]


def test_missed_timing_fails_and_gives_no_bitstream(build, fpga_tools):
    fpga_tools.fmax_mhz = 23.9
    for _ in ("built", "cached"):
        ran = build("build", "icebreaker", "-o", "my.bin")
        assert ran.status == 1 and "timing is missed: the routed tester runs at 23.9" in ran.stderr
    assert not Path("my.bin").exists() and "give --clock 21.375," in ran.stderr


def test_a_design_that_does_not_fit(build, fpga_tools):
    fpga_tools.log = "Info: \t  ICESTORM_LC:    6100/   5280   115%\nInfo: \t SB_IO:  4/  96  4%\n"
    assert "it needs 6,100 ICESTORM_LC of 5,280; lower" in build("build", "icebreaker").stderr
    assert not list(Path("cache/bitstreams").glob("*/*"))


def test_a_pll_that_cannot_be_placed(build, fpga_tools):
    fpga_tools.log = (
        "PLL 'pll' PACKAGEPIN SB_IO 'clk12_0__io$sb_io' is not connected to any PLL BEL"
    )
    assert "try `pll_on_pad = False` in IceBreaker" in build("build", "icebreaker").stderr


def test_a_failed_tool_leaves_its_log(build, fpga_tools):
    fpga_tools.log = "ERROR: no route"
    ran = build("build", "icebreaker")
    assert (
        ran.status == 1
        and Path(ran.stderr.split("; see ")[1].strip()).read_text() == fpga_tools.log
    )


def test_a_variable_that_would_replace_the_tools_options(build, fpga_tools, monkeypatch):
    monkeypatch.setenv("AMARANTH_nextpnr_opts", "--seed 2")
    ran = build("build", "icebreaker")
    assert ran.status == 2 and "AMARANTH_nextpnr_opts would replace" in ran.stderr


def test_hold_violations_fail_and_give_no_bitstream(build, fpga_tools):
    fpga_tools.timing_log = "Info: 12 Hold/min time violations (showing 10 worst paths):\n"
    for _ in ("built", "cached"):
        ran = build("build", "icebreaker", "-o", "my.bin")
        assert ran.status == 1 and "has 12 hold violations" in ran.stderr
    assert not Path("my.bin").exists() and "try another --seed" in ran.stderr


def test_the_ulx3s_only_pulls_up_the_pins_that_are_its_esp32s_on_any_revision(build, fpga_tools):
    build("build", "ulx3s")
    constraints, logic = fpga_tools.files["tester.lpf"], fpga_tools.files["tester.il"]
    for pin in "F1", "L2", "J5":
        [port] = re.findall(rf'COMP "(\w+)" SITE "{pin}"', constraints)
        assert re.search(rf'IOBUF PORT "{port}".* PULLMODE=UP', constraints)
        assert set(re.findall(rf"(input|output|inout) \d+ +\\{port}\b", logic)) == {"input"}


def test_a_persistent_tester_keeps_the_bootloader_unless_told_otherwise(build, fpga_tools):
    called = Path("openFPGALoader.arguments")
    with Path("openFPGALoader").open("a") as script:
        script.write('case "$*" in *0x200000*) echo "Flash is blank";; esac')
    ran = build("flash", "ulx3s", "--persist")
    assert " --offset 0x200000 " in called.read_text()
    assert "says: Flash is blank" in ran.stderr and "with --flash-offset 0" in ran.stderr
    ran = build("flash", "ulx3s", "--persist", "--flash-offset", 0)
    assert " --offset 0x0 " in called.read_text() and (ran.status, ran.stderr) == (0, "")


def test_a_users_own_board_is_built_and_flashed(memrecode, fpga_tools):
    Path("mine.py").write_text(OWN_BOARDS + "    pass")
    said = memrecode("board", "flash", "mine:Mine", "--generators", "7,5", "--baud", 115200).stdout
    assert "clocked at 60 MHz" in said and "EHXPLLL" in fpga_tools.files["tester.il"]
    assert said.endswith("board run --port PORT --generators 7,5 --baud 115200\n")
    [bitstream] = Path.cwd().glob("cache/bitstreams/*/tester.bit")
    called = Path("openFPGALoader.arguments").read_text()
    assert called == f"--cable ft2232 --write-sram {bitstream}\n"


@pytest.mark.parametrize(
    "body",
    [
        "platform, clock_mhz = Colorlight_5A75B_R70Platform, 50",
        "platform = adding(CRAB, UART)",
    ],
    ids=["the LED is the UART's pin", "a UART is added, and a DFU step follows packing"],
)
def test_unusual_platforms(build, fpga_tools, body):
    Path("mine.py").write_text(f"{OWN_BOARDS}    {body}")
    assert build("build", "mine:Mine").status == 0
    assert fpga_tools.calls == ["yosys", "nextpnr-ecp5", "ecppack"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("platform = VersaECP5Platform()", "must be an iCE40 or ECP5 platform class"),
        ("platform = machxo3_sk.MachXO3LFSKPlatform", "must be an iCE40 or ECP5"),
        ("platform = adding(VersaECP5Platform, UART)", "Mine.platform() fails: NameError"),
        ("platform = CRAB", "needs a `uart` resource"),
        ("platform = adding(upduino_v3.UpduinoV3Platform, UART)", "SB_HFOSC#0 does not exist"),
        ("platform = adding(CRAB, Resource('uart', 0, Pins('N17')))", "needs `rx` and `tx`"),
        ("platform = adding(CRAB, UART, default_clk='program')", "needs a frequency"),
        ("clock_mhz = 60e6", "the PLL cannot make"),
        ("programmer = '--cable ft2232'", "must be a tuple of strings"),
        ("programmer = ('--freq', 1000000)", "must be a tuple of strings"),
        ("flash_offset = 4096", "Mine.flash_offset must be a multiple of 0x10000"),
        ("usb_bridge = 'CH340'", "Mine.usb_bridge must be one of FT231X"),
        ("acs = = 4", "cannot import mine: SyntaxError"),
    ],
)
def test_mistakes_in_a_board_class(build, fpga_tools, body, message):
    Path("mine.py").write_text(f"{OWN_BOARDS}    {body}")
    ran = build("flash", "mine:Mine")
    assert ran.status == 2 and message in ran.stderr and not fpga_tools.calls


def test_an_incomplete_board_class():
    class Unclocked(Board):
        platform = IceBreaker.platform

    with pytest.raises(InputError, match=r"Board\.platform must be an iCE40 or ECP5"):
        find_board("memrecode.boards.board:Board")
    with pytest.raises(InputError, match=r"Unclocked\.clock_mhz"):
        Unclocked()
