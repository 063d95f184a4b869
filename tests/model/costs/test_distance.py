import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from memrecode import (
    CellFaults,
    ChannelFaults,
    Design,
    Distortion,
    InputError,
    Layout,
    MeanAbsoluteError,
    MeanSquaredError,
    Source,
    WordFormat,
    baseline_design,
    evaluate,
)
from memrecode.model.costs.distance import signal_to_error_db
from memrecode.model.data.words import FORMATS


def plain(word):
    return baseline_design("plain", Layout.of(word))


@pytest.mark.parametrize("bits", [2, 3, 8, 12, 16])
@pytest.mark.parametrize("name", ["unsigned", "twos", "offset"])
def test_the_closed_form_for_uniform_data(bits, name):
    word = WordFormat(bits, name)
    source = Source.from_values(word, np.arange(word.minimum, word.maximum + 1))
    mse = evaluate(plain(word), source, CellFaults.stuck_at(0.01))
    assert mse == pytest.approx(0.01 / 2 * (4**bits - 1) / 3, rel=1e-12)


@pytest.mark.parametrize(
    ("bits", "gaussian", "laplace"),
    [(4, 0.423299, 0.423081), (6, 6.797293, 6.794040), (8, 108.781190, 108.729396)],
)
def test_twos_complement_against_independent_values(bits, gaussian, laplace):
    word, size = WordFormat(bits), 2**bits
    values = np.arange(-size // 2, size // 2)
    shapes = np.exp(-((8 * values / size) ** 2) / 2), np.exp(-16 * abs(values) / size)
    for weights, expected in zip(shapes, (gaussian, laplace), strict=True):
        source = Source.from_values(word, values, weights)
        mse = evaluate(plain(word), source, CellFaults.stuck_at(0.01))
        assert mse == pytest.approx(expected, abs=5e-7)


@given(
    st.integers(2, 6), st.sampled_from(FORMATS), st.integers(0, 1), st.integers(0, 2**32), st.data()
)
def test_low_bits_cost_what_enumeration_says(bits, name, redundant, seed, data):
    random, word = np.random.default_rng(seed), WordFormat(bits, name)
    table_bits = data.draw(st.integers(1, bits))
    layout = Layout(word, table_bits, table_bits + redundant)
    design = Design(
        layout=layout,
        encode=random.integers(layout.labels, size=layout.tops),
        decode=random.integers(layout.tops, size=layout.labels),
        readback="optimal",
    )
    stuck0, stuck1, flip = random.random((3, layout.cells)) / 2
    faults = CellFaults(stuck0=stuck0, stuck1=stuck1, flip=flip)
    source = Source(word, random.integers(2**bits, size=20), random.random(20))

    joint = source.probabilities[:, None] * faults.matrix(layout.cells)[design.store(source.words)]
    errors = word.values(design.load(range(2**layout.cells))) - word.values(source.words)[:, None]
    for cost, loss in ((MeanSquaredError(), errors**2), (MeanAbsoluteError(), abs(errors))):
        assert evaluate(design, source, faults, cost) == pytest.approx((joint * loss).sum())


def test_32_bit_words():
    word = WordFormat(32, "unsigned")
    faults = CellFaults(stuck0=[1] + [0] * 30 + [1])
    source = Source.from_values(word, [2**32 - 1])
    assert evaluate(plain(word), source, faults) == pytest.approx((2**31 + 1) ** 2, rel=1e-14)
    assert evaluate(plain(word), source, faults, MeanAbsoluteError()) == 2**31 + 1


def test_matrices_are_indexed_by_written_then_read():
    word = WordFormat(2, "unsigned")
    always_next = ChannelFaults(np.roll(np.eye(4), 1, axis=1))
    loss = Distortion(np.arange(16).reshape(4, 4))
    assert evaluate(plain(word), Source.from_values(word, [1]), always_next, loss) == 1 * 4 + 2


def test_signal_to_error_ratio():
    assert signal_to_error_db(Source.from_values(WordFormat(8), [-10, 10]), 0.1) == pytest.approx(
        30
    )


def test_matrices_need_tables_over_the_whole_word():
    word = WordFormat(10)
    source = Source.from_values(word, [0])
    with pytest.raises(InputError, match="2 bits below the table"):
        evaluate(plain(word), source, ChannelFaults(np.eye(256)))
    with pytest.raises(InputError, match="8 of 10 bits"):
        evaluate(plain(word), source, CellFaults(), Distortion(np.eye(256)))
