import json

import ml_dtypes
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from safetensors.numpy import save_file

from memrecode import InputError, Source, WordFormat, read_pmf, read_samples
from memrecode.model.files.samples.conversion import measure

TYPES = {
    "float32": np.float32,
    "float16": np.float16,
    "bfloat16": ml_dtypes.bfloat16,
    "float8_e4m3": ml_dtypes.float8_e4m3fn,
    "float8_e5m2": ml_dtypes.float8_e5m2,
}
WEIGHTS = np.random.default_rng(0).standard_normal((12, 50)).astype(np.float32)


def bits_of(values):
    return values.view(f"u{values.itemsize}").ravel()


def saved(tmp_path, values):
    np.save(tmp_path / "x.npy", values)
    return tmp_path / "x.npy"


@pytest.mark.parametrize("name", TYPES)
def test_values_hex_images_and_raw_files_give_the_types_own_words(tmp_path, name):
    rounded = WEIGHTS.astype(TYPES[name])
    words, digits = bits_of(rounded), 2 * rounded.itemsize
    (tmp_path / "w.hex").write_text("".join(f"{word:0{digits}x}\n" for word in words))
    words.tofile(tmp_path / "w.bin")
    from_values = read_samples(saved(tmp_path, WEIGHTS), format=name)
    lost = np.mean((rounded.astype(float) - WEIGHTS) ** 2)
    assert from_values.quantization_error == pytest.approx(lost)
    for samples in (
        from_values,
        read_samples(tmp_path / "w.hex", format=name),
        read_samples(tmp_path / "w.bin", format=name, raw=f"{name}le"),
        read_samples(saved(tmp_path, words.astype(words.dtype.newbyteorder())), format=name),
    ):
        assert samples.source.word == WordFormat(4 * digits, name)
        assert samples.source.words.tolist() == np.unique(words).tolist()


def test_a_double_just_past_a_tie_is_rounded_once():
    word = WordFormat(16, "bfloat16")
    tie = 1 + 2.0**-8
    values = word.values(word.words([tie, tie + 2.0**-40, -tie - 2.0**-40, tie - 2.0**-40]))
    assert values.tolist() == [1, 1 + 2**-7, -1 - 2**-7, 1]


@given(st.lists(st.floats(width=16, allow_nan=False, allow_infinity=False), min_size=1))
def test_the_range_of_short_floats_is_found_from_their_bits(values):
    for dtype in ("<f2", ">f2"):
        assert measure("x", [np.array(values, dtype)])[:2] == (min(values), max(values))


def test_what_a_float_word_cannot_hold_is_refused_or_counted(tmp_path):
    path = saved(tmp_path, [1.0, 500.0, -3.0, 448.0])
    with pytest.raises(InputError, match=r"do not fit float8_e4m3 words \(up to ±448\)"):
        read_samples(path, format="float8_e4m3")
    clipped = read_samples(path, format="float8_e4m3", scale=1)
    assert (clipped.clipped, clipped.quantization_error) == (0.25, 52**2 / 4)
    with pytest.raises(InputError, match="bfloat16 words have 16 bits"):
        read_samples(path, format="bfloat16", bits=8)
    (tmp_path / "w.hex").write_text("3f80\nff80\n7fc0\n")
    with pytest.raises(InputError, match="sample 2 is -inf"):
        read_samples(tmp_path / "w.hex", format="bfloat16")
    with pytest.raises(InputError, match="sample 3 is nan"):
        read_samples(saved(tmp_path, np.float16([-1, 2, np.nan])), format="float16")


def test_a_pmf_takes_float_words(tmp_path):
    (tmp_path / "p.csv").write_text("value,weight\n1.0,3\n1.1,1\n")
    samples = read_pmf(tmp_path / "p.csv", format="float8_e5m2")
    assert samples.source.words.tolist() == [0x3C]
    assert samples.quantization_error == pytest.approx(0.01 / 4)


def test_quantized_floats_name_the_option_that_keeps_them(tmp_path):
    save_file({"w": WEIGHTS.astype(ml_dtypes.bfloat16)}, tmp_path / "m.safetensors")
    samples = read_samples(tmp_path / "m.safetensors")
    assert "quantized to 8-bit twos words; format='bfloat16' keeps them" in samples.notes[0]
    assert samples.quantization_error == pytest.approx(1 / 12, rel=0.15)
    assert "in steps of the lowest bit" in samples.notes[-1]
    assert not samples.warnings
    assert not read_samples(tmp_path / "m.safetensors", format="bfloat16").notes


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("scale_per", "axes"), [("tensor", None), ("channel", (1, 2)), ("channel-last", (0, 1))]
)
def test_each_tensor_or_channel_gets_its_own_scale(tmp_path, scale_per, axes, order):
    cube, bias = np.asarray(WEIGHTS.reshape(4, 3, 50), float, order), 100.0 * WEIGHTS[0]
    np.savez(tmp_path / "m.npz", cube=cube, bias=bias.astype(float), none=np.zeros((0, 3)))
    samples = read_samples(tmp_path / "m.npz", tensor="*", scale_per=scale_per)
    scaled = np.append(
        127 * cube / np.abs(cube).max(axis=axes, keepdims=True), 127 * bias / np.abs(bias).max()
    )
    expected = Source.from_values(WordFormat(8), np.rint(scaled))
    assert samples.source.words.tolist() == expected.words.tolist()
    assert samples.source.probabilities == pytest.approx(expected.probabilities)
    assert samples.quantization_error == pytest.approx(np.mean((scaled - np.rint(scaled)) ** 2))


def test_an_outlier_that_sets_the_scale_is_warned_of_but_sparse_data_is_not(tmp_path):
    weights = np.random.default_rng(1).standard_normal((200, 20))
    assert not read_samples(saved(tmp_path, np.pad(weights, 400))).warnings
    weights[3, 3] = 60
    (warning,) = read_samples(saved(tmp_path, weights)).warnings
    assert "outliers set the scale" in warning and "scale_per='channel'" in warning
    assert not read_samples(tmp_path / "x.npy", scale_per="channel").warnings


def test_evaluate_scales_as_the_design_did(memrecode, tmp_path):
    saved(tmp_path, WEIGHTS * np.arange(1, 13)[:, None])
    options = "--bits 4 --scale-per channel --eps 0.01 --effort 0.01 --jobs 1"
    assert memrecode("optimize", "x.npy", *options.split()).status == 0
    design = json.loads((tmp_path / "design.json").read_text())
    again = memrecode("evaluate", "design.json", "x.npy", "--eps", 0.01, "--json").json
    assert again["origin"]["source"]["scale_per"] == "channel"
    assert again["cost"]["value"] == pytest.approx(design["cost"]["value"])
