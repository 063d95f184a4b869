"""Files of named arrays, written by their formats' own libraries."""

import json
import random
import struct
import sys
import tarfile
import zlib

import flatbuffers
import gguf
import h5py
import hdf5storage
import ml_dtypes
import numpy as np
import onnx
import pytest
import scipy.io
import tflite
from safetensors.numpy import save_file

from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.samples import read_samples
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.support.errors import InputError

WEIGHTS = np.int8([[1, -2, 3], [4, 5, -6]])
BIAS = np.float32([0.5, -1.5])


def write_hdf5(path, tensors):
    with h5py.File(path, "w") as file:
        for name, array in tensors.items():
            file.create_dataset(name, data=array, compression="gzip")


def write_onnx(path, tensors):
    (first, *others) = (onnx.numpy_helper.from_array(a, name) for name, a in tensors.items())
    nodes = [onnx.helper.make_node("Constant", [], [each.name], value=each) for each in others]
    onnx.save(onnx.helper.make_model(onnx.helper.make_graph(nodes, "g", [], [], [first])), path)


def write_gguf(path, tensors, block_type=None, **options):
    writer = gguf.GGUFWriter(path, "test", **options)
    writer.add_token_list(["a", "bc"])
    writer.add_token_scores([0.5, 1.5])
    for name, array in tensors.items():
        writer.add_tensor(name, array, raw_dtype=block_type if array.dtype == np.uint8 else None)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


def write_tflite(path, tensors):
    builder = flatbuffers.Builder()

    def table(name, **fields):
        getattr(tflite, f"{name}Start")(builder)
        for field, value in fields.items():
            getattr(tflite, f"{name}Add{field}")(builder, value)
        return getattr(tflite, f"{name}End")(builder)

    def vector(tables):
        builder.StartVector(4, len(tables), 4)
        for each in reversed(tables):
            builder.PrependUOffsetTRelative(each)
        return builder.EndVector()

    buffers, stated = [table("Buffer")], [table("Tensor", Name=builder.CreateString("input"))]
    for name, array in tensors.items():
        data = onnx.numpy_helper.from_array(array).raw_data  # It packs 4 bits as TFLite does.
        buffers.append(table("Buffer", Data=builder.CreateByteVector(data)))
        stated.append(
            table(
                "Tensor",
                Name=builder.CreateString(name),
                Shape=builder.CreateNumpyVector(np.int32(array.shape)),
                Type=getattr(tflite.TensorType, array.dtype.name.upper()),
                Buffer=1 + [id(each) for each in tensors.values()].index(id(array)),
            )
        )
    graphs = vector([table("SubGraph", Tensors=vector(stated))])
    builder.Finish(table("Model", Subgraphs=graphs, Buffers=vector(buffers)), b"TFL3")
    path.write_bytes(builder.Output())


WRITERS = {
    "a.npz": lambda path, tensors: np.savez(path, **tensors),
    "a.safetensors": lambda path, tensors: save_file(tensors, path),
    "v5.mat": scipy.io.savemat,
    "v7.mat": lambda path, tensors: scipy.io.savemat(path, tensors, do_compression=True),
    "v73.mat": lambda path, tensors: hdf5storage.savemat(
        str(path), tensors, store_python_metadata=False
    ),
    "a.h5": write_hdf5,
    "a.onnx": write_onnx,
    "a.tflite": write_tflite,
    "a.gguf": write_gguf,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_tensor_keeps_its_name_shape_type_and_values(tmp_path, values_of, name):
    WRITERS[name](path := tmp_path / name, {"w": WEIGHTS, "b": BIAS})
    (tensor,) = open_stream(path, ReadOptions(tensor="w")).tensors
    assert (tensor.name, tensor.shape, tensor.dtype) == ("w", (2, 3), np.int8)
    flat = np.concatenate(list(tensor.chunks()))
    assert np.array_equal(flat.reshape(2, 3, order="F" if tensor.column_major else "C"), WEIGHTS)
    assert values_of(read_samples(path, column="b", scale=2)) == [-3, 1]
    assert read_samples(path, tensor="*:int8").count == 6
    for choice, message in ((None, "'b', 'w'; set tensor"), ("*", r"'\*:float32'")):
        with pytest.raises(InputError, match=message):
            read_samples(path, tensor=choice)


def test_a_shared_tflite_buffer_counts_once(tmp_path, in_order):
    write_tflite(path := tmp_path / "a.tflite", {"a": WEIGHTS, "b": WEIGHTS})
    assert in_order(path, tensor="*") == in_order(path, tensor="b") == WEIGHTS.ravel().tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["v5.mat", "a.h5", "a.onnx", "a.tflite", "a.gguf"])
