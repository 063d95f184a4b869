import re

import pytest

from memrecode import InputError, Memory, Row, ToolError, WordFormat, build, load_design
from memrecode.model.families.rows.tiling import Tiling
from memrecode.rtl.export.blocks import bus_name
from memrecode.sim.macro_models import with_own_model
from memrecode.sim.runner import run_bench

BUSES = ["wishbone", "axi-lite"]


def secded(bus):
    memory = Memory(row_bits=64, rows=5, bus=bus)
    return Row(word=WordFormat(8), memory=memory, code="secded")


def run(row, folder, bench=None, simulator="icarus", planted=None):
    build(row, folder)
    block = "top" if row.memory.macro else bus_name(row)
    top = f"memrecode_{block}"
    text = (folder / f"{top}.v").read_text()
    if row.memory.macro:
        text = with_own_model(text, Tiling(row).macro)
    if planted:
        text, count = re.subn(*planted, text)
        assert count == 1
    files = {name: (folder / name).read_text() for name in ("design.json", "build.json")}
    bench = bench or f"memrecode.sim.benches.{block}"
    return run_bench(text, top, bench, simulator=simulator, files=files)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bits", "memory", "layers"),
    [
        (
            16,
            {"bus": "wishbone", "row_bits": 32, "rows": 70, "read_latency": 3},
            {"flag_cells": 7},
        ),
        (4, {"bus": "axi-lite", "row_bits": 128, "rows": 1, "write_bits": 4}, {}),
    ],
    ids=["masks", "plain"],
)
def test_other_shapes_match_the_scoreboard(tmp_path, bits, memory, layers):
    row = Row(word=WordFormat(bits), memory=Memory(**memory), **layers)
    assert run(row, tmp_path) > 500


@pytest.mark.slow
@pytest.mark.parametrize(("bus", "port"), [("wishbone", "wb_cyc"), ("axi-lite", "s_axil_arvalid")])
def test_the_top_has_the_bus(tmp_path, bus, port):
    memory = Memory(macro="RM_IHPSG13_1P_64x64_c2_bm_bist", rows=70, bus=bus)
    assert run(Row(word=WordFormat(8), memory=memory, code="secded"), tmp_path) > 500
    assert re.search(rf"module memrecode_top\(.*{port}", (tmp_path / "memrecode_top.v").read_text())


@pytest.mark.slow
def test_reads_and_writes_take_turns_at_merges(tmp_path):
    assert run(secded("axi-lite"), tmp_path, simulator="verilator") > 500


@pytest.mark.slow
@pytest.mark.parametrize("bus", BUSES)
def test_an_outside_master_agrees(tmp_path, bus):
    assert run(secded(bus), tmp_path, "reference.outside_buses") > 200


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bus", "signal", "value", "failure"),
    [
        ("wishbone", "read_fails", "read_is_refused", "reads_and_writes.*wb_err"),
        ("wishbone", "is_asked", "wb_stb", "failed in reads_and_writes"),
        ("axi-lite", "bus_write", "may_write", "reads had to wait too long"),
        ("axi-lite", "b_stays", "1'b0", "bvalid fell before its handshake"),
    ],
)
def test_a_planted_fault_fails(tmp_path, bus, signal, value, failure):
    with pytest.raises(ToolError, match=failure):
        run(secded(bus), tmp_path, planted=(rf"(assign {signal} =) .*;", rf"\1 {value};"))


def test_a_bus_writes_bytes_by_default(tmp_path):
    build(Row(word=WordFormat(16), memory=Memory(row_bits=64, bus="axi-lite")), tmp_path)
    assert load_design(tmp_path / "design.json").memory.write_bits == 8
    assert "input [3:0] s_axil_wstrb;" in (tmp_path / "memrecode_axi_lite.v").read_text()


@pytest.mark.parametrize(
    ("sizes", "reason"),
    [
        ({"row_bits": 16}, "rows of 32, 64, 128 or 256 bits, not 16"),
        ({"row_bits": 96}, "rows of 32, 64, 128 or 256 bits, not 96"),
        ({"row_bits": 64, "write_bits": 16}, "writes single bytes.*8 or less, not 16"),
    ],
)
def test_rows_that_no_bus_fits_are_refused(sizes, reason):
    with pytest.raises(InputError, match=reason):
        Memory(bus="wishbone", **sizes)
