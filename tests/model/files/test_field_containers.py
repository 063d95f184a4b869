"""Binary files as designers have them: what in them is samples, and what is not."""

import struct
from pathlib import Path

import gguf
import ml_dtypes
import numpy as np
import onnx
import pytest
import soundfile
import tifffile
from onnx import helper, numpy_helper

from memrecode import read_samples
from memrecode.model.support.errors import InputError

FIELD = Path(__file__).with_name("containers")
WEIGHTS = np.int8([[1, -2, 3], [4, 5, -6]])


@pytest.mark.parametrize(
    ("name", "pattern", "count", "role", "alone"),
    [
        ("qdq_zero_points.onnx", "*:int8", 256, "zero points", "*zero*"),
        ("keras_adam.h5", "*kernel*", 64, "an optimizer's state", "optimizer*"),
    ],
)
def test_a_pattern_for_weights_leaves_other_things_out(name, pattern, count, role, alone):
    samples = read_samples(FIELD / name, tensor=pattern)
    assert samples.count == count and f"tensors that hold {role} are left out" in samples.notes[0]
    assert read_samples(FIELD / name, tensor=alone).count in (16, 128)


def test_a_zero_point_is_known_by_its_use(tmp_path, in_order):
    tensors = [numpy_helper.from_array(a, n) for n, a in (("w", WEIGHTS), ("z", np.int8(7)))]
    node = helper.make_node("MatMulInteger", ["x", "w", "", "z"], ["y"])
    graph = helper.make_graph([node], "g", [], [], tensors)
    onnx.save(helper.make_model(graph), path := tmp_path / "a.onnx")
    assert in_order(path, tensor="*") == WEIGHTS.ravel().tolist()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("model.keras", "Keras archive; unzip it, and name its model.weights.h5"),
        ("model.safetensors.index.json", "index of a sharded model; name one of the shards"),
        ("frame.yuv", "raw='uint8'"),
        ("s24_in_32.wav", r"24-bit sample in 4 bytes.*tail -c \+45, and give raw='int32le'"),
    ],
)
def test_a_refusal_names_the_way_to_the_numbers(save, name, message):
    for path in (FIELD / name, save("renamed", (FIELD / name).read_bytes())):
        with pytest.raises(InputError, match=message):
            read_samples(path)


def test_the_way_to_padded_sound_gives_its_samples(save):
    bare = save("a.bin", (FIELD / "s24_in_32.wav").read_bytes()[44:])
    samples = read_samples(bare, raw="int32le")
    assert (samples.count, samples.low, samples.high) == (2400, -2999, 2997)


def test_a_wrong_block_size_alone_is_no_padding(tmp_path):
    sound = np.random.default_rng(0).uniform(-1, 1, 400)
    soundfile.write(path := tmp_path / "a.wav", sound, 8000, "PCM_24")
    path.write_bytes(path.read_bytes().replace(b"\3\0\x18\0data", b"\4\0\x18\0data"))
    assert b"\4\0\x18\0data" in path.read_bytes() and read_samples(path).count == 400


@pytest.mark.parametrize("raw", [None, "uint8"])
def test_a_videos_headers_are_no_samples(save, raw):
    with pytest.raises(InputError, match="is a video with headers"):
        read_samples(save("a.y4m", b"YUV4MPEG2 W2 H2 Cmono\nFRAME\n\x80\x81\x82\x83"), raw=raw)


def test_onnx_lists_and_local_functions_are_read_and_written(memrecode, in_order):
    inner = helper.make_node("Constant", [], ["b"], value=numpy_helper.from_array(np.float32([4])))
    function = helper.make_function("local", "f", [], ["b"], [inner], [])
    nodes = [
        helper.make_node("Constant", [], ["a"], value_floats=[0.0, 2.0]),
        helper.make_node("Constant", [], ["c"], value_float=6.0),
        helper.make_node("Constant", [], ["shape"], value_ints=[1, 2]),
        helper.make_node("f", [], ["y"], domain="local", gains=[8.0]),
    ]
    graph = helper.make_graph(nodes, "g", [], [])
    onnx.save(helper.make_model(graph, functions=[function]), "a.onnx")
    assert in_order("a.onnx", tensor="*") == [0, 2, 4, 6, 8]
    Path("map.csv").write_text(
        "# depth=5 width=4\naddress,bit,stuck\n" + "".join(f"{n},0,1\n" for n in range(5))
    )
    memrecode("inject", "a.onnx", "--tensor", "*", "--fault-map", "map.csv", "-o", "b.onnx")
    assert in_order("b.onnx", tensor="*") == [1, 3, 5, 7, 9]


