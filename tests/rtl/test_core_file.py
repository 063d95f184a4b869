import re
import subprocess
import sys

import pytest

from memrecode import Memory, Plain, Row, build
from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.mappings.named import paper_design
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


@pytest.mark.parametrize(
    "layers",
    [{"code": "secded", "flag_cells": 6}, {"code": "bch", "codewords": 2}, {"flag_cells": 1}, {}],
    ids=str,
)
def test_the_blocks_of_a_row_pass_the_lint(schemes, layers, tmp_path):
    inner = Plain(word=WordFormat(8)) if layers else schemes["ranked"]
    memory = Memory(row_bits=2 * inner.word.bits, rows=1 if layers else 6)
    build(Row(word=inner.word, memory=memory, inner=inner, **layers), tmp_path)
    assert_lint_is_clean(tmp_path, "memrecode", 3)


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
