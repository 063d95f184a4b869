from types import SimpleNamespace

import pytest

from memrecode import InputError
from memrecode.model.decision.voltage import EnergyModel, energy_used, lowest_voltage
from memrecode.model.files.chips.curve_file import read_voltage_curve
from memrecode.model.memory.voltage_curve import VoltageCurve

CURVE = VoltageCurve((0.4, 0.5, 0.6, 0.7), (1e-2, 1e-4, 1e-4, 0))


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (1e-3, (0.45, False)),
        (2e-3, (0.435, False)),
        (1e-4, (0.5, False)),
        (1e-5, (0.7, False)),
        (0.5, (0.4, True)),
        (None, (None, False)),
    ],
)
def test_the_logarithm_of_the_rate_is_interpolated_and_never_extrapolated(rate, expected):
    assert lowest_voltage(CURVE, rate) == expected


def test_a_scheme_may_need_more_than_the_curve_offers():
    assert lowest_voltage(VoltageCurve((0.4, 0.5), (1e-2, 1e-4)), 1e-5) == (None, True)
    assert CURVE.rate_at(0.45) == pytest.approx(1e-3)


def test_energy_counts_cells_logic_accesses_and_the_square_of_the_voltage():
    entry = SimpleNamespace(scheme=SimpleNamespace(cells=8), gates=200)
    energy = energy_used(
        EnergyModel(reads=0.75, gate_energy=0.01), entry, 0.5, accesses_per_write=3
    )
    assert energy == pytest.approx(0.25 * 1.5 * 10)


@pytest.mark.parametrize(
    "text",
    [
        "0.6,1e-4\n0.4,0.02\n",
        "volts;share\n0,4;0,02\n0,6;0,0001\n",
        "fail_rate,vdd\n.02,.4\n1e-4,.6\n",
    ],
)
def test_a_curve_is_read_in_any_order(tmp_path, text):
    (tmp_path / "curve.csv").write_text(text)
    assert read_voltage_curve(tmp_path / "curve.csv") == VoltageCurve((0.4, 0.6), (0.02, 1e-4))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.4,0.01\n0.5,0.001\n0.6,0.002\n", r"row 3 \(0.6 V, 0.002\) has more faults than row 2"),
        ("volts,share\n0.4,0.01\n", r"only row 1 \(0.4 V, 0.01\)"),
        ("0.4,0.01\n0.4,0.001\n", "repeats the voltage"),
        ("400,0.01\n500,0.001\n", r"row 1 \(400 V"),
        ("0.4,3\n0.5,0.1\n", "share from 0 to 1"),
        ("volts,faults per word\n0.4,0.5\n0.5,0.1\n", "in 'per word'"),
        ("0.4,0\n0.5,0\n", "no stuck cell"),
        ("0.4,0.1,3\n0.5,0.01,4\n", "two columns"),
    ],
)
def test_a_bad_curve_is_refused_with_its_row(tmp_path, text, cause):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_voltage_curve(tmp_path / "curve.csv")