def test_damage_gives_values_or_a_refusal_without_raw(tmp_path, capfd, name):
    WRITERS[name](path := tmp_path / name, {"w": WEIGHTS})
    content, rng, refusals = path.read_bytes(), random.Random(name), 0
    for trial in range(8 if name in ("v5.mat", "a.h5") else 100):
        data = bytearray(content[: None if trial % 4 else rng.randrange(1, len(content))])
        data[rng.randrange(len(data))] = rng.choice([0, 0x7F, 0xFF])
        path.write_bytes(data)
        try:
            read_samples(path)
        except InputError as error:
            refusals += 1
            assert name in str(error) and "raw=" not in str(error)
    assert refusals and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["a.npz", "a.safetensors", "v7.mat", "v73.mat", "a.h5", "a.onnx"])
def test_a_complex_number_gives_its_two_parts(tmp_path, in_order, name):
    WRITERS[name](path := tmp_path / name, {"iq": np.complex64([1 - 2j, 3 + 4j])})
    assert in_order(path) == [1, -2, 3, 4]


@pytest.mark.parametrize("name", ["a.onnx", "a.tflite"])
@pytest.mark.parametrize(("dtype", "word"), [("int4", "4-bit twos"), ("bfloat16", "4-bit twos")])
def test_short_types(tmp_path, values_of, name, dtype, word):
    WRITERS[name](path := tmp_path / name, {"w": np.array([-8, 7, 1], getattr(ml_dtypes, dtype))})
    samples = read_samples(path)
    assert (values_of(samples), str(samples.source.word)) == ([-8, 1, 7], word)


@pytest.mark.parametrize(("name", "word"), [("Q8_0", "8-bit twos"), ("Q4_0", "4-bit offset")])
def test_the_codes_of_quantized_blocks(tmp_path, in_order, name, word):
    block_type = gguf.GGMLQuantizationType[name]
    blocks = gguf.quantize(np.random.default_rng(0).normal(size=(2, 32)).astype("f4"), block_type)
    write_gguf(path := tmp_path / "a.gguf", {"w": blocks}, block_type)
    scales = blocks[:, :2].copy().view(np.float16).astype("f4")
    assert np.allclose(
        np.reshape(in_order(path), (2, 32)) * scales, gguf.dequantize(blocks, block_type)
    )
    assert str(read_samples(path).source.word) == word


def test_a_block_type_that_is_not_read_is_named(tmp_path, in_order):
    tensors = {"w": np.zeros((1, 144), np.uint8), "b": BIAS}
    write_gguf(path := tmp_path / "a.gguf", tensors, gguf.GGMLQuantizationType.Q4_K)
    with pytest.raises(InputError, match="'w' has the quantized block type Q4_K"):
        read_samples(path, tensor="*")
    assert in_order(path, tensor="*:float32") == BIAS.tolist()


def test_big_endian_gguf(tmp_path, in_order):
    write_gguf(path := tmp_path / "a.gguf", {"b": BIAS}, endianess=gguf.GGUFEndian.BIG)
    assert in_order(path) == BIAS.tolist()


@pytest.mark.parametrize("name", ["v7.mat", "v73.mat"])
def test_the_fields_of_a_structure_but_no_text(tmp_path, in_order, name):
    WRITERS[name](path := tmp_path / name, {"s": {"h": BIAS, "label": "low"}, "title": "a"})
    assert in_order(path, tensor="s.*") == in_order(path, tensor="s.h") == BIAS.tolist()


def mat_element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_file(matlab_class, shape, body):
    flags, sizes = struct.pack("<II", matlab_class, 0), struct.pack("<ii", *shape)
    matrix = mat_element(6, flags) + mat_element(5, sizes) + mat_element(1, b"x") + body
    packed = zlib.compress(mat_element(14, matrix))
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed


def test_doubles_that_matlab_stored_as_bytes_imply_no_word(save):
    samples = read_samples(save("a.mat", mat_file(6, (1, 2), mat_element(2, b"\1\7"))))
    assert (samples.type, str(samples.source.word)) == (
        ".mat, float64, tensor 'x'",
        "3-bit unsigned",
    )


