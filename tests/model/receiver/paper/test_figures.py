import math

import pytest

from memrecode.model.receiver.paper.crossover import crossover
from memrecode.model.receiver.paper.exact_curves import rates, repetition
from memrecode.model.receiver.paper.ser import VALUES, WEIGHTS, ser
from memrecode.model.receiver.paper.viterbi import snr_at


def test_cross_over_probabilities_follow_the_papers_equations():
    rows = crossover().rows
    assert len(rows) == 8
    for row in rows:
        eps, d = row["eps"], row["hamming_distance"]
        stuck_at = sum(
            math.comb(3 - d, hidden) * (eps / 2) ** (d + hidden) * (1 - eps) ** (3 - d - hidden)
            for hidden in range(3 - d + 1)
        )
        assert row["stuck_at"] == pytest.approx(stuck_at)
        assert row["bsc"] == pytest.approx(eps**d * (1 - eps) ** (3 - d))


def test_ser_covers_every_mapping_and_follows_the_papers_equation():
    rows = ser().rows
    assert len({row["encode"] for row in rows}) == 40_320
    for row in rows[::5003]:
        labels = [int(label) for label in row["encode"].split()]
        for name, weights in WEIGHTS.items():
            error = sum(
                weight * (read - value) ** 2 * 0.005**wrong * 0.995 ** (3 - wrong)
                for value, weight in zip(VALUES, weights, strict=True)
                for read in range(-4, 4)
                for wrong in [(labels[value] ^ labels[read]).bit_count()]
            )
            expected = 10 * math.log10(weights @ VALUES**2 / error)
            assert row[f"{name}_ser_db"] == pytest.approx(expected, abs=1e-6)


def test_rates():
    result = rates()
    at_6 = {row["mapping"]: round(row["rate"], 6) for row in result.rows if row["snr_db"] == 6}
    assert at_6 == {
        "no-faults": 0.901109,
        "mi": 0.837495,
        "twos": 0.780004,
        "sign-magnitude": 0.646722,
    }
    assert [round(claim.ours, 2) for claim in result.claims[:2]] == [0.45, 1.36]


def test_repetition():
    result = repetition()
    at_11 = [
        f"{row['ber']:.5e}" for row in result.rows if (row["snr_db"], row["eps"]) == (11, 0.01)
    ]
    assert at_11 == ["6.76857e-07", "8.39267e-06", "4.86344e-05", "2.47721e-03"]
    losses = [claim.ours for claim in result.claims if claim.unit == "dB"]
    assert losses == pytest.approx([10.52 - 10.17, 11.85 - 11.10], abs=0.01)


def test_a_level_is_read_off_on_a_log_scale():
    rows = [
        {"mapping": "twos", "snr_db": snr_db, "ber": ber}
        for snr_db, ber in [(3, 1e-2), (4, 1e-4), (5, 0)]
    ]
    assert snr_at(rows, "twos", 1e-3) == pytest.approx(3.5)
    assert snr_at(rows, "twos", 1e-5) is None
    assert snr_at(rows, "twos", 0.1) is None
