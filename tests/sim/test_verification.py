import json
import re
import shutil
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from memrecode import (
    CellFaults,
    Design,
    InputError,
    Layout,
    Source,
    ToolError,
    WordFormat,
    build,
    evaluate,
)
from memrecode.rtl.export.options import BuildOptions
from memrecode.rtl.tools.programs import run_program
from memrecode.sim import benches
from memrecode.sim.runner import run_bench
from memrecode.sim.verification import verify
from reference.streaming import stream_words

SIMULATORS = ["verilator", pytest.param("icarus", marks=pytest.mark.slow)]
OPTIONS = BuildOptions(name="t", depth=12, lanes=2)


def scrambled(layout, seed=0):
    random = np.random.default_rng(seed)
    encode = random.permutation(layout.labels)[: layout.tops]
    decode = random.integers(layout.tops, size=layout.labels)
    decode[encode] = np.arange(layout.tops)
    return Design(layout=layout, encode=encode, decode=decode)


DESIGN = scrambled(Layout(WordFormat(4), 3, 4))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    build(DESIGN, folder, OPTIONS)
    return folder


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built, tmp_path / "a $copy")


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_build_matches_the_model(folder, simulator, monkeypatch):
    monkeypatch.setenv("COCOTB_TEST_FILTER", "nothing")
    monkeypatch.setenv("PYGPI_USERS", "my_benches:start")
    monkeypatch.setenv("COVERAGE", "line")
    vectors = verify(folder, simulator=simulator)
    assert (vectors["encode"], vectors["decode"]) == (16, 32)
    assert vectors["faulty_ram"] > vectors["ram"] > 400


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "depth"), [(Layout(WordFormat(32), 8, 9), 1), (Layout(WordFormat(2), 2, 2), 70_000)]
)
def test_extreme_sizes_match_the_model(tmp_path, layout, depth):
    build(scrambled(layout), tmp_path, BuildOptions(depth=depth))
    assert len(verify(tmp_path)) == 5


def change_a_table_entry(path):
    entry = re.compile(r"(\? \d+'h)([0-9a-f]+)( : \d+'h)")
    changed, count = entry.subn(
        lambda found: f"{found[1]}{int(found[2], 16) ^ 1:x}{found[3]}", path.read_text(), count=1
    )
    assert count
    path.write_text(changed)


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize("block", ["encode", pytest.param("faulty_ram", marks=pytest.mark.slow)])
def test_a_changed_entry_in_the_verilog_is_named(folder, block, simulator):
    change_a_table_entry(folder / f"t_{block}.v")
    with pytest.raises(ToolError, match=rf"t_{block} failed.* vector \d+ \(.*\) gives 0x"):
        verify(folder, simulator=simulator)


def test_a_changed_entry_in_the_design_file_exits_1(folder, memrecode):
    record = json.loads((folder / "design.json").read_text())
    record["encode"][5] ^= 1
    (folder / "design.json").write_text(json.dumps(record))
    finished = memrecode("verify", folder)
    assert finished.status == 1
    assert re.search(r"t_encode failed.* vector 10 \(input 0xa\)", finished.stderr)


@pytest.fixture
def no_benches(monkeypatch):
    monkeypatch.setattr("memrecode.sim.verification.run_bench", lambda *_, **__: 1)


@pytest.mark.parametrize(
    ("file", "pattern", "edit", "cause"),
    [
        ("t_encode.hex", r"\n\w\n", r"\n1f\n", "has '1f' in line 2, where design.json gives '.'"),
        ("t_decode.hex", r"\w\n\Z", "", "is cut short"),
        ("t_decode.hex", r"\Z", "0", "has '0' in line 18, where design.json gives nothing more"),
        ("t_tables.h", r"\{\s+\d+", "{ 99", r"has t_encode\(0\) = 198"),
        ("t_tables.h", r"T_CELLS 5", "T_CELLS 4", "has T_CELLS 4, where design.json gives 5"),
        ("t_tables.h", r"top << 1", "top << 2", "has t_encode"),
        ("t_tables.h", r"(?s).*", "", "does not compile"),
    ],
)
def test_an_edited_table_file_fails(folder, no_benches, file, pattern, edit, cause):
    (folder / file).write_text(re.sub(pattern, edit, (folder / file).read_text(), count=1))
    with pytest.raises(ToolError, match=f"{file} {cause}"):
        verify(folder)


