from dataclasses import replace

import ml_dtypes
import numpy as np
import pytest

from memrecode import (
    CellFaults,
    ChannelFaults,
    FaultMap,
    FaultyMemory,
    InputError,
    Source,
    WordFormat,
)
from memrecode.model.apply.injection import inject
from memrecode.model.apply.playback import Playback
from memrecode.model.costs.distance import MeanAbsoluteError
from memrecode.model.costs.outliers import FloatError
from memrecode.model.costs.structure import word_loss
from memrecode.model.data.words import float_format, nearest_words
from memrecode.model.schemes.error import estimate
from memrecode.model.schemes.outcomes import ROUGH
from memrecode.model.schemes.plain import Plain

NONE = CellFaults()
WEIGHTS = np.random.default_rng(0).standard_normal((40, 50)).astype(np.float32)


def data_for(word, count):
    """Samples in a type that holds every word, and their words."""
    noise = np.random.default_rng(1).uniform(-1, 1, 61)[np.arange(count) % 61]
    if floats := float_format(word):
        return word.values(words := nearest_words(word, noise)).astype(floats.dtype), words
    words = nearest_words(word, word.minimum + (noise + 1) / 2 * (word.maximum - word.minimum))
    return word.values(words), words


def words_of(word, samples):
    return word.words(samples) if word.is_integer else samples.view(f"u{samples.itemsize}")


@pytest.mark.parametrize(
    "faults",
    [CellFaults.stuck_at(0.2), CellFaults(stuck0=0.1, stuck1=0.04, flip=0.02, late=0.2)],
    ids=["stuck", "mixed"],
)
def test_the_error_is_the_predicted_one(scheme, faults):
    samples, words = data_for(scheme.word, 61 * 300)
    source = Source(scheme.word, words, np.ones(words.size))
    # These costs have light tails, so that a few thousand words pin their means.
    cost = MeanAbsoluteError() if scheme.word.is_integer else FloatError.of(source).inlier_error
    read = words_of(scheme.word, inject(samples, faults, design=scheme, seed=1))
    losses = word_loss(source, cost)(words, read.astype(np.int64))
    predicted = estimate(scheme, source, faults, cost, ROUGH)
    spread = 4 * losses.std() / np.sqrt(losses.size) + 2 * predicted.margin
    assert abs(losses.mean() - predicted.value) <= spread < predicted.value / 2


def test_a_mapped_chip_returns_what_its_reference_model_does(scheme):
    samples, words = data_for(scheme.word, 300)
    random = np.random.default_rng(2)
    cells = np.argwhere(random.random((300, scheme.cells)) < 0.05)
    cells = np.column_stack([cells, random.integers(2, size=len(cells))])
    fault_map = FaultMap(depth=300, width=scheme.cells, cells=cells)
    memory, addresses = FaultyMemory(cells=scheme.cells, fault_map=fault_map), np.arange(300)
    stuck, ones = memory.stuck(addresses)
    expected = scheme.load(memory.read(scheme.store(words, stuck=stuck, ones=ones), addresses))
    read = inject(samples, fault_map, design=scheme)
    if scheme.word.is_integer:
        assert read.tolist() == scheme.word.values(expected).tolist()
    else:
        assert words_of(scheme.word, read).tolist() == expected.tolist()


def test_the_size_of_the_pieces_changes_nothing(schemes, monkeypatch):
    samples, _ = data_for(schemes["masks"].word, 3000)
    faults = CellFaults(stuck0=0.03, stuck1=0.02, flip=0.02, late=0.3)
    whole = inject(samples, faults, design=schemes["masks"], seed=5)
    monkeypatch.setattr("memrecode.model.files.streams.rewriting.CHUNK", 701)
    assert np.array_equal(inject(samples, faults, design=schemes["masks"], seed=5), whole)
    assert not np.array_equal(inject(samples, faults, design=schemes["masks"], seed=6), whole)


def test_some_addresses_read_as_they_do_among_all(scheme):
    playback = Playback(scheme, CellFaults(stuck0=0.03, stuck1=0.02, flip=0.02, late=0.3), seed=2)
    words = np.random.default_rng(0).integers(1 << scheme.word.bits, size=1500)
    offsets = np.arange(2, 1000, 7)
    some, _ = playback.read(words[500 + offsets], 500, offsets)
    assert (some == playback.read(words)[0][500 + offsets]).all()


def test_a_cross_over_matrix_decides_how_labels_read(schemes):
    matrix = np.array([[0.7, 0, 0.3, 0], [0, 0, 0, 1], [0, 0, 1, 0], [0.25, 0.25, 0.25, 0.25]])
    written = np.arange(40_000) % 4
    read = inject(written, ChannelFaults(matrix), bits=2)
    seen = np.bincount(4 * written + read, minlength=16).reshape(4, 4) / 10_000
    assert seen == pytest.approx(matrix, abs=0.02) and not seen[matrix == 0].any()
    with pytest.raises(InputError, match="a verified writer depends on that"):
        inject([1, 2], ChannelFaults(np.eye(256)), design=schemes["masks"])


def test_quantized_floats_go_back_through_the_designs_scales(monkeypatch):
    monkeypatch.setattr("memrecode.model.files.samples.sequence._PIECE", 333)
    design = replace(Plain(word=WordFormat(8)), origin={"source": {"scale_per": "channel"}})
    scales = 127 / np.abs(WEIGHTS).max(axis=1, keepdims=True).astype(float)
    codes, faults = np.rint(WEIGHTS * scales).astype(np.int8), CellFaults.stuck_at(0.1)
    read = inject(WEIGHTS, faults, design=design)
    assert read.dtype == np.float32
    assert np.array_equal(read, (inject(codes, faults) / scales).astype(np.float32))


@pytest.mark.parametrize(
    ("dtype", "format"),
    [
        (">i2", None),
        (">f4", "float32"),
        (np.int64, None),
        (np.complex64, "float32"),
        (np.float64, "bfloat16"),
        (ml_dtypes.bfloat16, "bfloat16"),
        (ml_dtypes.int4, None),
    ],
)
def test_type_and_shape_stay_and_the_argument_is_not_changed(dtype, format):
    samples = np.rint(WEIGHTS).astype(dtype).T
    before = samples.copy()
    assert np.array_equal(inject(samples, NONE, format=format), samples)
    read = inject(samples, CellFaults.stuck_at(0.1), format=format)
    assert (read.dtype, read.shape) == (samples.dtype, samples.shape)
    assert read.tobytes() != samples.tobytes() == before.tobytes()


@pytest.mark.parametrize(
    ("samples", "faults", "options", "message"),
    [
        (np.uint8([1]), NONE, {"bits": 12}, "a faulty 12-bit unsigned word can read as a value"),
        (np.int8([1]), NONE, {"format": "float8_e5m2"}, "save the samples in a wider type"),
        (np.float16([1]), NONE, {"format": "bfloat16"}, "save the samples in a wider type"),
        (np.int8([1]), 0.01, {}, "faults must be like CellFaults"),
        (["a"], NONE, {}, "samples must be whole, real or complex"),
        ([1.5, np.nan], NONE, {}, "sample 2 is nan"),
        (np.int8([1]), NONE, {"seed": -1}, "seed must be a whole number"),
        (np.int8([1] * 5), FaultMap(depth=4, width=8, cells=[]), {}, "4 words, .* for 5 samples"),
        (np.int8([1]), FaultMap(depth=4, width=7, cells=[]), {}, "7 columns, .* in 8 cells"),
    ],
)
def test_mistakes_are_named(samples, faults, options, message):
    with pytest.raises(InputError, match=message):
        inject(samples, faults, **options)
