import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from amaranth.back import rtlil

from memrecode import (
    Design,
    InputError,
    Layout,
    LlrQuantizer,
    Quantizer,
    Ram,
    WordFormat,
    Wrapper,
    baseline_design,
    build,
    save_design,
    verify,
)
from memrecode.rtl.export.blocks import blocks
from memrecode.rtl.export.options import BuildOptions, options_text
from memrecode.rtl.tools.verilog import verilog

ENCODE = np.random.default_rng(0).permutation(16)
DESIGN = Design(layout=Layout(WordFormat(6), 4, 4), encode=ENCODE, decode=np.argsort(ENCODE))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    build(DESIGN, folder)
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def module_headers(folder):
    texts = (path.read_text() for path in sorted(folder.glob("*.v")))
    return [re.findall(r"^module [^;]*", text, re.MULTILINE) for text in texts]


def test_a_build_in_another_process_and_place_is_byte_identical(folder, tmp_path):
    save_design(DESIGN, tmp_path / "mine.json")
    command = [sys.executable, "-m", "rtl.build", "mine.json", "-o", "a b"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
    assert contents(tmp_path / "a b") == contents(folder)


def test_every_module_is_named_after_its_file(folder):
    for block in ("encode", "decode", "wrapper", "ram", "faulty_ram"):
        text = (folder / f"memrecode_{block}.v").read_text()
        modules = re.findall(r"^module (\w+)", text, re.MULTILINE)
        assert {module.split("__")[0] for module in modules} == {f"memrecode_{block}"}
        assert ".py" not in text and "\\" not in text


def test_ports_come_in_the_documented_order(folder):
    ports = re.search(
        r"module memrecode_ram\((.*?)\)", (folder / "memrecode_ram.v").read_text(), re.S
    )
    assert (
        " ".join(ports[1].split()) == "clk, rst, wr_en, wr_addr, wr_data, rd_en, rd_addr, rd_data"
    )


@pytest.mark.parametrize("name", ["", "9a", "a-b", "a b", "a\n", "δ", "../a", "a;b", "a" * 65])
def test_a_name_must_be_an_identifier(name):
    with pytest.raises(InputError, match="Verilog identifier"):
        BuildOptions(name=name)


@pytest.mark.parametrize(
    ("sizes", "cause"),
    [({"depth": 0}, "depth"), ({"depth": 10**12}, "depth"), ({"lanes": 3}, "multiple of lanes")],
)
def test_bad_sizes_are_refused(sizes, cause):
    with pytest.raises(InputError, match=cause):
        BuildOptions(**sizes)


def test_options_of_another_type_are_refused(tmp_path):
    with pytest.raises(InputError, match="options must be a BuildOptions"):
        build(DESIGN, tmp_path, {"depth": 4})


def test_sizes_may_be_numpy_integers():
    two, many = np.int64(2), np.int64(64)
    sizes = {"depth": many, "lanes": two, "acs": many, "llr_depth": many, "read_latency": two}
    plain = {name: int(size) for name, size in sizes.items()}
    assert options_text(BuildOptions(**sizes)) == options_text(BuildOptions(**plain))
    for make in (
        lambda size: Ram(DESIGN, depth=size, lanes=size),
        lambda size: Wrapper(DESIGN, depth=size, read_latency=size),
        lambda size: LlrQuantizer(Quantizer(), lanes=size),
    ):
        assert rtlil.convert(make(two), emit_src=False) == rtlil.convert(make(2), emit_src=False)


def icarus(folder, standard, *files):
    subprocess.run(["iverilog", standard, "-o", folder / "a.vvp", *files], check=True)
    return subprocess.check_output(["vvp", folder / "a.vvp"], text=True)


@pytest.mark.slow
@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
def test_two_designs_compile_together_and_give_no_x_from_time_zero(folder, tmp_path, standard):
    build(DESIGN, tmp_path, BuildOptions(name="other"))
    (tmp_path / "top.v").write_text("""
        module top;
          reg [5:0] zero = 0;
          wire [5:0] label, word;
          memrecode_encode encode(.word(zero), .label(label));
          other_decode decode(.label(6'd0), .word(word));
          initial #1 $display("%0d %0d", label, word);
        endmodule""")
    shown = icarus(tmp_path, standard, *tmp_path.glob("*.v"), *folder.glob("*.v"))
    assert shown.split() == [str(DESIGN.store(0)), str(DESIGN.load(0))]


@pytest.mark.slow
@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
def test_every_row_starts_at_zero(tmp_path, standard):
    (tmp_path / "ram.v").write_text(verilog(Ram(DESIGN, depth=700), "ram"))
    (tmp_path / "top.v").write_text("""
        module top;
          ram ram(.clk(1'b0));
          integer row;
          initial #1 for (row = 0; row < 700; row = row + 1)
            $display("%0d", ram.cells.contents[row]);
        endmodule""")
    assert icarus(tmp_path, standard, *tmp_path.glob("*.v")).split() == ["0"] * 700


def test_a_forgotten_argument_loses_no_design(folder, memrecode):
    shutil.copytree(folder, "memrecode-out")
    save_design(baseline_design("gray", DESIGN.layout), "design.json")
    searched = Path("design.json").read_bytes()
    for arguments in ([], ["-o", "."], [folder / "design.json", "-o", "."]):
        finished = memrecode("build", *arguments)
        assert finished.status == 2
        assert "design.json holds another design" in finished.stderr
    assert contents(Path("memrecode-out")) == contents(folder)
    assert Path("design.json").read_bytes() == searched


def test_a_folder_loses_stale_blocks_and_tells_of_other_builds(folder, memrecode, monkeypatch):
    monkeypatch.setattr(
        "memrecode.rtl.export.folder.verilog_modules",
        lambda modules, *_, **__: dict.fromkeys(modules, ""),
    )
    monkeypatch.setattr("memrecode.rtl.export.folder.description", lambda *_: "")
    monkeypatch.setattr(
        "memrecode.rtl.export.folder.blocks", lambda *job: dict.fromkeys(blocks(*job), object)
    )
    llr = ("--llr", "--snr", 5, "--delta", 0.6, "--cost", "union-bound", "--generators", "7,5")
    memrecode("optimize", *llr, "--eps", 0.1, "-o", "llr.json")
    assert memrecode("build", "llr.json", "-o", ".").stderr == ""
    assert "--generators 7,5 " in Path("memrecode_viterbi.v").read_text()
    shutil.copy("memrecode_viterbi.v", "memrecode_copy.v")
    Path("memrecode_combiner.v").write_text("// my own")

    assert memrecode("build", folder / "design.json", "-o", ".").stderr == ""
    kept = {"llr.json", "memrecode_copy.v", "memrecode_combiner.v"}
    assert set(contents(Path())) == set(contents(folder)) | kept

    renamed = memrecode("build", "design.json", "--name", "other", "-o", ".")
    assert "memrecode_*.v are from an earlier build" in renamed.stderr
    assert Path("memrecode_ram.v").exists()


@pytest.mark.slow
def test_a_build_without_the_native_yosys_passes_too(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("memrecode.rtl.tools.yosys.has_native_yosys", lambda: False)
    build(DESIGN, tmp_path)
    assert len(verify(tmp_path, simulator="icarus")) == 5
    assert module_headers(tmp_path) == module_headers(folder)
