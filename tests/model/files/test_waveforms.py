import os
from pathlib import Path

import pytest
from vcd import VCDWriter

from memrecode.model.files.samples.samples import read_samples
from memrecode.model.files.streams.isolation import isolated
from memrecode.model.support.errors import InputError

# Icarus Verilog's dump of five clocks. On each, `data` goes from x to 3 or gains 7, `level` gains 1
# from -2, and `gain` doubles from 0.5.
FST = Path(__file__).parent / "field" / "counter.fst"


@pytest.fixture
def vcd(tmp_path):
    """The data change on the rising edges, as a register's do."""
    with (path := tmp_path / "a.vcd").open("w") as file, VCDWriter(file, "1 ns") as writer:
        clock = writer.register_var("tb", "clk", "wire", 1, init=0)
        data = writer.register_var("tb.dut", "data", "wire", 8)
        writer.register_var("tb.dut", "address", "wire", 4)
        for step, value in enumerate([5, 5, "0000z001", 9, 77]):
            writer.change(data, 10 * step + 5, value)
            writer.change(clock, 10 * step + 5, 1)
            writer.change(clock, 10 * step + 10, 0)
    return path


def test_a_sample_is_the_value_just_before_each_rising_edge(vcd, in_order):
    assert in_order(vcd, column="tb.dut.data[7:0]", clock="clk") == [5, 5, 9]
    samples = read_samples(vcd, tensor="/tb/dut/data", clock="tb.clk")
    assert samples.notes[0] == "words with unknown (x, z) bits are left out: 2"
    assert samples.source.word.bits == 8


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-16", "\r\n"), ("ascii", "\r")])
def test_vcd_that_an_editor_saved(vcd, in_order, encoding, line_end):
    vcd.write_text(vcd.read_text(), encoding, newline=line_end)
    assert in_order(vcd, column="data", clock="clk") == [5, 5, 9]


@pytest.mark.parametrize(
    ("signal", "values"),
    [("data", [3, 10, 17, 24]), ("level", [-2, -1, 0, 1, 2]), ("gain", [0.5, 1, 2, 4, 8])],
)
def test_fst(in_order, signal, values):
    assert in_order(FST, column=signal, clock="clk") == values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "column to one of 'tb.dut.address', 'tb.dut.data'"),
        ({"column": "data"}, "clock to one of 'tb.clk'"),
        ({"column": "data", "clock": "address"}, "is not one bit"),
        ({"column": "address", "clock": "clk"}, "every word has unknown"),
    ],
)
def test_what_is_left_open_is_asked_for(vcd, options, message):
    with pytest.raises(InputError, match=message):
        read_samples(vcd, **options)


@pytest.mark.parametrize("ending", ["#3\n1!\n", "#90\nb1q 1\n", '#90\nb111111111 "\n'])
def test_damage_is_one_error_and_prints_nothing(vcd, capfd, ending):
    vcd.write_text(vcd.read_text() + ending)
    with pytest.raises(InputError, match="damaged"):
        read_samples(vcd, column="data", clock="clk")
    assert capfd.readouterr() == ("", "")


def test_a_parser_that_crashes_blames_the_file():
    with pytest.raises(InputError, match=r"counter\.fst is a damaged waveform"):
        isolated(FST, "waveform", os.abort)
