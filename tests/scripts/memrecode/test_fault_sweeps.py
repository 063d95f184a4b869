from pathlib import Path

import click
import numpy as np
import pytest
from PIL import Image

from memrecode import save_design
from memrecode.model.files.chips.curve_file import read_voltage_curve
from memrecode.options.numbers import RateList


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("0.01", [0.01]),
        ("0.1,0,0.1", [0.1, 0]),
        ("1e-3:0.1", [0.001, 0.00316, 0.01, 0.0316, 0.1]),
        ("0.1:1e-4:4,0.5", [0.1, 0.01, 0.001, 0.0001, 0.5]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
    ],
)
def test_rates_come_as_lists_and_ranges(text, rates):
    assert list(RateList().convert(text, None, None)) == rates


@pytest.mark.parametrize(
    "text",
    ["", "1%", "0:0.1", "0.1:0.2:1", "0.1:0.2:2.5", "1e-3:1:1e9", "0:1:1e-9", "1:2:3:4", "nan:1"],
)
def test_other_text_is_no_list_of_rates(text):
    with pytest.raises(click.BadParameter, match="neither a rate"):
        RateList().convert(text, None, None)


def test_a_sweep_agrees_with_single_rates_and_is_plotted(memrecode, schemes):
    np.save("x.npy", np.arange(256, dtype=np.uint8))
    save_design(schemes["hamming"], "d.json")

    def evaluate(eps, *options):
        return memrecode("evaluate", "d.json", "x.npy", "--eps", eps, *options)

    swept, single = evaluate("0.001:0.1:3", "--json").json, evaluate(0.01, "--json").json
    rows = swept["fault_rates"]
    assert [row["eps"] for row in rows] == [0.001, 0.01, 0.1]
    assert (rows[1]["error"], rows[1]["gain_db"]) == (single["cost"]["value"], single["gain_db"])
    assert [row["plain"] / row["eps"] for row in rows] == pytest.approx([(4**8 - 1) / 6] * 3)
    assert Image.open(*swept["files"]).format == "PNG"
    assert "eps must be a number from 0 to 1" in evaluate("0.1,2").stderr
    assert "--plot draws a sweep" in evaluate(0.1, "--plot", "p.png").stderr


def dump(name, faults, written=0xFF):
    words = np.full(1000, written, np.uint8)
    words[np.arange(faults) * 7] ^= 1 if written else 2
    words.tofile(name)
    return name


def test_dumps_at_several_voltages_give_a_curve(memrecode):
    arguments = []
    for volts, ones, zeros in ((0.6, 1, 2), (0.5, 60, 20), (0.7, 0, 0), (0.58, 2, 0)):
        arguments += ["--voltage", volts, "--ones", dump(f"1-{volts}.bin", ones)]
        arguments += ["--zeros", dump(f"0-{volts}.bin", zeros, 0)]
    result = memrecode("faults", "--width", 8, *arguments, "--json").json
    curve = read_voltage_curve("curve.csv")
    assert curve.volts == (0.5, 0.58, 0.6, 0.7)
    assert np.multiply(curve.rates, 8000) == pytest.approx([80, 3, 3, 0.5])
    assert [row["faults"] for row in result["curve"]] == [80, 2, 3, 0]
    assert [note.split(" V")[0] for note in result["notes"]] == ["0.58", "no cell fails at 0.7"]
    assert Image.open("curve.png").format == "PNG"


def test_a_curve_allows_for_the_cells_that_a_pattern_does_not_test(memrecode):
    dumps = ["--dump", dump("a.bin", 40, 0x55), "--dump", dump("b.bin", 4, 0x55)]
    finished = memrecode("faults", "--width", 8, "--voltage", "0.5,0.6", "--pattern", 55, *dumps)
    assert finished.status == 0
    assert read_voltage_curve("curve.csv").rates == pytest.approx([80 / 8000, 8 / 8000])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--voltage 0.5,0.6 --ones none.bin --ones many.bin", "50 cells fail at 0.6 V, but only 0"),
        ("--voltage 0.5,0.6 --ones none.bin --ones none.bin", "no cell fails even at 0.5 V"),
        ("--voltage 0.5 --ones many.bin", "a curve needs 2 to"),
        ("--voltage 0.5 --voltage 0.5 --ones many.bin --ones none.bin", "0.5 V is given twice"),
        ("--voltage 500,600 --ones many.bin --ones none.bin", "up to 20 V, not 500"),
        ("--voltage 0.5,0.6 --ones many.bin", "one --ones for each --voltage"),
        ("--ones many.bin --ones none.bin", "one --voltage for each --ones"),
    ],
)
def test_dumps_that_make_no_curve_are_refused(memrecode, arguments, message):
    dump("none.bin", 0), dump("many.bin", 50)
    finished = memrecode("faults", "--width", 8, *arguments.split())
    assert finished.status == 2 and message in finished.stderr
    assert not list(Path().glob("*.csv"))
