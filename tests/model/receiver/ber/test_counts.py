import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from memrecode import CellFaults
from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.ber.engine import Batch, ModelEngine
from memrecode.model.receiver.ber.sweep import sweep
from memrecode.model.receiver.link.chain import Link


def share_covering(intervals, rate):
    return np.mean([low <= rate <= high for low, high in intervals])


def test_intervals_cover_the_rate_of_a_decoders_bursts(point):
    link = Link(faults=CellFaults.stuck_at(0.1), frame_bits=100)
    batch = Batch(link=link, point=point(4), seed=0, first_frame=0, frames=600_000)
    errors = ModelEngine().errors_per_frame(batch)
    rate = errors.mean() / 100
    for frames, low, high in [(30, 0.95, 1), (150, 0.94, 0.98), (750, 0.93, 0.97)]:
        runs = [Counts.of(run) for run in errors.reshape(-1, frames)[:2000]]
        assert low <= share_covering([run.interval(100) for run in runs], rate) <= high
    # Counting each bit as a trial would not do.
    assert share_covering([run.interval(100, independent_bits=True) for run in runs], rate) < 0.6


@pytest.mark.parametrize(("code", "snr_db"), [("rep", 8), ("none", 8)])
def test_intervals_of_sweeps_that_stop_on_errors_cover_the_exact_rate(code, snr_db, point):
    link, at = Link(code=code, faults=CellFaults.stuck_at(0.002), frame_bits=100), point(snr_db)
    runs = [sweep(link, [at], frame_errors=50, seed=seed, jobs=1)[0] for seed in range(400)]
    exact = runs[0].predictions["exact_ber"]
    assert 0.92 <= share_covering([run.interval for run in runs], exact) <= 0.98


def test_with_no_errors_the_limit_follows_the_rule_of_three():
    clean = Counts(frames=10**6)
    assert clean.interval(504) == (0, pytest.approx(3e-6, rel=0.002))
    assert clean.interval(504, independent_bits=True) == (0, pytest.approx(3e-6 / 504, rel=0.002))


def test_one_bad_frame_gives_no_lower_limit():
    assert Counts.of([24]).interval(10**7)[0] == 0


@given(st.lists(st.integers(0, 9), min_size=1, max_size=30), st.integers(0, 10**13), st.booleans())
def test_any_counts_give_an_interval_around_their_rate(errors, clean_frames, independent):
    counts = Counts.of(errors) + Counts(frames=clean_frames)
    low, high = counts.interval(9, independent_bits=independent)
    assert 0 <= low <= counts.bit_errors / (9 * counts.frames) <= high <= 1
    assert low < high
