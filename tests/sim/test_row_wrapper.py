"""The wrapper of each kind of row: against the model, with a planted fault, and by proof."""

import gc
import re
from pathlib import Path

import pytest
from amaranth import Cat

from memrecode import (
    BuildOptions,
    InputError,
    Memory,
    Plain,
    Row,
    ToolError,
    WordFormat,
    Wrapper,
    build,
    verify,
)
from memrecode.model.families.design_file import design_text
from memrecode.rtl.export.folder import built_verilog
from memrecode.rtl.export.options import options_text
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.proving import prove_build
from memrecode.sim.runner import run_bench

BYTE = WordFormat(8, "unsigned")
slow = pytest.mark.slow


def row(row_bits, inner=None, *, write_bits=None, rows=5, latency=1, **layers):
    memory = Memory(row_bits=row_bits, rows=rows, write_bits=write_bits, read_latency=latency)
    return Row(word=inner.word if inner else BYTE, memory=memory, inner=inner, **layers)


def lanes(inner, count, **more):
    return row(count * inner.word.bits, inner, **more)


ROWS = {
    "masks": lambda _: row(16, flag_cells=6, rows=4096),
    "secded": lambda _: row(32, code="secded", codewords=2, latency=2),
    "lanes": lambda schemes: lanes(schemes["ranked"], 3),
    "plain": lambda _: row(16, write_bits=4, rows=1),
    "bch": lambda _: row(96, code="bch", protected=4, in_row=True, rounded=True, rows=4096),
    "straddling": lambda _: row(48, code="hamming", codewords=2, write_bits=16),
    "checked-masks": lambda _: row(16, code="secded", flag_cells=6, latency=3),
    "few-flags": lambda _: row(24, flag_cells=2, write_bits=24),
    "mapped": lambda _: row(16, flag_cells=6, writes="mapped"),
    "parts-of-checked-lanes": lambda schemes: lanes(schemes["checked"], 2, write_bits=1),
    "range-lanes": lambda schemes: lanes(schemes["range-masks"], 2, write_bits=4),
    "code-on-codes": lambda schemes: lanes(schemes["hamming"], 2, code="secded", write_bits=1),
    "masks-on-codes": lambda schemes: lanes(schemes["hamming"], 2, flag_cells=3, write_bits=1),
}
QUICK = ("masks", "secded", "lanes")


def run_wrapper_bench(design, text, simulator):
    files = {"design.json": design_text(design), "build.json": options_text(BuildOptions())}
    return run_bench(text, "w", "memrecode.sim.benches.wrapper", files=files, simulator=simulator)


@pytest.mark.parametrize(
    ("name", "simulator"),
    [
        (name, "verilator") if name in QUICK else pytest.param(name, "icarus", marks=slow)
        for name in ROWS
    ],
)
def test_the_wrapper_follows_the_model(schemes, name, simulator):
    design = ROWS[name](schemes)
    assert run_wrapper_bench(design, verilog(Wrapper(design), "w"), simulator) > 1000


@pytest.fixture
def plant(monkeypatch):
    """Ties bit 0 of a named wire low, in the wrappers that are built from then on."""

    def tie_low(module, signal):
        def faulty(m, value, name, *width):
            return wire(m, Cat(0, value[1:]) if name == signal else value, name, *width)

        monkeypatch.setattr(f"memrecode.rtl.{module}.wire", faulty)

    return tie_low


@slow
@pytest.mark.parametrize(
    ("name", "module", "signal"),
    [
        ("few-flags", "mask_writer", "inverts"),
        ("secded", "merger", "is_lost"),
        ("lanes", "writers", "going_on"),
        ("plain", "job", "written_units"),
    ],
)
def test_a_planted_fault_fails_verify(schemes, plant, name, module, signal, tmp_path):
    plant(f"storage.{module}", signal)
    build(ROWS[name](schemes), tmp_path)
    with pytest.raises(ToolError, match=r"memrecode_wrapper failed in \w+: vector"):
        verify(tmp_path, simulator="icarus")


@pytest.mark.parametrize(
    "name", ["secded", *(pytest.param(n, marks=slow) for n in ("lanes", "few-flags"))]
)
def test_the_proofs_hold(schemes, name, tmp_path):
    design = ROWS[name](schemes)
    build(design, tmp_path)
    assert len(prove_build(tmp_path)) == 2 + design.lossless


@slow
def test_three_stuck_cells_are_proven_mended_unless_the_writer_overlooks_one(plant, tmp_path):
    design = row(4, Plain(word=WordFormat(4)), flag_cells=4)
    build(design, tmp_path)
    assert "a row with up to 3 stuck cells reads back exactly" in prove_build(tmp_path)
    plant("storage.mask_writer", "differs")
    build(design, tmp_path)
    with pytest.raises(ToolError, match="3 stuck cells"):
        prove_build(tmp_path)


@slow
def test_a_search_that_never_passes_a_cell_fails_its_proof(schemes, plant, tmp_path):
    plant("parts.combinational", "first_wrong")
    build(ROWS["few-flags"](schemes), tmp_path)
    with pytest.raises(ToolError, match="ends within"):
        prove_build(tmp_path)


@slow
def test_poisons_that_never_run_out_fail_their_proof(schemes, tmp_path):
    build(ROWS["secded"](schemes), tmp_path)
    path = tmp_path / "memrecode_wrapper.v"
    path.write_text(path.read_text().replace("poisons0 == 3'h7", "1'h0"))
    with pytest.raises(ToolError, match="ends within"):
        prove_build(tmp_path)


def test_a_row_is_built_again_by_the_command_in_its_header(schemes, memrecode):
    memory = Memory(row_bits=2 * schemes["ranked"].word.bits, rows=6, read_latency=2)
    paths = build(schemes["ranked"], "out", BuildOptions(name="t", depth=12), memory=memory)
    first = {path.name: path.read_text() for path in paths}
    assert {n for n in first if n.endswith(".v")} == {"t_encode.v", "t_decode.v", "t_wrapper.v"}
    assert "input [2:0] req_addr;" in first["t_wrapper.v"]
    flags = re.search(r"memrecode build design.json -o \. (.*)", first["t_wrapper.v"])[1].split()
    memrecode("build", "out/design.json", "-o", "again", *flags)
    assert {path.name: path.read_text() for path in Path("again").iterdir()} == first
    assert len(built_verilog(Path("again"))) == 3


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_sizes_that_contradict_the_memory_are_refused(schemes, tmp_path):
    design = row(32, code="secded", latency=2)
    for name, own in {"depth": 20, "lanes": 4, "read_latency": 2}.items():
        with pytest.raises(InputError, match=f"{name} is 8, but the memory has {own}"):
            build(design, tmp_path, BuildOptions(**{name: 8}))
    with pytest.raises(InputError, match="depth is 20, but the row's memory has 5"):
        Wrapper(design, depth=20)
    with pytest.raises(InputError, match="needs a depth"):
        Wrapper(schemes["ranked"])
    assert not list(tmp_path.iterdir())
    gc.collect()
