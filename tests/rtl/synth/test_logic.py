from dataclasses import replace

import pytest

from memrecode import Layout, WordFormat, baseline_design
from memrecode.rtl.synth import logic
from memrecode.rtl.synth.logic import logic_figures

LAYOUT = Layout.of(WordFormat(4, "unsigned"))
PLAIN, GRAY = (baseline_design(name, LAYOUT) for name in ("plain", "gray"))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path / "a cache"))


def test_each_writer_is_charged_for_the_logic_that_it_needs(schemes):
    writers = [replace(schemes["masks"], writes=each) for each in ("mapped", "blind", "verified")]
    plain, hamming, mapped, blind, verified = logic_figures(
        [PLAIN, schemes["hamming"], *writers], 1024
    )
    assert (plain.cells, plain.logic_depth) == (0, 0)
    assert 50 < hamming.area <= 150
    assert 0 < mapped.area < blind.area < verified.area
    # The address, the word, the least miss, two tries, the phase and a read under way.
    assert (blind.ffs, verified.ffs) == (0, 10 + 8 + 8 + 2 * 4 + 3 + 1)


def test_figures_are_measured_once_and_alike_in_any_company(schemes, tmp_path, monkeypatch):
    (alone,) = logic_figures([GRAY], 16)
    assert alone.cells >= 6  # three XOR gates each way
    with monkeypatch.context() as patch:
        patch.setattr(logic, "gate_figures", lambda designs, *_: [None] * len(designs))
        assert logic_figures([GRAY, GRAY], 16) == [alone, alone]
    (entry,) = tmp_path.rglob("*.pickle")
    entry.write_text("{")
    assert logic_figures([schemes["bch"], schemes["parity"], GRAY], 16)[2] == alone


@pytest.mark.slow
def test_webassembly_stands_in_for_the_native_yosys(schemes, monkeypatch):
    (native,) = logic_figures([schemes["hamming"]], 16)
    monkeypatch.setattr("memrecode.rtl.tools.yosys.has_native_yosys", lambda: False)
    monkeypatch.delattr("memrecode.rtl.tools.yosys.find_spec")
    assert logic_figures([schemes["hamming"]], 16)[0].area == pytest.approx(native.area, rel=0.2)
