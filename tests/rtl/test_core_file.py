import random
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import fields

import pytest

from memrecode import InputError, Memory, Plain, Row, build
from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.memory.description import BUSES, PORTS, REGISTERS, RESETS
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.rtl.export.code_description import code_description
from memrecode.rtl.export.options import BuildOptions
from memrecode.rtl.tools.programs import workspace
from memrecode.sim.verilator_installation import find_verilator


def run(command, folder):
    with workspace() as scratch:
        environment = find_verilator().environment(scratch)
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def fusesoc(folder, target, core):
    (folder / "fusesoc.conf").write_text("[main]\ncache_root = cache\n")
    options = ["--config", "fusesoc.conf", "--cores-root", "out", "run", "--target", target, core]
    return run([sys.executable, "-m", "fusesoc.main", *options], folder)


def assert_lint_is_clean(folder, name, count):
    sources = sorted(folder.glob("*.v"))
    assert len(sources) == count
    for source in sources:
        lint = run(["verilator", "--lint-only", "-Wall", f"{name}_waivers.vlt", source], folder)
        assert (lint.returncode, lint.stderr) == (0, "")


def test_fusesoc_lints_a_memory_and_finds_a_planted_latch(tmp_path):
    design = baseline_design("gray", Layout.of(WordFormat(10), 4, 5))
    build(design, tmp_path / "out", BuildOptions(name="pixels", depth=6, lanes=2))
    assert_lint_is_clean(tmp_path / "out", "pixels", 5)
    assert fusesoc(tmp_path, "lint", "::pixels").returncode == 0

    source = tmp_path / "out" / "pixels_ram.v"
    latch = "reg held;\nalways @* if (rd_en) held = clk;\nendmodule"
    source.write_text(source.read_text().replace("endmodule", latch, 1))
    lint = fusesoc(tmp_path, "lint_ram", "::pixels")
    assert lint.returncode
    assert "%Warning-LATCH" in lint.stdout + lint.stderr


CHOICES = {
    "row_bits": (8, 16, 32),
    "rows": (1, 2, 6, 600),
    "write_bits": (None, 4, 8),
    "read_latency": (1, 1, 2, 5),
    "ports": PORTS,
    "registers": REGISTERS,
    "reset": RESETS,
    "bus": (None, *BUSES),
    "macro": (None, None, "gf180mcu_fd_ip_sram__sram512x8m8wm1", "SB_SPRAM256KA"),
    "code": (None, "hamming", "secded", "bch"),
    "protected": (0, 0, 4),
    "codewords": (1, 1, 2),
    "flag_cells": (0, 1, 3, 5),
    "spare_rows": (0, 0, 2),
    "writes": ("", "", "mapped"),
}
NOT_DRAWN = {"word", "memory", "inner", "depth", "lanes", "llr", "cost", "baselines", "origin"}
SPREAD = [
    {"rows": 1, "read_latency": 1, "flag_cells": 5, "code": "secded", "row_bits": 16},
    {"bus": "wishbone", "macro": "SB_SPRAM256KA"},
    {"bus": "axi-lite", "rows": 1},
    {"inner": "ranked", "row_bits": 6},
    {"in_row": True},
    {"inner": "masks"},
    {"inner": "range", "code": None},
    {"flag_cells": 1},
    {"code": "bch", "codewords": 2, "bus": "wishbone", "reset": "async-low"},
    {"spare_rows": 2},
    {"reset": "async-low", "ports": "1rw1r"},
    {"registers": "both"},
]


def drawn_row(seed, schemes):
    """A new field of `Memory` or `Row` fails here until it has its `CHOICES`, unless it is bool."""
    generator, fixed = random.Random(seed), dict(SPREAD[seed])
    inner = schemes[fixed.pop("inner")] if "inner" in fixed else Plain(word=WordFormat(8))

    def draw(kind):
        drawn = [each for each in fields(kind) if each.name not in NOT_DRAWN]
        choices = {f.name: (False, True) if f.type is bool else CHOICES[f.name] for f in drawn}
        return {name: fixed.get(name, generator.choice(each)) for name, each in choices.items()}

    for _ in range(20_000):
        with suppress(InputError):
            return Row(word=inner.word, inner=inner, memory=Memory(**draw(Memory)), **draw(Row))
    raise AssertionError(f"no row has {fixed}")


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n > 3)) for n in range(len(SPREAD))]
)
def test_a_spread_of_rows_is_fit_for_a_review(schemes, seed, tmp_path):
    build(drawn_row(seed, schemes), tmp_path)
    waivers = re.findall("lint_off.*", (tmp_path / "memrecode_waivers.vlt").read_text())
    assert all(re.fullmatch(r".* DECLFILENAME .* -lines \d+", each) for each in waivers)
    for source in tmp_path.glob("*.v"):
        files = [source.name, *["memrecode_macro.vh"] * (source.stem == "memrecode_top")]
        lint = run(["verilator", "--lint-only", "-Wall", "memrecode_waivers.vlt", *files], tmp_path)
        assert (lint.returncode, lint.stderr) == (0, "")
        comment, _, modules = source.read_text("ascii").partition("\nmodule")
        assert not re.search(r"\b_\w|\binit(ial)?\b|\breg\b.*=|lint_off|\\", modules)
        ports = re.findall(r"\w+", re.search(rf" {source.stem}\((.*?)\);", modules, re.DOTALL)[1])
        described = re.findall(r"^// (\w+): (?:In|Out)put", comment, re.MULTILINE)
        assert described == [port for port in ports if port not in ("clk", "rst", "rst_n")]