@pytest.mark.parametrize(
    "content",
    [
        mat_file(6, (1 << 16, 1 << 15), b""),
        mat_file(6, (1, 1), struct.pack("<II", 9, 0xF000_0000)),  # 4 GB behind a small shape
    ],
    ids=["stated", "hidden"],
)
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the parser's memory")
def test_a_mat_file_that_inflates_is_refused(save, content):
    with pytest.raises(InputError, match="limit"):
        read_samples(save("a.mat", content))


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4\n", [1, 2, 3, 4]),
        ("int16 matrix\n# ndims: 2\n 1 2\n -5\n 6\n", [-5, 6]),
        ("complex matrix\n# rows: 1\n# columns: 2\n (1,-2) (3,4)\n", [1, -2, 3, 4]),
        ("double_range\n# base, limit, increment\n1 6 2\n", [1, 3, 5]),
        ("float scalar\n0.5\n", [0.5]),
    ],
)
def test_octave_text(save, in_order, body, values):
    text = "# name: t\n# type: string\n# elements: 1\n# length: 2\n12\n\n"
    assert in_order(save("a.mat", f"{text}# name: x\n# type: {body}")) == values


def test_one_octave_matrix_is_still_a_table(save, in_order):
    content = "# name: x\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4\n"
    assert in_order(save("a.mat", content), column="2") == [2, 4]
    with pytest.raises(InputError, match="do not match its type and size"):
        read_samples(save("a.mat", content[:-5]))


def test_hdf5_in_chunks_and_records(tmp_path, values_of, monkeypatch):
    monkeypatch.setattr("memrecode.model.files.formats.hdf5.CHUNK", 10)
    cube = np.arange(7 * 5 * 3, dtype=">i2").reshape(7, 5, 3)
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("g/cube", data=cube, chunks=(2, 2, 2))
        file["table"] = np.array([(0.5, 7)], [("t", "f8"), ("v", "u1")])
    assert values_of(read_samples(path, tensor="g/cube")) == cube.ravel().tolist()
    assert values_of(read_samples(path, tensor="table.v")) == [7]


def test_hdf5_leads_to_no_other_file_and_does_not_inflate(tmp_path, save):
    write_hdf5(other := tmp_path / "other.h5", {"w": WEIGHTS})
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["link"] = h5py.ExternalLink(str(other), "w")
        file.create_dataset("outside", (4,), "u1", external=str(save("b.bin", b"1234")))
        layout = h5py.VirtualLayout((2, 3), "i1")
        layout[:] = h5py.VirtualSource(str(other), "w", (2, 3))
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("vast", (1 << 35,), "u1", chunks=(1 << 20,))
    for name, message in {
        "link": "no tensor 'link'",
        "outside": "other files",
        "virtual": "other files",
        "vast": "inflates from 0 to 34,359,738,368 bytes",
    }.items():
        with pytest.raises(InputError, match=message):
            read_samples(path, tensor=name)


@pytest.mark.parametrize(
    ("datatype", "dtype"), [("ci16_be", ">i2"), ("cf32_le", "<f4"), ("ru8", "u1")]
)
def test_sigmf_by_either_file_or_as_an_archive(tmp_path, save, in_order, datatype, dtype):
    meta = save("a.sigmf-meta", json.dumps({"global": {"core:datatype": datatype}}))
    data = save("a.sigmf-data", np.array([1, 2, 3, 4], dtype).tobytes())
    with tarfile.open(archive := tmp_path / "b.sigmf", "w") as tar:
        for path in (meta, data):
            tar.add(path, f"a/{path.name}")
    assert in_order(meta) == in_order(data) == in_order(archive) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"core:dataset": "../b.bin"}, "never opened"),
        ({"core:datatype": "ci16"}, "1 channels of 'ci16'"),
        ({"core:num_channels": 2}, "ends inside a sample"),
        ({"core:trailing_bytes": 4}, "other bytes"),
    ],
)
def test_a_doubtful_sigmf_recording(save, fields, message):
    save("a.sigmf-data", bytes(12))
    meta = save("a.sigmf-meta", json.dumps({"global": {"core:datatype": "ci16_le"} | fields}))
    with pytest.raises(InputError, match=message):
        read_samples(meta)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.h5", "h5py", "hdf5"), ("a.onnx", "onnx", "weights"), ("a.vcd", "pywellen", "waveforms")],
)
def test_a_missing_library_is_named_with_its_install_command(
    save, monkeypatch, name, module, extra
):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install '\.\[{extra}\]'"):
        read_samples(save(name, b"\x89HDF\r\n\x1a\n" if module == "h5py" else b"\0"))


@pytest.mark.parametrize(
    ("name", "start"), [("a", b"\x7fELF"), ("a.pt", b"\x80\2"), ("a.wlf", b""), ("a", b"PAR1")]
)
def test_raw_is_not_advised_for_a_container(save, name, start):
    with pytest.raises(
        InputError, match=r"^(?!.*--raw).*; (save|convert|export) it|numbers as .npy"
    ):
        read_samples(save(name, start + bytes(40)))
