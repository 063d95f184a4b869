import json
from math import comb

import numpy as np
import pytest

from memrecode import CellFaults, ChannelFaults, InputError


def by_distance(bits, probability):
    labels = range(2**bits)
    return np.array([[probability((a ^ b).bit_count()) for b in labels] for a in labels])


@pytest.mark.parametrize("bits", [1, 3, 5])
@pytest.mark.parametrize("eps", [0, 1e-6, 0.01, 0.1, 1])
def test_the_papers_stuck_at_sum(bits, eps):
    def written_out(distance):
        same = bits - distance
        return sum(
            comb(same, hidden) * (eps / 2) ** (distance + hidden) * (1 - eps) ** (same - hidden)
            for hidden in range(same + 1)
        )

    expected = by_distance(bits, written_out)
    np.testing.assert_allclose(CellFaults.stuck_at(eps).matrix(bits), expected, rtol=1e-12)


def test_the_papers_binary_symmetric_channel():
    expected = by_distance(3, lambda distance: 0.1**distance * 0.9 ** (3 - distance))
    np.testing.assert_allclose(CellFaults(flip=0.1).matrix(3), expected)


def test_columns_count_from_bit_0_and_a_label_lies_above_the_low_bits():
    faults = CellFaults(stuck0=[1, 1, 0], stuck1=[0, 0, 1])
    assert faults.matrix(3).argmax(axis=1).tolist() == [0b100] * 8
    assert faults.matrix(2, low_bits=1).argmax(axis=1).tolist() == [0b10] * 4


def test_a_stuck_cell_does_not_flip():
    errors = CellFaults(stuck0=0.1, stuck1=0.2, flip=0.5).error_rates(1)
    np.testing.assert_allclose(errors, [[0.2 + 0.35, 0.1 + 0.35]])


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        ({"stuck0": -0.1}, "stuck0 rate"),
        ({"flip": float("nan")}, "flip rate"),
        ({"stuck1": [0, 1.5]}, "stuck1 rate"),
        ({"stuck0": 0.6, "stuck1": 0.6}, "add up to 1.2"),
        ({"stuck0": [0, 0], "stuck1": [0, 0, 0]}, "2 rates"),
        ({"flip": []}, "one rate"),
    ],
)
def test_bad_rates_are_refused(rates, cause):
    with pytest.raises(InputError, match=cause):
        CellFaults(**rates)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.eye(3), "square with 2"),
        ([[0.9, 0.2], [0.1, 0.8]], "row 0 .* adds up to 1.1"),
        ([[1.5, -0.5], [0, 1]], "from 0 to 1"),
        ([[np.nan, 1], [0, 1]], "from 0 to 1"),
    ],
)
def test_bad_matrices_are_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        ChannelFaults(matrix)


def test_a_record_holds_only_json_values():
    assert json.loads(json.dumps(CellFaults(late=np.float32(0.5)).record()))["late"] == 0.5