def test_one_weight_beside_small_constants_needs_no_choice(tmp_path):
    node = helper.make_node("Constant", [], ["c"], value_floats=[1.0, 2.0])
    graph = helper.make_graph([node], "g", [], [], [numpy_helper.from_array(WEIGHTS, "w")])
    onnx.save(helper.make_model(graph), path := tmp_path / "a.onnx")
    samples = read_samples(path)
    assert (
        samples.count == WEIGHTS.size
        and "left out, unless they are chosen: 'c'" in samples.notes[0]
    )
    assert read_samples(path, tensor="c").count == 2


def save_apart(path, location):
    tensors = [numpy_helper.from_array(WEIGHTS * n, name) for n, name in ((1, "v"), (2, "w"))]
    model = helper.make_model(helper.make_graph([], "g", [], [], tensors))
    Path(path).parent.mkdir()
    onnx.save(model, path, save_as_external_data=True, location="a.data", size_threshold=0)
    for tensor in model.graph.initializer:
        tensor.external_data[0].value = location
    Path(path).write_bytes(model.SerializeToString())


def test_onnx_weights_beside_the_model_are_read_and_written(memrecode, in_order):
    save_apart("in/a.onnx", "a.data")
    assert in_order("in/a.onnx", tensor="w") == (2 * WEIGHTS).ravel().tolist()
    memrecode("inject", "in/a.onnx", "--tensor", "w", "--eps", "0.3", "-o", "b.onnx")
    v, w = map(numpy_helper.to_array, onnx.load("b.onnx").graph.initializer)
    assert np.array_equal(v, WEIGHTS) and (w != 2 * WEIGHTS).any()
    finished = memrecode("inject", "in/a.onnx", "--tensor", "w", "--eps", "0", "-o", "in/a.data")
    assert finished.status == 2 and "would replace the input" in finished.stderr
    Path("in/a.data").write_bytes(b"short")
    with pytest.raises(InputError, match="cut short"):
        read_samples("in/a.onnx", tensor="w")


@pytest.mark.parametrize(
    "location", ["../b.data", "../in/a.data", "{}/in/a.data", "link", "up/b.data"]
)
def test_onnx_weights_are_not_followed_out_of_the_folder(tmp_path, location):
    save_apart(path := tmp_path / "in/a.onnx", location.format(tmp_path))
    (tmp_path / "b.data").write_bytes(bytes(12))
    (tmp_path / "in/link").symlink_to(tmp_path / "b.data")
    (tmp_path / "in/up").symlink_to(tmp_path)
    with pytest.raises(InputError, match="only files within the model's folder"):
        read_samples(path, tensor="w")


def test_float8_e5m2_in_npy(save, values_of):
    path = save("a.npy", np.array([-1.5, 0.25, 4096], ml_dtypes.float8_e5m2))
    assert values_of(read_samples(path, format="float8_e5m2")) == [-1.5, 0.25, 4096]


def test_nested_arrays_in_gguf_metadata(tmp_path, in_order):
    writer = gguf.GGUFWriter(path := tmp_path / "a.gguf", "test")
    writer.add_array("nested", [[[1, 2], [3]], [["a"], ["bc", "d"]]])
    writer.add_tensor("w", WEIGHTS)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()
    assert in_order(path) == WEIGHTS.ravel().tolist()
    endless = struct.pack("<IIQ", 9, 9, 1 << 60)
    path.write_bytes(path.read_bytes().replace(struct.pack("<IIQ", 9, 9, 2), endless, 1))
    with pytest.raises(InputError, match="over the limit"):
        read_samples(path)


@pytest.mark.parametrize(("old", "subtype", "new"), [("aiff", "S8", "wav"), ("wav", "U8", "flac")])
def test_8_bit_sound_changes_its_container(memrecode, old, subtype, new):
    sound = np.int16([-128, -1, 0, 127]) << 8
    soundfile.write(f"a.{old}", sound, 8000, f"PCM_{subtype}")
    memrecode("inject", f"a.{old}", "--eps", "0", "-o", f"b.{new}")
    assert soundfile.read(f"b.{new}", dtype="int16")[0].tolist() == sound.tolist()


def test_packed_pixels_ask_for_a_library_that_writes_them(memrecode, monkeypatch):
    tifffile.imwrite("a.tif", np.uint16([[1, 4095]]), bitspersample=12)
    monkeypatch.setattr("imagecodecs.__version__", "2026.1.14")
    finished = memrecode("inject", "a.tif", "--eps", "0", "-o", "b.tif")
    assert finished.status == 2 and "2026.1.14 cannot write; run pip install" in finished.stderr