def test_table_files_may_be_reformatted_but_not_missing(folder, no_benches):
    header, table = folder / "t_tables.h", folder / "t_encode.hex"
    header.write_text(
        "/* Ours,\n   too */\n" + header.read_text().replace(", ", ","), newline="\r\n"
    )
    table.write_text(" ".join(f"{label:04X}" for label in DESIGN.encode))
    assert list(verify(folder)) == ["encode", "decode", "wrapper", "ram", "faulty_ram"]
    table.unlink()
    with pytest.raises(ToolError, match=r"t_encode\.hex is missing"):
        verify(folder)


def test_a_memory_left_from_another_design_fails_though_it_returns_what_was_written(
    folder, tmp_path
):
    build(scrambled(DESIGN.layout, seed=1), tmp_path / "other", OPTIONS)
    shutil.copy(tmp_path / "other" / "t_ram.v", folder)
    with pytest.raises(ToolError, match="t_ram failed in stores_every_label"):
        verify(folder)


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize("text", ["", "module t_encode(;", "module t_encode(); endmodule"])
def test_broken_verilog_fails(folder, text, simulator):
    (folder / "t_encode.v").write_text(text)
    with pytest.raises(ToolError, match="t_encode"):
        verify(folder, simulator=simulator)


def test_a_failure_stops_the_benches_under_way(folder, monkeypatch):
    started, finished = folder / "started", folder / "finished"

    def bench(verilog, top, *_, **__):
        if top == "t_encode":
            while not started.exists():
                time.sleep(0.01)
            raise ToolError("it differs")
        run_program(["sh", "-c", "touch started; exec sleep 30"], folder, "stopped")
        finished.touch()

    monkeypatch.setattr("memrecode.sim.verification.job_count", lambda jobs: 2)
    monkeypatch.setattr("memrecode.sim.verification.run_bench", bench)
    with pytest.raises(ToolError, match="it differs"):
        verify(folder)
    assert not finished.exists()


def test_a_missing_icarus_is_named_before_any_work(memrecode, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    finished = memrecode("run", "--simulator", "icarus")
    assert (finished.status, finished.stdout) == (1, "")
    assert "install iverilog" in finished.stderr
    assert not list(tmp_path.iterdir())


def test_missing_files_fail(folder, tmp_path):
    (folder / "t_encode.v").unlink()
    with pytest.raises(ToolError, match=r"t_encode\.v is missing"):
        verify(folder)
    with pytest.raises(InputError, match=r"holds no build\.json"):
        verify(tmp_path)


PASSES = "@bench()\nasync def passes(dut, check): check.equal(0, 0, 'zero')\n"


@pytest.mark.parametrize(
    ("tests", "cause"),
    [
        ("", "did not run"),
        ("raise ImportError", "did not run"),
        ("@bench()\nasync def idle(dut, check): pass", "checked no vector"),
        ("@bench(5)\nasync def hung(dut, check): await Timer(1, 'ms')", "stalled"),
        ("@cocotb.test(skip=True)\nasync def skipped(dut): pass", "did not run"),
        (f"{PASSES}@bench()\nasync def quits(dut, check): os._exit(0)", "did not run"),
        (f"{PASSES}@bench()\nasync def dies(dut, check): os.kill(os.getpid(), 9)", "broke off"),
        (f"{PASSES}@bench()\nasync def ends(dut, check): cocotb.end_test()", "cut short"),
    ],
)
def test_a_bench_that_checks_nothing_fails(built, tmp_path, monkeypatch, tests, cause):
    imports = "import os, cocotb\nfrom cocotb.triggers import Timer\nfrom sim.bench import bench\n"
    (tmp_path / "empty_bench.py").write_text(imports + tests)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ToolError, match=cause):
        run_bench((built / "t_encode.v").read_text(), "t_encode", "empty_bench")


def test_no_bench_has_a_check_that_pythonoptimize_would_remove():
    for path in Path(benches.__file__).parent.glob("*.py"):
        assert not re.search(r"^ *assert ", path.read_text(), re.MULTILINE), path


def test_streamed_data_has_the_predicted_error():
    words = np.random.default_rng(0).binomial(7, 0.3, size=8001)
    faults = CellFaults(stuck0=[0.1, 0.1, 0.0, 0.1, 0.2], stuck1=0.02, flip=0.01)
    read = stream_words(DESIGN, words, faults, options=replace(OPTIONS, depth=1024, lanes=4))
    word = DESIGN.layout.word
    squares = (word.values(read) - word.values(words)) ** 2
    predicted = evaluate(DESIGN, Source.from_values(word, words), faults)
    assert (
        abs(squares.mean() - predicted) < 3 * squares.std() / np.sqrt(squares.size) < predicted / 8
    )
