import json
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from memrecode.model.files.samples.histogram import Histogram
from memrecode.model.files.samples.samples import read_samples
from memrecode.model.files.streams.stream import CHUNK
from memrecode.model.support.errors import InputError


@pytest.mark.parametrize(
    ("array", "options", "word"),
    [
        (np.int8([1]), {}, "8-bit twos"),
        (np.uint16([1]), {}, "16-bit unsigned"),
        (np.uint8([15]), {"bits": 4}, "4-bit unsigned"),
        (np.int8([-3]), {"format": "offset"}, "8-bit offset"),
        (np.int64([0, 255]), {}, "8-bit unsigned"),
        (np.int64([-128, 127]), {}, "8-bit twos"),
        (np.int64([-128]), {"format": "sign-magnitude"}, "9-bit sign-magnitude"),
        (np.float32([0, 2**31]), {}, "32-bit unsigned"),
        (np.array([True]), {}, "2-bit unsigned"),
        (np.array([-0.5]), {}, "8-bit twos"),
    ],
)
def test_the_word_comes_from_options_then_type_then_samples(save, array, options, word):
    assert str(read_samples(save("a.npy", array), **options).source.word) == word


def test_the_default_scale_fits_the_largest_sample(save, values_of):
    path = save("a.npy", np.array([-0.5, 0.1, 0.2]))
    samples = read_samples(path, bits=4)
    assert values_of(samples) == [-7, 1, 3]
    assert str(samples) == (
        f"{path} (.npy, float64): 3 samples from -0.5 to 0.2, as 4-bit twos words, "
        "scale 14, 0% clipped"
    )


def test_a_given_scale_rounds_and_clips(save, values_of):
    samples = read_samples(save("a.npy", np.array([-1e308, -0.8, 0.74, 0.76])), bits=4, scale=10)
    assert (values_of(samples), samples.clipped) == ([-8, -8, 7, 7], 0.5)
    record = json.loads(json.dumps(samples.source.origin))
    assert (record["file"], record["scale"], record["clipped"]) == ("a.npy", 10, 0.5)


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (
            np.uint8([16]),
            {"bits": 4},
            r"do not fit 4-bit unsigned words \(0 to 15\); give bits=5",
        ),
        (np.int8([-1]), {"format": "unsigned"}, "give a signed format"),
        (np.array([-0.5]), {"format": "unsigned"}, "choose another format"),
        (np.array([1e-320]), {}, "too small to scale"),
        (np.int8([1]), {"bits": 33}, "bits must be a whole number from 2 to 32"),
        (np.int8([1]), {"scale": float("nan")}, "scale must be"),
        (np.int8([1]), {"column": "v"}, "leave out column"),
    ],
)
def test_samples_that_do_not_fit(save, array, options, message):
    with pytest.raises(InputError, match=message):
        read_samples(save("a.npy", array), **options)


def test_two_whole_blocks_of_eight_are_held_out(save):
    samples = read_samples(save("a.npy", np.arange(8, dtype=np.uint8).repeat(CHUNK // 3)))
    assert samples.held_out.words.tolist() == [2, 6]
    assert samples.training.words.tolist() == [0, 1, 3, 4, 5, 7]
    assert samples.source.probabilities.tolist() == [1 / 8] * 8
    assert read_samples(save("b.npy", np.arange(7))).held_out is None


@pytest.mark.parametrize("count", [8, 9, 15, 16, 23, 100, 1001])
def test_the_folds_are_the_training_samples_in_four_runs(save, count):
    samples = read_samples(save("a.npy", np.arange(count)))
    held_out = [*range(2 * count // 8, 3 * count // 8), *range(6 * count // 8, 7 * count // 8)]
    assert samples.held_out.words.tolist() == held_out
    training = sorted(set(range(count)) - set(held_out))
    assert samples.training.words.tolist() == training
    assert [word for fold in samples.folds for word in fold.words] == training
    assert samples.fold_counts == tuple(fold.words.size for fold in samples.folds)
    assert len(samples.folds) == 4
    assert max(samples.fold_counts) - min(samples.fold_counts) <= 2


def test_too_few_samples_have_no_folds(save):
    samples = read_samples(save("a.npy", np.arange(7)))
    assert samples.folds == samples.fold_counts == ()


@given(st.lists(st.lists(st.integers(0, 60), min_size=1, max_size=20), min_size=1, max_size=5))
def test_wide_words_are_exact_until_there_are_too_many(chunks):
    counter = Histogram(6, parts=2, kept_bits=4)
    for number, chunk in enumerate(chunks):
        counter.add(np.array(chunk), part=number % 2)
    lost = 2 if len({word for chunk in chunks for word in chunk}) > 16 else 0
    assert counter.merged_bits == lost
    for part, counts in enumerate(counter.counts):
        words = Counter(w >> lost << lost for c in chunks[part::2] for w in c)
        assert Counter(dict(zip(counter.words, counts, strict=True))) == words


def test_merged_bits_are_told(save):
    samples = read_samples(save("a.npy", np.arange(2**20 + 1, dtype=np.uint32)))
    assert (samples.merged_bits, samples.source.words.size) == (12, 2**8 + 1)
    assert "over 1,048,576 distinct words" in samples.notes[0]


def test_a_file_is_never_in_memory_whole(save):
    path = save("a.bin", b"")
    with path.open("r+b") as file:
        file.truncate(size := 1 << 27)
    tracemalloc.start()
    count = read_samples(path, raw="int64le").count
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == size // 8
    assert peak < size / 2


def test_samples_that_their_type_only_pads_get_a_note(save, values_of):
    values = np.arange(-2048, 2048, 65, dtype=np.int16)
    (narrow,) = read_samples(save("low.npy", values)).notes
    assert "fit 12 bits" in narrow
    (shifted,) = read_samples(path := save("high.npy", values << 4)).notes
    assert shifted.endswith("give bits=12 and scale=0.0625")
    assert values_of(read_samples(path, bits=12, scale=0.0625)) == values.tolist()
    assert read_samples(save("full.npy", values * 15)).notes == ()


def test_options_may_be_numbers_of_any_type(save, values_of):
    assert values_of(read_samples(save("a.csv", "a,b\n1,2\n3,4\n"), column=2)) == [2, 4]
    options = {"bits": np.uint8(16), "word_bytes": np.uint8(2), "byte_order": "big"}
    assert set(values_of(read_samples(save("a.hex", "01 0a " * 200), **options))) == {0x10A}
