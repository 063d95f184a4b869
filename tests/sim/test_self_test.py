"""The self-test and its spare rows: against the model, with planted faults, and by proof."""

import re

import pytest

from memrecode import BuildOptions, Memory, Row, ToolError, WordFormat, Wrapper, build, verify
from memrecode.model.families.design_file import design_text
from memrecode.rtl.export.options import options_text
from memrecode.rtl.synth.logic import LogicMeter
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.proving import prove_build
from memrecode.sim.runner import run_bench

BYTE = WordFormat(8, "unsigned")
slow = pytest.mark.slow


def row(memory, inner=None, **layers):
    memory = Memory(**{"row_bits": 16, "rows": 13} | memory)
    return Row(word=inner.word if inner else BYTE, memory=memory, inner=inner, **layers)


ROWS = {
    "secded": lambda _: row({"rows": 16}, code="secded", spare_rows=3),
    "masks": lambda _: row({"registers": "both"}, flag_cells=4, spare_rows=4),
    "no-spares": lambda _: row({"self_test": True, "read_latency": 2}, code="bch"),
    "one-row": lambda _: row({"rows": 1, "read_latency": 8}, spare_rows=1),
    "top-bits": lambda _: row(
        {"row_bits": 32}, code="hamming", protected=4, codewords=2, spare_rows=5
    ),
    "checked-masks": lambda _: row(
        {"reset": "async-low"}, code="secded", flag_cells=3, spare_rows=2
    ),
    "coded-lanes": lambda schemes: row({"row_bits": 24}, schemes["hamming"], spare_rows=3),
    "two-ports": lambda _: row({"ports": "1rw1r", "registers": "both"}, flag_cells=3, spare_rows=3),
    "verified-lanes": lambda schemes: row(
        {"row_bits": 2 * schemes["ranked"].word.bits, "rows": 50, "registers": "both"},
        schemes["ranked"],
        spare_rows=2,
    ),
    "two-ports-on-registers": lambda _: row(
        {"macro": "RM_IHPSG13_2P_64x32_c2", "rows": 64, "registers": "both", "write_bits": 16},
        code="bch",
        spare_rows=2,
    ),
}
QUICK = ("secded", "masks")


def run_self_test_bench(design, text):
    files = {"design.json": design_text(design), "build.json": options_text(BuildOptions())}
    return run_bench(text, "w", "memrecode.sim.benches.self_test", files=files, simulator="icarus")


@pytest.mark.parametrize("name", [n if n in QUICK else pytest.param(n, marks=slow) for n in ROWS])
def test_hardware_follows_the_model(name, schemes):
    design = ROWS[name](schemes)
    assert run_self_test_bench(design, verilog(Wrapper(design), "w", design.memory.reset)) > 200


@pytest.mark.parametrize(
    ("signal", "complaint"),
    [
        pytest.param("at_bottom", "mem_addr is 31", marks=slow),
        pytest.param("is_unexplained", "test_failed", marks=slow),
        ("hits", "mem_addr for row"),
    ],
)
def test_verify_finds_a_signal_that_is_tied_low(signal, complaint):
    design = ROWS["secded"](None)
    text, count = re.subn(rf"(assign {signal} =) .*;", r"\1 0;", verilog(Wrapper(design), "w"))
    assert count == 1
    with pytest.raises(ToolError, match=complaint):
        run_self_test_bench(design, text)


@slow
def test_a_build_is_verified_and_proven(tmp_path):
    build(row({"row_bits": 8, "rows": 4}, code="hamming", spare_rows=2), tmp_path)
    assert verify(tmp_path, simulator="icarus")["wrapper"]
    assert len(prove_build(tmp_path)) == 3


@slow
def test_the_proofs_allow_for_a_second_port_and_spare_registers(tmp_path):
    memory = {"row_bits": 8, "rows": 64, "macro": "RM_IHPSG13_2P_64x32_c2", "reset": "async-low"}
    build(row(memory, spare_rows=1), tmp_path)
    assert len(prove_build(tmp_path)) == 4


@slow
def test_the_price_of_lanes_holds_the_test_and_the_table_on_short_paths():
    designs = [row({"registers": "both"}, spare_rows=count) for count in (0, 1, 3)]
    with LogicMeter(13) as meter:
        none, one, three = meter.figures({str(each): each for each in designs})
    assert one.ffs > none.ffs + 16  # A row's stuck cells are held.
    assert three.ffs >= one.ffs + 2 * 4  # So is each spare's address.
    assert three.logic_depth <= 25
