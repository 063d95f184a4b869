import numpy as np
import pytest
from scipy import stats

from memrecode import CellFaults, FaultMap, InputError
from memrecode.model.memory.draws import DRAW_BITS, FLIP_DRAWS, STUCK_DRAWS
from memrecode.model.memory.faulty_memory import FaultyMemory

INDICES = np.arange(1 << 18)


def assert_plausible(count, trials, rate, tests=1):
    low, high = stats.binom.interval(1 - 1e-4 / tests, trials, rate)
    assert low <= count <= high


def assert_independent(*draws, tests=1):
    """On the top bits together, and on rare events at the ends of the range, where faults are."""
    bits = 12 // len(draws)
    cells = sum(
        (each >> (DRAW_BITS - bits)).astype(int) << (bits * n) for n, each in enumerate(draws)
    )
    counts = np.bincount(cells, minlength=1 << (bits * len(draws)))
    assert stats.chisquare(counts).pvalue > 1e-4 / tests
    assert_plausible(counts[0] + counts[-1], len(cells), 2 / len(counts), tests)


def draws(seed, indices, column=0, family=STUCK_DRAWS):
    return next(family.draw(seed, indices, [column]))


@pytest.mark.parametrize(("rate", "rows"), [(0.3, 1 << 14), (1e-2, 1 << 16), (1e-4, 1 << 18)])
def test_each_column_and_polarity_has_its_rate(rate, rows):
    rates = rate * np.array([[1, 0.5, 0, 1], [0.25, 1, 1, 0]])
    memory = FaultyMemory(cells=4, faults=CellFaults(stuck0=rates[0], stuck1=rates[1]))
    mask, ones = memory.stuck(np.arange(rows), seed=3)
    for (polarity, column), expected in np.ndenumerate(rates):
        count = ((ones if polarity else mask & ~ones) >> column & 1).sum()
        assert_plausible(count, rows, expected, tests=8)


def test_a_rate_of_one_in_a_million():
    """400 faults of each polarity are expected, so this holds the rate to a fifth."""
    zero, one, _ = FaultyMemory(cells=1, faults=CellFaults(stuck0=1e-6, stuck1=1e-6)).thresholds[
        :, 0
    ]
    assert zero / 2**DRAW_BITS == pytest.approx(1e-6, rel=1e-3)
    zeros = ones = trials = 0
    for block in range(384):
        for each in STUCK_DRAWS.draw(block % 4, (block << 15) + INDICES[: 1 << 15], range(32)):
            zeros += np.count_nonzero(each < zero)
            ones += np.count_nonzero(each >= 2**DRAW_BITS - one)
            trials += each.size
    assert_plausible(zeros, trials, 1e-6)
    assert_plausible(ones, trials, 1e-6)


def test_columns_are_independent():
    columns = list(STUCK_DRAWS.draw(1, INDICES[: 1 << 17], range(36)))
    for first in range(36):
        for second in range(first):
            assert_independent(columns[first], columns[second], tests=630)
    for width in (3, 4, 6, 12):
        assert_independent(*columns[:width], tests=4)


@pytest.mark.parametrize("bit", range(32))
def test_addresses_and_seeds_one_bit_apart_are_independent(bit):
    # Spread the indices around the bit, so that no pair occurs twice.
    low = INDICES & ((1 << bit) - 1)
    indices = (INDICES - low) << 1 | low
    base = draws(0, indices)
    assert_independent(base, draws(0, indices | 1 << bit), tests=96)
    assert_independent(base, draws(1 << bit, indices), tests=96)
    # Another seed must not just move the same faults to other addresses.
    assert_independent(base, draws(1 << bit, indices | 1 << bit), tests=96)


def test_runs_of_addresses_and_of_seeds_are_independent():
    assert_independent(*draws(0, INDICES).reshape(-1, 4).T)
    assert_independent(*draws(INDICES, 0).reshape(-1, 4).T)


def test_flips_are_independent_of_stuck_cells():
    assert_independent(draws(0, INDICES), draws(0, INDICES, family=FLIP_DRAWS))


def test_stuck_cells_persist_and_flips_do_not():
    words, addresses = np.zeros(1000, int), np.arange(1000)
    for faults, persists in ((CellFaults.stuck_at(0.2), True), (CellFaults(flip=0.1), False)):
        memory = FaultyMemory(cells=8, faults=faults)
        first, second = (memory.read(words, addresses, reads=addresses + n) for n in (0, 1000))
        assert first.any()
        assert np.array_equal(first, second) == persists


def test_reads_follow_the_cross_over_matrix():
    faults = CellFaults(stuck0=[0.1, 0.3], stuck1=[0.2, 0.0], flip=0.15)
    written = np.random.default_rng(0).integers(4, size=INDICES.size)
    read = FaultyMemory(cells=2, lanes=2, faults=faults).read(written, INDICES, seed=9)
    for label, row in enumerate(faults.matrix(2)):
        counts = np.bincount(read[written == label], minlength=4)
        assert stats.chisquare(counts, row * counts.sum()).pvalue > 1e-4


def test_a_higher_rate_only_adds_faults():
    (mask, ones), (more, more_ones) = (
        FaultyMemory(cells=8, faults=CellFaults.stuck_at(eps)).stuck(range(999))
        for eps in (0.1, 0.5)
    )
    assert mask.any() and not (mask & ~more).any()
    assert np.array_equal(ones, more_ones & mask)


def test_the_map_overrides_drawn_faults_and_flips():
    fault_map = FaultMap(depth=4, width=3, cells=[[2, 2, 0], [0, 1, 0], [2, 0, 0], [3, 1, 1]])
    faults = CellFaults(stuck1=[1, 0, 0], flip=[0, 1, 1])
    memory = FaultyMemory(cells=3, faults=faults, fault_map=fault_map)
    assert memory.read([0, 0, 0, 2], range(4)).tolist() == [0b101, 0b111, 0b010, 0b111]


@pytest.mark.parametrize(
    ("stored", "addresses", "cause"),
    [
        ([-1], [0], "stored cells must be whole numbers from 0 to 7"),
        ([8], [0], "stored cells must be"),
        ([0.5], [0], "stored cells must be"),
        ([0], [-1], "addresses must be"),
        ([0], [1.5], "addresses must be"),
    ],
)
def test_values_are_not_taken_for_cells(stored, addresses, cause):
    with pytest.raises(InputError, match=cause):
        FaultyMemory(cells=3).read(stored, addresses)


@pytest.mark.parametrize("given", [{"faults": 0.01}, {"fault_map": "map.csv"}])
def test_faults_of_the_wrong_type_are_refused(given):
    with pytest.raises(InputError, match=f"{next(iter(given))} must be"):
        FaultyMemory(cells=3, **given)


def test_numpys_narrow_numbers_do_not_overflow():
    memory = FaultyMemory(cells=np.uint8(8), lanes=np.uint8(2))
    assert memory.read([200], [3]).tolist() == [200]
