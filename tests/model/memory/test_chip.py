import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from memrecode import CellFaults, FaultMap
from memrecode.model.memory.chip import Chip, Draw, Rows, _hash
from memrecode.model.memory.pieces import Pieces

RATES = st.sampled_from([0, 1e-3, 0.1, 0.3, 0.5, 0.6, 0.95, 1])


def masks(chip, count, first=0):
    places, *found = chip.stuck(first, count)
    return np.array([Rows(places, each).at(np.arange(count)) for each in found])


def shares(words, cells):
    return (words[:, None] >> np.arange(cells) & 1).mean(axis=0)


def test_the_hash_is_splitmix64():
    # The generator's usual test vector.
    assert _hash(1234567, [0, 1]).tolist() == [6457827717110365317, 3203168211198807973]


def test_each_column_and_polarity_has_its_rate():
    stuck0 = np.array([0, 0.001, 0.02, 0.3, 0.5, 0.8, 1, 0.1])
    stuck1 = np.array([0.01, 0, 0.2, 0.49, 0.5, 0.1, 0, 0.9])
    flip = np.array([0.6, 0.01, 0, 0, 0.5, 1, 0.001, 0.2])
    chip, count = Chip(cells=8, faults=CellFaults(stuck0=stuck0, stuck1=stuck1, flip=flip)), 1 << 16
    stuck, ones = masks(chip, count)
    flips = chip.rows(chip.flipped_cells(Draw.READ, 0, count)).at(np.arange(count))
    retries = chip.retry_flips(1, np.arange(count))
    for words, rates in ((stuck & ~ones, stuck0), (ones, stuck1), (flips, flip), (retries, flip)):
        assert (abs(shares(words, 8) - rates) <= 4 * np.sqrt(rates * (1 - rates) / count)).all()


def test_cells_fail_independently_within_a_row_and_between_blocks():
    chip, count = Chip(cells=4, faults=CellFaults.stuck_at(0.25), seed=3), 1 << 15
    near, far = (masks(chip, count, first)[0] for first in (1 << 20, 1 << 21))
    faults = np.bitwise_count(np.arange(256))
    expected = count * 0.25**faults * 0.75 ** (8 - faults)
    assert chisquare(np.bincount(near << 4 | far, minlength=256), expected).pvalue > 0.001


@settings(max_examples=25)
@given(st.lists(RATES, min_size=4, max_size=4), st.integers(0, 2**63 - 1))
def test_a_higher_rate_only_adds_faults(rates, seed):
    low0, high0 = sorted(rates[:2])
    low1, high1 = sorted(min(rate, 1 - high0) for rate in rates[2:])
    (few, few_ones), (many, many_ones) = (
        masks(Chip(cells=3, faults=CellFaults(stuck0=stuck0, stuck1=stuck1), seed=seed), 1500)
        for stuck0, stuck1 in ((low0, low1), (high0, high1))
    )
    assert not (few & ~many).any()
    assert np.array_equal(many_ones & few, few_ones)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 9000), max_size=4), st.sampled_from([0, (1 << 36) - 4000]))
def test_a_chip_is_the_same_in_any_pieces_and_at_any_width(cuts, first):
    faults, edges = CellFaults.stuck_at(0.004), [0, *sorted(cuts), 9000]
    whole, wide = masks(Chip(cells=5, faults=faults), 9000, first), Chip(cells=39, faults=faults)
    spans = list(zip(edges, np.diff(edges).tolist(), strict=False))
    pieces = [masks(wide, count, first + start) for start, count in reversed(spans)]
    assert whole.any() and np.array_equal(np.hstack(pieces[::-1]) & 31, whole)


def test_another_seed_is_another_chip():
    one, other = (
        masks(Chip(cells=8, faults=CellFaults.stuck_at(0.1), seed=seed), 8000)[0] for seed in (0, 1)
    )
    assert shares(one & other, 8).mean() == pytest.approx(0.01, rel=0.2)


def test_a_mapped_cell_overrides_a_drawn_one():
    fault_map = FaultMap(depth=4, width=2, cells=[[1, 0, 0], [3, 1, 1]])
    chip = Chip(cells=2, faults=CellFaults(stuck1=[1, 0]), fault_map=fault_map)
    assert masks(chip, 3, first=1).tolist() == [[1, 1, 3], [0, 1, 3]]


def wide_cells(widths, faults, count=3000):
    """For stuck, stuck at 1, flipping, late and flipping in a retry: a bit by row and column."""
    pieces, rows = Pieces(widths), np.arange(count)
    chip = Chip(cells=pieces.cells, pieces=pieces, faults=faults, seed=4)
    flips = chip.rows(chip.flipped_cells(Draw.READ, 0, count)).at(rows)
    found = np.array([*masks(chip, count), flips, chip.late(rows), chip.retry_flips(1, rows)])
    return (found[..., pieces.places[0]] >> pieces.places[1]) & 1


def test_a_row_meets_the_same_cells_however_it_is_cut_and_however_wide_it_is():
    faults = CellFaults(stuck0=0.02, stuck1=0.01, flip=0.02, late=0.3)
    wide = wide_cells((*[63] * 16, 16), faults, 1100)
    assert np.array_equal(wide_cells((*[8] * 16, 9), faults, 1100), wide[..., :137])
    word = masks(Chip(cells=13, faults=faults, seed=4), 1100)
    assert np.array_equal((word[..., None] >> np.arange(13)) & 1, wide[:2, :, :13])
    rates = np.array([0.03, 0.01, 0.02, 0.3, 0.02])[:, None]
    banks = wide.reshape(5, 1100, 16, 64)
    assert banks.mean(axis=(1, 3)) / rates == pytest.approx(1, abs=0.15)
    together = (banks[:, :, 1:] & banks[:, :, :-1]).mean(axis=(1, 2, 3))
    assert together / rates[:, 0] ** 2 == pytest.approx(1, abs=0.35)


def test_a_higher_rate_only_adds_faults_to_a_wide_row():
    few, many = (wide_cells((50, 50, 37), CellFaults.stuck_at(eps)) for eps in (0.01, 0.1))
    assert few[0, :, -1].any() and np.array_equal(many[:2] & few[0], few[:2])
