import numpy as np
import pytest

from memrecode import Layout, WordFormat, baseline_design
from memrecode.model.data.words import FORMATS
from memrecode.model.families.tables.baselines import BASELINES


@pytest.mark.parametrize("given", ["twos", "sign-magnitude", "offset"])
@pytest.mark.parametrize("stored", ["twos", "sign-magnitude"])
def test_a_baseline_stores_each_value_in_its_format(given, stored):
    word, values = WordFormat(5, given), np.arange(-15, 16)
    labels = baseline_design(stored, Layout.of(word)).store(word.words(values))
    assert np.array_equal(labels, WordFormat(5, stored).words(values))


@pytest.mark.parametrize("given", ["twos", "offset", "unsigned"])
def test_gray_neighbours_differ_in_one_cell(given):
    word = WordFormat(6, given)
    values = np.arange(word.minimum, word.maximum + 1)
    labels = baseline_design("gray", Layout.of(word)).store(word.words(values))
    assert (np.bitwise_count(labels[1:] ^ labels[:-1]) == 1).all()


def test_small_values_of_a_wide_word_have_a_small_magnitude():
    word = WordFormat(16)
    labels = baseline_design("sign-magnitude", Layout.of(word)).store(word.words([5, -5, -300]))
    assert (labels >> 8).tolist() == [0x00, 0x80, 0x81]


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize("given", FORMATS)
@pytest.mark.parametrize("sizes", [(5, 5), (3, 3), (3, 4), (1, 1)])
def test_every_baseline_is_lossless(name, given, sizes):
    design = baseline_design(name, Layout(WordFormat(5, given), *sizes))
    assert design.load(design.store(range(32))).tolist() == list(range(32))
