"""The second port, the registers, the reset and the counters, alone and where they meet."""

import json
import re
from pathlib import Path

import pytest
from amaranth import Const

from memrecode import BuildOptions, Memory, Plain, Row, ToolError, WordFormat, build, save_design
from memrecode.rtl.storage import wrapper
from memrecode.rtl.storage.second_port import StandIn
from memrecode.sim.proving import prove_build
from memrecode.sim.runner import run_bench

NIBBLE = Plain(word=WordFormat(4, "unsigned"))
ALL = {"ports": "1rw1r", "registers": "both", "reset": "async-low"}
slow = pytest.mark.slow


def row(lanes, memory, inner=NIBBLE, **layers):
    memory = Memory(row_bits=lanes * inner.word.bits, **{"rows": 3} | memory)
    return Row(word=inner.word, memory=memory, inner=inner, **layers)


ROWS = {
    "secded": lambda _: row(4, ALL | {"rows": 20}, code="secded", codewords=2),
    "lanes": lambda schemes: row(2, ALL | {"reset": "sync"}, schemes["ranked"]),
    "masks": lambda _: row(2, {"ports": "1rw1r", "registers": "read"}, flag_cells=3),
    "plain": lambda _: row(2, {"ports": "1rw1r", "write_bits": 2, "rows": 1}),
    "wide-bch": lambda _: row(16, {"registers": "both", "write_bits": 64}, code="bch"),
    "whole": lambda _: row(2, ALL | {"write_bits": 8}, code="hamming"),
    "repaired": lambda _: row(1, {"ports": "1rw1r"}, spare_rows=1),
    "checked-masks": lambda _: row(1, ALL | {"write_bits": 2}, code="bch", flag_cells=2),
}


def cases(*quick, skipped=()):
    names = (name for name in ROWS if name not in skipped)
    return [name if name in quick else pytest.param(name, marks=slow) for name in names]


def simulate(folder):
    return run_bench(
        (folder / "memrecode_wrapper.v").read_text(),
        "memrecode_wrapper",
        "memrecode.sim.benches.wrapper",
        simulator="icarus",
        files={name: (folder / name).read_text() for name in ("design.json", "build.json")},
    )


@pytest.mark.parametrize(
    "name", cases("secded", "lanes", "masks", skipped=["whole", "plain", "repaired"])
)
def test_the_wrapper_follows_the_scoreboard_from_any_start(schemes, name, tmp_path):
    build(ROWS[name](schemes), tmp_path, BuildOptions(counters=name != "masks"))
    assert simulate(tmp_path) > 1000


@pytest.mark.parametrize("name", cases("plain", skipped=["wide-bch", "checked-masks", "whole"]))
def test_the_proofs_hold(schemes, name, tmp_path):
    design = ROWS[name](schemes)
    build(design, tmp_path)
    proven = prove_build(tmp_path)
    assert any("old or new" in claim for claim in proven) == design.has_second_port


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("plain", {"is_needed": Const(0)}),
        pytest.param("lanes", {"is_taken": Const(1)}, marks=slow),
    ],
    ids=["reads the row that is written", "shows each try"],
)
def test_a_broken_second_port_fails_proof_and_bench(schemes, name, fault, monkeypatch, tmp_path):
    monkeypatch.setattr(wrapper, "StandIn", lambda **parts: StandIn(**parts | fault))
    build(ROWS[name](schemes), tmp_path)
    with pytest.raises(ToolError, match=r"it is false that the second port"):
        prove_build(tmp_path)
    with pytest.raises(ToolError, match=r"rd_rsp_data|mem_rd_en"):
        simulate(tmp_path)


def test_a_register_that_relies_on_its_initial_value_fails(schemes, monkeypatch, tmp_path):
    def never_reset(m, value, name, clocks, is_reset):
        return delayed(m, value, name, clocks)

    delayed = wrapper.delayed
    monkeypatch.setattr(wrapper, "delayed", never_reset)
    build(ROWS["whole"](schemes), tmp_path)
    with pytest.raises(ToolError, match=r"rsp_valid\) gives X"):
        simulate(tmp_path)


@pytest.mark.parametrize(
    ("code", "registers", "latency"),
    [("secded", "none", 1), ("bch", "read", 2), ("secded", "both", 3), ("bch", "both", 5)],
)
def test_the_latency_is_as_documented(code, registers, latency):
    component = wrapper.Wrapper(row(2, {"registers": registers}, code=code))
    component._MustUse__silence = True
    assert component.read_latency == latency


def test_a_second_port_costs_a_partial_write_one_read():
    prices = [
        row(2, {"ports": ports, "write_bits": bits}).partial_write_accesses(1)
        for ports, bits in (("1rw", 4), ("1rw1r", 4), ("1rw1r", 8))
    ]
    assert prices == [1, 2, 1]


@pytest.mark.parametrize("rows", [(), ("--row-bits", "12", "--reset", "async-low")])
def test_the_counters_can_be_left_out(schemes, memrecode, rows):
    save_design(schemes["ranked"], "ranked.json")
    memrecode("build", "ranked.json", "-o", "out", "--no-counters", *rows)
    text = Path("out/memrecode_wrapper.v").read_text()
    assert "--no-counters" in text
    assert not re.search("retries|inexact_writes", text)
    assert ("input rst_n;" in text, "input rst;" in text) == (bool(rows), not rows)
    assert json.loads(Path("out/build.json").read_text())["counters"] is False
