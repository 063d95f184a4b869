from dataclasses import replace

import pytest

from memrecode import Layout, Memory, Row, WordFormat, baseline_design, build
from memrecode.model.families.rows.scheme import in_memory
from memrecode.rtl.synth import logic
from memrecode.rtl.synth.cells import cell_figures
from memrecode.rtl.synth.logic import LogicMeter, SchemeLogic
from memrecode.rtl.tools.verilog import verilog

LAYOUT = Layout.of(WordFormat(4, "unsigned"))
PLAIN, GRAY = (baseline_design(name, LAYOUT) for name in ("plain", "gray"))


def logic_figures(schemes, depth):
    with LogicMeter(depth) as meter:
        return meter.figures({str(at): scheme for at, scheme in enumerate(schemes)})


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


@pytest.mark.parametrize(
    "name",
    [
        "plain",
        "hamming",
        "mapped",
        *(pytest.param(n, marks=pytest.mark.slow) for n in ("masks", "range-masks")),
    ],
)
def test_lanes_are_priced_as_their_whole_wrapper_is(schemes, name):
    row = in_memory(schemes[name], Memory(row_bits=4 * schemes[name].word.bits, rows=256))
    (priced,) = logic_figures([row], 256)
    whole = cell_figures(verilog(SchemeLogic(row, 256), "whole"), "whole")
    assert priced.area == pytest.approx(whole.area, rel=0.08)
    assert priced.logic_depth == pytest.approx(whole.logic_depth, rel=0.15, abs=3)


@pytest.mark.parametrize("options", [{"registers": "both"}, {"ports": "1rw1r", "write_bits": 16}])
def test_the_price_of_lanes_holds_their_registers_and_second_decoders(schemes, options):
    row = in_memory(schemes["hamming"], Memory(row_bits=16, rows=16, **options))
    (priced,) = logic_figures([row], 16)
    whole = cell_figures(verilog(SchemeLogic(row, 16), "whole"), "whole")
    assert (priced.area, priced.ffs) == (pytest.approx(whole.area, rel=0.08), whole.ffs)


def test_a_lane_shares_its_figures_with_the_word(schemes, monkeypatch):
    word, memory = schemes["hamming"], Memory(row_bits=32, rows=16)
    alone, bare = logic_figures([word, Row(word=word.word, memory=memory)], 16)
    monkeypatch.delattr(logic, "gate_figures")
    assert logic_figures([in_memory(word, memory)], 16)[0].area == bare.area + 4 * alone.area


def test_a_row_is_priced_as_it_is_built(memrecode):
    whole, merging = (
        Row(word=WordFormat(8), memory=Memory(row_bits=32, write_bits=bits), code="secded")
        for bits in (32, 8)
    )
    cheaper, priced = logic_figures([whole, merging], 256)
    assert priced.ffs > cheaper.ffs + 32  # the row that waits for its read
    build(merging, "out")
    built = memrecode("synth", "out", "--block", "wrapper", "--target", "gates", "--json").json
    assert (priced.area, priced.ffs) == (pytest.approx(built["area"], rel=0.05), built["ffs"])
