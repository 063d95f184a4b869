import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from memrecode import InputError, Layout, WordFormat, baseline_design
from memrecode.model.data.words import FORMATS


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("twos", [0, 1, 2, 3, -4, -3, -2, -1]),
        ("sign-magnitude", [0, 1, 2, 3, 0, -1, -2, -3]),
        ("offset", [-4, -3, -2, -1, 0, 1, 2, 3]),
        ("unsigned", [0, 1, 2, 3, 4, 5, 6, 7]),
    ],
)
def test_three_bit_words(name, values):
    word = WordFormat(3, name)
    assert word.values(range(8)).tolist() == values
    assert (word.minimum, word.maximum) == (min(values), max(values))


@given(st.integers(2, 32), st.sampled_from(FORMATS), st.data())
def test_a_value_survives_its_word(bits, name, data):
    word = WordFormat(bits, name)
    values = [word.minimum, data.draw(st.integers(word.minimum, word.maximum)), word.maximum]
    words = word.words(values)
    assert words.min() >= 0 and words.max() < 2**bits
    assert word.values(words).tolist() == values


@pytest.mark.parametrize("values", [[-4], [4], [0.5], [float("nan")], [float("inf")], [2**70]])
def test_values_that_do_not_fit_are_refused(values):
    with pytest.raises(InputError, match=r"do not fit|whole numbers"):
        WordFormat(3, "sign-magnitude").words(values)


@pytest.mark.parametrize("arguments", [(1,), (33,), (8.0,), (True,), (8, "float")])
def test_bad_formats_are_refused(arguments):
    with pytest.raises(InputError, match="must be"):
        WordFormat(*arguments)


@pytest.mark.parametrize("words", [[-1], [8], [1.5], [2**70], ["1"]])
def test_what_is_no_bit_pattern_is_refused(words):
    design = baseline_design("gray", Layout.of(WordFormat(3)))
    for call in (design.layout.word.values, design.store, design.load):
        with pytest.raises(InputError, match="integers from 0 to 7"):
            call(words)


def test_sizes_in_narrow_numpy_types_do_not_overflow():
    layout = Layout.of(WordFormat(np.uint8(16), "unsigned"), np.uint8(8))
    assert (layout.word.maximum, layout.tops, layout.labels) == (65535, 256, 256)
