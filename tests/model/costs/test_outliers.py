import struct

import numpy as np
import pytest

from memrecode import CellFaults, Design, InputError, Layout, Source, WordFormat, evaluate, optimize
from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.costs.outliers import FloatError
from memrecode.model.data.floats import FLOAT_FORMATS
from memrecode.model.data.words import distance
from memrecode.model.schemes.error import estimate, general_estimate

FLOATS = [WordFormat(floats.bits, name) for name, floats in FLOAT_FORMATS.items()]


def weights(word, count=40):
    return Source.from_values(word, np.random.default_rng(0).laplace(0, 0.3, count))


@pytest.mark.parametrize(
    ("name", "word", "value"),
    [
        ("float32", struct.unpack("I", struct.pack("f", -0.15625))[0], -0.15625),
        ("float16", 0x7BFF, 65504),
        ("float16", 0x0001, 2**-24),
        ("bfloat16", 0x4049, 3.140625),
        ("float8_e4m3", 0x7E, 448),
        ("float8_e4m3", 0x01, 2**-9),
        ("float8_e5m2", 0x7B, 57344),
        ("float8_e5m2", 0xFC, -np.inf),
    ],
)
def test_words_have_the_values_that_their_standards_give(name, word, value):
    floats = WordFormat(FLOAT_FORMATS[name].bits, name)
    assert floats.values(word) == value
    assert np.isinf(value) or floats.words(value) == word


def test_what_a_float_format_cannot_hold_is_refused():
    with pytest.raises(InputError, match="bfloat16 words have 16 bits, not 8"):
        WordFormat(8, "bfloat16")
    for value in (449, np.nan):
        with pytest.raises(InputError, match="do not fit float8_e4m3"):
            WordFormat(8, "float8_e4m3").words([value])


def test_a_mean_distance_is_refused_for_floats(schemes):
    source = weights(schemes["range"].word)
    for design in (schemes["range"], schemes["range"].inner):
        with pytest.raises(InputError, match="mse does not suit bfloat16"):
            evaluate(design, source, CellFaults.stuck_at(0.01), MeanSquaredError())
    with pytest.raises(InputError, match="mse does not suit bfloat16"):
        optimize(source, CellFaults.stuck_at(0.01), MeanSquaredError())


def test_the_two_figures_of_one_word_by_hand():
    word = WordFormat(8, "float8_e5m2")
    source, layout = Source.from_values(word, [1.0]), Layout.of(word)
    plain, cost = Design(layout=layout, encode=range(256), decode=range(256)), FloatError.of(source)
    # 1.0 is 0 01111 00. With bit 6 set it is infinite, and with bit 0 set it is 1.25.
    faults = CellFaults(stuck1=[0.5, 0, 0, 0, 0, 0, 0.1, 0])
    assert evaluate(plain, source, faults, cost.outlier_share) == pytest.approx(0.1)
    assert evaluate(plain, source, faults, cost.inlier_error) == pytest.approx(0.45 * 0.25**2)
    assert evaluate(plain, source, faults) == pytest.approx(0.1 * 1e6 + 0.45 * 0.25**2)


@pytest.mark.parametrize("word", [word for word in FLOATS if word.bits <= 16], ids=str)
def test_the_cost_matrix_of_tables_is_exact(word):
    random, layout, source = np.random.default_rng(1), Layout(word, 4, 5), weights(word, 12)
    design = Design(
        layout=layout, encode=random.permutation(32)[:16], decode=random.permutation(32) % 16
    )
    stuck0, stuck1 = random.random((2, layout.cells)) * 0.05
    faults, cost = CellFaults(stuck0=stuck0, stuck1=stuck1), FloatError.of(source)
    for part in (cost, cost.inlier_error):
        listed = general_estimate(design, source, faults, part)
        assert estimate(design, source, faults, part) == pytest.approx(listed) and not listed.margin


@pytest.mark.parametrize("word", FLOATS, ids=str)
def test_tables_keep_faults_from_making_outliers(word):
    source, faults = weights(word), CellFaults.stuck_at(0.001)
    design = optimize(source, faults, table_bits=min(word.bits, 6), effort=0.01)
    assert design.cost.name == "float" and design.cost.value < design.baselines["plain"] / 2
    assert evaluate(design, source, faults) == pytest.approx(design.cost.value, rel=0.1)


def test_a_writer_prefers_zero_to_a_value_many_times_too_large():
    word = WordFormat(16, "bfloat16")
    near, zero, negated, large = distance(word, word.words(0.5), word.words([0.51, 0, -0.5, 64]))
    assert near < zero < negated < large
