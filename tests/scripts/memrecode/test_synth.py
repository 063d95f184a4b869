from pathlib import Path

import pytest

from memrecode import build
from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.rtl.export.options import BuildOptions
from memrecode.rtl.synth.fpga import FpgaFigures

OSU_018 = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A Gray code of four bits: three XOR gates on the way in."""
    folder = tmp_path_factory.mktemp("a build")
    design = baseline_design("gray", Layout.of(WordFormat(4, "unsigned")))
    build(design, folder, BuildOptions(name="gray", depth=512))
    return folder


@pytest.mark.slow
def test_gates(memrecode, folder):
    figures = memrecode("synth", folder, "--block", "ram", "--target", "gates", "--json").json
    assert (figures["module"], figures["target"], figures["ram_bits"]) == (
        "gray_ram",
        "gates",
        2048,
    )
    assert figures["area"] > figures["cells"] >= 6
    assert (
        "logic depth" in memrecode("synth", folder, "--block=gray_encode", "--target=gates").stdout
    )


@pytest.mark.slow
def test_fpga(memrecode, folder):
    figures = memrecode("synth", folder, "--block", "encode", "--target", "ice40", "--json").json
    assert (figures["luts"], figures["ffs"], figures["brams"]) == (3, 0, 0)
    assert figures["fmax_mhz"] > 50
    text = memrecode("synth", folder, "--block", "ram", "--target", "ice40", "--no-route").stdout
    assert "iCE40 UP5K" in text
    assert "not routed" in text


@pytest.mark.slow
def test_a_real_liberty_file(memrecode, folder):
    figures = memrecode("synth", folder, "--block", "encode", "--liberty", OSU_018, "--json").json
    assert figures["target"] == "liberty"
    assert figures["area"] >= 16 * figures["cells"] > 0  # its smallest cell has 16 µm²
    assert 0.01 < figures["delay_ns"] / figures["logic_depth"] < 0.3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--block", "ram"], "give either --target"),
        (["--block", "ram", "--target", "gates", "--liberty", "a.lib"], "give either --target"),
        (["--block", "viterbi", "--target", "gates"], "it has decode, encode, faulty_ram, ram"),
        (["--block", "ram", "--liberty", "missing.lib"], "cannot read missing.lib"),
        (["--block", "ram", "--target", "ecp5", "--seed", "-1"], "seed must be a whole number"),
    ],
)
def test_bad_input(memrecode, folder, arguments, message):
    finished = memrecode("synth", folder, *arguments)
    assert finished.status == 2
    assert message in finished.stderr


def test_a_folder_without_a_build(memrecode):
    finished = memrecode("synth", "--block", "ram", "--target", "gates")
    assert finished.status == 2
    assert "holds no build.json; name a folder that a build was written to" in finished.stderr


@pytest.mark.parametrize("count", [0, 3])
def test_hold_violations_are_reported(memrecode, folder, monkeypatch, count):
    figures = FpgaFigures("an FPGA", 1, 1, 0, 0, fmax_mhz=90, hold_violations=count, excess=[])
    monkeypatch.setattr("memrecode.commands.synth.fpga_figures", lambda *_, **__: figures)
    finished = memrecode("synth", folder, "--block", "ram", "--target", "ice40", "--json")
    assert finished.json["hold_violations"] == count
    assert ("gray_ram has 3 hold violations" in finished.stderr) == bool(count)