def test_a_truncation_in_a_storage_block_fails_the_lint(schemes, tmp_path):
    build(schemes["masks"], tmp_path, BuildOptions(depth=16))
    source = tmp_path / "memrecode_wrapper.v"
    cut = "wire unused_cut = req_addr;\nendmodule"
    source.write_text(source.read_text().replace("endmodule", cut, 1))
    lint = run(["verilator", "--lint-only", "-Wall", "memrecode_waivers.vlt", source], tmp_path)
    assert "%Warning-WIDTHTRUNC" in lint.stderr


@pytest.mark.parametrize(
    "layers", [{"flag_cells": 4}, {"codewords": 2, "in_row": True, "protected": 4}], ids=str
)
def test_the_headers_matrix_and_masks_are_those_of_the_stored_rows(layers):
    row = Row(word=WordFormat(8), memory=Memory(row_bits=32), code="secded", **layers)
    text, words = code_description(row), [[1, 2, 3, 4], [200, 77, 0, 255], [0, 0, 0, 0]]
    checks = re.findall(r"check \d+ in cell (\d+): \d+'h(\w+), (\w+)", text)
    masks = re.findall(r"flag \d+ in cell (\d+): \d+'h(\w+)", text)
    assert (len(checks), len(masks)) == (len(row.row_code.check_cells), row.flag_cells)
    for label in row.pieces.join(row.store(words)):
        for cell, mask, parity in checks:
            assert (int(mask, 16) >> int(cell)) & 1
            assert (label & int(mask, 16)).bit_count() % 2 == (parity == "odd")
        for cell, mask in masks:
            plain, inverted = row.load(row.pieces.split([label, label ^ int(mask, 16)])).tolist()
            assert plain == inverted and (int(mask, 16) >> int(cell)) & 1


def test_a_verified_wrapper_for_the_quickest_macro_is_clean_and_describes_itself(schemes, tmp_path):
    build(schemes["masks"], tmp_path, BuildOptions(depth=16, read_latency=1))
    assert_lint_is_clean(tmp_path, "memrecode", 3)
    comment, _, module = (tmp_path / "memrecode_wrapper.v").read_text("ascii").partition("\nmodule")
    ports = re.findall(r"\w+", module.partition(";")[0])[3:]
    assert re.findall(r"^// (\w+): (?:In|Out)put", comment, re.MULTILINE) == ports
    assert "Requests take effect in order" in " ".join(comment.replace("//", "").split())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bch", "checked", "ranked", "range-masks", "shuffle"])
def test_the_blocks_of_other_kinds_pass_the_lint(schemes, name, tmp_path):
    build(schemes[name], tmp_path, BuildOptions(depth=16, read_latency=2))
    assert_lint_is_clean(tmp_path, "memrecode", 5 if schemes[name].writes == "blind" else 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [BuildOptions(), BuildOptions(code=ConvolutionalCode((0o25, 0o33, 0o37)), acs=4, llr_depth=64)],
    ids=["default", "folded"],
)
def test_every_block_of_the_receiver_passes_the_lint(options, tmp_path):
    build(paper_design(), tmp_path / "out", options)
    assert_lint_is_clean(tmp_path / "out", "memrecode", 10)
    assert fusesoc(tmp_path, "lint", "::memrecode").returncode == 0


def test_fusesoc_lints_the_top_with_a_black_box(tmp_path):
    memory = Memory(macro="RM_IHPSG13_2P_256x8_c2_bm_bist", ports="1rw", rows=300)
    build(Row(word=WordFormat(8), memory=memory, code="secded"), tmp_path / "out")
    lint = fusesoc(tmp_path, "lint_top", "::memrecode")
    assert lint.returncode == 0, lint.stdout + lint.stderr


def test_a_words_wrapper_still_powers_up_at_zero_and_passes_the_lint(schemes, tmp_path):
    build(schemes["masks"], tmp_path, BuildOptions(depth=4))
    registers = re.findall(r"^  reg .*", (tmp_path / "memrecode_wrapper.v").read_text(), re.M)
    assert len(registers) > 5 and all(re.search(r" = \d+'[hd]0+;", each) for each in registers)
    files = ["memrecode_waivers.vlt", "memrecode_wrapper.v"]
    lint = run(["verilator", "--lint-only", "-Wall", *files], tmp_path)
    assert (lint.returncode, lint.stderr) == (0, "")
