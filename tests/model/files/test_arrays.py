import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from safetensors.numpy import save_file

from memrecode.model.files.samples.samples import read_samples
from memrecode.model.support.errors import InputError


@given(
    values=arrays.arrays(
        np.int8, arrays.array_shapes(min_dims=0, max_dims=3), elements=st.integers(0, 127)
    ),
    dtype=st.sampled_from(["i1", "u1", ">i2", "<u2", ">u4", "<i8", ">u8", "<f2", ">f4", "<f8"]),
    order=st.sampled_from("CF"),
    writer=st.sampled_from([np.save, np.savez, np.savez_compressed]),
)
def test_numpy_files_of_any_shape_order_and_type(
    tmp_path_factory, values_of, values, dtype, order, writer
):
    path = tmp_path_factory.getbasetemp() / "no suffix"
    with path.open("wb") as file:
        writer(file, values.astype(dtype, order=order))
    assert values_of(read_samples(path)) == sorted(values.ravel().tolist())


def test_a_field_of_a_record_array(save, values_of):
    path = save("a.npy", np.array([(0.5, [1, -2]), (1.5, [3, 4])], [("t", "f8"), ("v", ">i2", 2)]))
    assert values_of(read_samples(path, column="v")) == [-2, 1, 3, 4]
    with pytest.raises(InputError, match="fields 't', 'v'; set column"):
        read_samples(path)


def test_a_pickle_is_never_loaded(save, monkeypatch):
    path = save("a.npy", np.array([1, None]))
    monkeypatch.setattr(pickle, "load", pytest.fail)
    with pytest.raises(InputError, match="pickled"):
        read_samples(path)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((3, 0)), "holds no samples"),
        (np.array(["1"]), "type str"),
        (np.array([1, np.nan]), "sample 2 is nan"),
        (np.array([-np.inf], "f2"), "sample 1 is -inf"),
        (np.array([2**63], "u8"), "bits is at most 32"),
    ],
)
def test_arrays_that_are_no_samples(save, array, message):
    with pytest.raises(InputError, match=message):
        read_samples(save("a.npy", array))


def test_a_second_array_in_one_npy_file_is_not_dropped(save):
    one = save("a.npy", np.arange(4)).read_bytes()
    with pytest.raises(InputError, match="needs 32 bytes"):
        read_samples(save("b.npy", one + one))


@pytest.mark.parametrize("suffix", ["npz", "safetensors"])
def test_choosing_tensors(tmp_path, values_of, suffix):
    path = tmp_path / f"weights.{suffix}"
    tensors = {"a.w": np.int8([[1, -2]]), "b.w": np.int8([3]), "b[0]": np.float16([0.5, -1.5])}
    np.savez(path, **tensors) if suffix == "npz" else save_file(tensors, path, {"by": "test"})
    assert values_of(read_samples(path, tensor="a.w")) == [-2, 1]
    assert values_of(read_samples(path, tensor="*.w")) == [-2, 1, 3]
    assert values_of(read_samples(path, tensor="b[0]", scale=2)) == [-3, 1]
    for tensor, message in ((None, "'a.w', 'b.w'.*tensor"), ("c", "no tensor"), ("*", "differ")):
        with pytest.raises(InputError, match=message):
            read_samples(path, tensor=tensor)


@pytest.mark.parametrize(
    ("dtype", "data", "values"),
    [
        ("BF16", "803f 20c0 4940", [1, -2.5, 3.140625]),
        ("F16", "003c 00c1 4842", [1, -2.5, 3.140625]),
        ("F8_E4M3", "7e 01 b8", [448, 2**-9, -1]),
        ("F8_E5M2", "7b 3e bc", [57344, 1.5, -1]),
    ],
)
def test_short_floats(save, values_of, dtype, data, values):
    body = bytes.fromhex(data)
    header = json.dumps({"w": {"dtype": dtype, "shape": [3], "data_offsets": [0, len(body)]}})
    path = save("w.safetensors", len(header).to_bytes(8, "little") + header.encode() + body)
    assert values_of(read_samples(path, scale=512, bits=32)) == sorted(512 * v for v in values)


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("sign", ["", "u"])
@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_raw_integers(save, values_of, bits, sign, order):
    values = [1, 2, 2**bits - 2] if sign else [-(2 ** (bits - 1)), -2, 1]
    data = b"".join(value.to_bytes(bits // 8, order, signed=not sign) for value in values)
    samples = read_samples(save("a.bin", data), raw=f"{sign}int{bits}{order[0]}e")
    assert (values_of(samples), samples.source.word.bits) == (values, bits)


def test_raw_samples_may_start_like_another_format(save):
    assert read_samples(save("a.bin", b"\x93NUMPY"), raw="uint8").count == 6


@pytest.mark.parametrize(
    ("name", "content", "raw", "message"),
    [
        ("a.dat", b"\0\1\2", None, "as in raw='int16le'"),
        ("a.bin", b"123", None, "as in raw='int16le'"),
        ("a.bin", b"\0\1", "int16", "give int16le or int16be"),
        ("a.bin", b"\0\1", "short", "is unknown"),
        ("a.bin", b"\0\1\2", "int16le", "3 bytes, which is no whole number"),
        ("a.npy", np.arange(3), "uint8", "raw does not apply"),
        ("a.npy", b"1\n2\n", None, "does not start as a .npy file does"),
        ("a.csv.gz", b"\x1f\x8b\x08\0", None, "unpack it"),
    ],
)
def test_a_doubtful_binary_file_is_refused(save, name, content, raw, message):
    with pytest.raises(InputError, match=message):
        read_samples(save(name, content), raw=raw)


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_a_field_may_have_any_name(save, values_of):
    path = save("a.npy", np.array([(1, 2), (3, 4)], [("Größe", "i2"), ("电压", "i2")]))
    assert values_of(read_samples(path, column="电压")) == [2, 4]


def test_a_later_version_of_the_format_is_not_guessed_at(save):
    data = save("a.npy", np.arange(4)).read_bytes()
    with pytest.raises(InputError, match=r"format version 4\.0"):
        read_samples(save("b.npy", data[:6] + b"\4" + data[7:]))
