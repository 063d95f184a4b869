import json
import os
from pathlib import Path

import pytest

from boards import bitstream as bitstream_module
from boards.bitstream import build_bitstream
from boards.board import Board, IceBreaker, board_shape, find_board
from model.errors import InputError, ToolError
from model.tester import twin
from sim.virtual.netlist import netlist_board

OWN_BOARD = """
from amaranth_boards.versa_ecp5 import VersaECP5Platform
from boards.board import Board

class Versa(Board):
    platform = VersaECP5Platform
    clock_mhz = 60
    programmer = ("--board", "ecp5_evn")
"""


@pytest.fixture
def tools(tmp_path, monkeypatch):
    """Stands in for the FPGA tools, in an empty cache, and records what they were given."""

    class Tools:
        fmax_mhz, log = 100.0, None

        def __init__(self):
            self.calls = []

        def run(self, tool, arguments, folder, progress):
            self.calls.append(tool)
            self.design = (folder / "tester.il").read_text()
            if self.log:
                (folder / "tester.tim").write_text(self.log)
                raise ToolError("nextpnr failed")
            report = {"utilization": {}, "fmax": {"clk": {"achieved": self.fmax_mhz}}}
            (folder / "report.json").write_text(json.dumps(report))
            (folder / "tester.json").write_text("{}")
            (folder / "tester.bit").write_text("bits")

    tools = Tools()
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(bitstream_module, "run_tool", tools.run)
    return tools


@pytest.fixture
def build(memrecode):
    return lambda *arguments: memrecode("board", *arguments, "--generators", "7,5", "--json")


def test_builds_are_cached_by_content(build, tools):
    first = build("build", "icebreaker").json
    assert tools.calls == ["yosys", "nextpnr-ice40", "icepack"] and not first["cached"]
    assert build("build", "icebreaker").json == first | {"cached": True}
    slower = build("build", "icebreaker", "--baud", 115200, "-o", "my.bin").json
    assert not slower["cached"] and slower["identity"] == first["identity"]
    assert len(tools.calls) == 6 and Path("my.bin").read_text() == "bits"


def test_missed_timing_fails_and_gives_no_bitstream(build, tools):
    tools.fmax_mhz = 23.9
    for _ in ("built", "cached"):
        ran = build("build", "icebreaker", "-o", "my.bin")
        assert ran.status == 1 and "timing is missed: the routed tester runs at 23.9" in ran.stderr
    assert not Path("my.bin").exists()


def test_a_design_that_does_not_fit(build, tools):
    tools.log = "Info: \t  ICESTORM_LC:    6100/   5280   115%\nInfo: \t SB_IO:  4/  96  4%\n"
    assert "it needs 6,100 ICESTORM_LC of 5,280; lower" in build("build", "icebreaker").stderr
    assert not list(Path("cache/bitstreams").iterdir())


def test_a_failed_tool_leaves_its_log(build, tools):
    tools.log = "ERROR: no route"
    ran = build("build", "icebreaker")
    assert ran.status == 1 and Path(ran.stderr.split("; see ")[1].strip()).read_text() == tools.log


def test_a_users_own_board_is_built_and_flashed(build, tools, monkeypatch):
    Path("mine.py").write_text(OWN_BOARD)
    Path("openFPGALoader").write_text('#!/bin/sh\necho "$@" > called\n')
    Path("openFPGALoader").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    flashed = build("flash", "mine:Versa").json
    assert flashed["clock_mhz"] == 60 and "EHXPLLL" in tools.design
    assert Path("called").read_text() == f"--board ecp5_evn --write-sram {flashed['bitstream']}\n"


def test_an_incomplete_board_class():
    class Unclocked(Board):
        platform = IceBreaker.platform

    with pytest.raises(InputError, match=r"Board\.platform must be an iCE40 or ECP5"):
        find_board("boards.board:Board")
    with pytest.raises(InputError, match=r"Unclocked\.clock_mhz"):
        Unclocked()


@pytest.mark.slow
def test_the_icebreakers_bitstream_and_its_netlist(make_run):
    bitstream = build_bitstream(IceBreaker())
    assert b"\x7e\xaa\x99\x7e" in bitstream.path.read_bytes()[:64]
    assert bitstream.report.fmax_mhz >= bitstream.clock_mhz

    with netlist_board(bitstream) as board, board.driver() as driver:
        assert driver.shape == board_shape(IceBreaker())
        for run in make_run(frames=4), make_run(frames=4, experiment="rep", redraw=False):
            counts = driver.run(run)
            assert counts == twin.count(driver.shape, run) and counts.bit_errors > 0
