"""A value keeps its address, whatever a file's chunks, order or gaps."""

import csv
from pathlib import Path

import bincopy
import gguf
import h5py
import numpy as np
import onnx
import pytest
import safetensors.numpy
import scipy.io
import soundfile
import tifffile
from PIL import Image

from memrecode import CellFaults, FaultMap, Plain, WordFormat, inject, read_samples, save_design
from memrecode.model.apply.image import write_image
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.support.errors import InputError

BYTE = Plain(word=WordFormat(8, "unsigned"))


@pytest.fixture(autouse=True)
def in_small_pieces(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for module in ("formats.hdf5", "formats.npy", "streams.stream", "samples.sequence"):
        monkeypatch.setattr(f"memrecode.model.files.{module}.CHUNK", 7)


def image_of(path, fault_map=None, **options):
    options = ReadOptions(bits=8, format="unsigned", **options)
    words = WordSequence.of(path, open_stream(path, options), options)
    errors = write_image(words, BYTE, fault_map, "image.bin")
    return list(Path("image.bin").read_bytes()), errors


def hdf5(path, array, random):
    with h5py.File(path, "w") as file:
        chunks = tuple(random.integers(1, np.add(array.shape, 1)).tolist())
        file.create_dataset("w", data=array, chunks=chunks, compression="gzip")


def onnx_model(path, array, random):
    graph = onnx.helper.make_graph([], "g", [], [], [onnx.numpy_helper.from_array(array, "w")])
    onnx.save(onnx.helper.make_model(graph), path)


def gguf_model(path, array, random):
    writer = gguf.GGUFWriter(path, "test")
    writer.add_tensor("w", array.astype(np.int16))
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


def rows(array):
    return array.reshape(len(array), -1)


ARRAYS = {
    "rows.npy": lambda path, array, _: np.save(path, array.astype(">u2")),
    "columns.npy": lambda path, array, _: np.save(path, np.asfortranarray(array)),
    "columns.npz": lambda path, array, _: np.savez_compressed(path, np.asfortranarray(array)),
    "a.h5": hdf5,
    "a.onnx": onnx_model,
    "a.gguf": gguf_model,
    "a.safetensors": lambda path, array, _: safetensors.numpy.save_file({"w": array}, path),
    "a.mat": lambda path, array, _: scipy.io.savemat(path, {"w": array.T}),
    "a.png": lambda path, array, _: Image.fromarray(rows(array)).save(path),
    "a.bmp": lambda path, array, _: Image.fromarray(rows(array)).save(path),
    "a.pgm": lambda path, array, _: Image.fromarray(rows(array)).save(path),
    "a.tif": lambda path, array, _: tifffile.imwrite(path, rows(array), tile=(16, 16)),
    "a.wav": lambda path, array, _: soundfile.write(path, rows(array).astype("i2"), 8000),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_keeps_each_value_at_its_address(monkeypatch, name):
    random = np.random.default_rng(0)
    for trial in range(6 if name == "a.h5" else 2):
        array = random.integers(256, size=random.integers(2, 8, 3), dtype=np.uint8)
        if trial % 2:  # Each chunk fits, but little more does.
            monkeypatch.setattr("memrecode.model.files.formats.hdf5.MAX_CHUNK_BYTES", array.size)
        ARRAYS[name](name, array, random)
        assert image_of(name)[0] == array.ravel().tolist()


def records(write):
    def text(words):
        file = bincopy.BinFile()
        for address, word in words.items():
            file.add_binary(bytes([word]), address)
        return write(file)

    return text


def listing(form, head="", tail=""):
    return lambda words: head + "".join(form.format(*pair) for pair in words.items()) + tail


def in_order(form, unknown, head="", tail=""):
    return lambda words: (
        head
        + "".join(form.format(words[n]) if n in words else unknown for n in range(max(words) + 1))
        + tail
    )


LISTINGS = {
    "a.hex": listing("@{:x} {:02x}\n"),
    "unknown.hex": in_order("{:02x}\n", "xx\n"),
    "a.mif": listing("{:x} : {:x};\n", "WIDTH=8;\nDATA_RADIX=HEX;\nCONTENT BEGIN\n", "END;\n"),
    "a.ihex": records(bincopy.BinFile.as_ihex),
    "a.srec": records(bincopy.BinFile.as_srec),
    "a.csv": in_order("1,{}\n", "1,\n", "run,v\n"),
}


@pytest.mark.parametrize("name", LISTINGS)
def test_a_listing_keeps_each_word_at_its_address(name):
    random = np.random.default_rng(1)
    for _ in range(5):
        addresses = random.permutation(40)[:25].tolist()
        words = dict(zip(addresses, random.integers(160, 256, 25).tolist(), strict=True))
        Path(name).write_text(LISTINGS[name](words))
        options = {"column": "v"} if name == "a.csv" else {}
        assert image_of(name, **options)[0] == [words.get(n, 0) for n in range(max(words) + 1)]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a[2][3] = {{1}, {2, 3}}", [1, 0, 0, 2, 3, 0]),
        ("a[][3] = {{1,}, {}, 2}", [1, 0, 0, 0, 0, 0, 2, 0, 0]),
        ("a[2][2][2] = {{{1}, {2}}, {3, 4, 5}}", [1, 0, 2, 0, 3, 4, 5, 0]),
        ("a[3][2] = {1, {2}, {3}}", [1, 2, 3, 0, 0, 0]),
        ("a[N][M] = {{1}, {2, 3}}", [1, 0, 2, 3]),
        ("a[3] = {1}; uint8_t b[2] = {2}", [1, 0, 0, 2, 0]),
    ],
)
def test_short_rows_are_filled_as_c_fills_them(source, expected):
    Path("a.h").write_text(f"uint8_t {source};")
    assert image_of("a.h", tensor="*")[0] == expected


def test_a_gap_meets_its_own_faults_and_counts_in_no_error():
    Path("gap.hex").write_text("@0\n1a\n1b\n@10\n2a\n2b\n")
    fault_map = FaultMap(depth=18, width=8, cells=[[2, 7, 1], [16, 0, 1]])
    _, (ours, plain) = image_of("gap.hex", fault_map)
    assert (ours.count, ours.changed, plain.count, plain.squares) == (4, 1, 4, 1)
    with pytest.raises(InputError, match="has 17 words, which is too few"):
        image_of("gap.hex", FaultMap(depth=17, width=8, cells=[[2, 7, 1]]))


def test_a_bus_address_becomes_0_and_a_vast_gap_is_refused():
    Path("a.hex").write_text("@8000000 1a @8000002 1b")
    assert image_of("a.hex")[0] == [0x1A, 0, 0x1B]
    Path("a.hex").write_text("@0 1a @8000002 1b")
    with pytest.raises(InputError, match="gives no word to 134,217,729 of its addresses"):
        image_of("a.hex")


def test_the_board_stores_each_word_at_its_address(memrecode):
    Path("gap.hex").write_text("@0\n1a\n1b\n@10\n2a\n2b\n")
    save_design(BYTE, "d.json")
    arguments = "board memory d.json gap.hex --virtual --eps 0 -o read.npy --json"
    assert memrecode(*arguments.split()).json["words"] == 4
    assert np.load("read.npy").tolist() == [0x1A, 0x1B, *[0] * 14, 0x2A, 0x2B]


def test_inject_gives_an_array_the_same_faults_in_either_order(memrecode):
    array = np.random.default_rng(2).integers(256, size=(5, 9), dtype=np.uint8)
    np.save("a.npy", np.asfortranarray(array))
    memrecode("inject", "a.npy", "--eps", "0.1", "-o", "b.npy")
    expected = inject(array, CellFaults.stuck_at(0.1))
    assert np.array_equal(np.load("b.npy"), expected) and (expected != array).any()


def design_for(samples, **options):
    np.save("fitted.npy", samples)
    source = read_samples("fitted.npy", bits=8, **options).source
    save_design(design := Plain(word=source.word, origin={"source": source.origin}), "d.json")
    return design


@pytest.mark.parametrize("options", [{"scale_per": "channel"}, {"scale_per": "tensor"}, {}])
def test_a_design_for_reals_leaves_integers_alone(memrecode, options):
    design, integers = design_for(np.float32([[-1, 0.5], [0.2, 2]]), **options), [-16, 9, 10]
    np.save("a.npy", np.int8(integers))
    np.save("wide.npy", integers)
    Path("a.csv").write_text("-16\n9\n10\n")
    Path("a.hex").write_text("f0 09 0a")
    for name in ("a.npy", "wide.npy", "a.csv", "a.hex"):
        result = memrecode("image", name, "--design", "d.json", "-o", "a.bin", "--json").json
        assert np.fromfile("a.bin", np.int8).tolist() == integers and result["files"] == ["a.bin"]
    lowest_bit = CellFaults(stuck1=[1, 0, 0, 0, 0, 0, 0, 0])
    assert inject(np.int8(integers), lowest_bit, design=design).tolist() == [-15, 9, 11]


def test_a_scale_that_was_given_for_integers_applies_to_quiet_ones_too(memrecode):
    design_for(np.int16([-2000, 1000]), scale=1 / 16)
    np.save("a.npy", np.int16([-32, 16]))
    memrecode("image", "a.npy", "--design", "d.json", "-o", "a.bin")
    assert np.fromfile("a.bin", np.int8).tolist() == [-2, 1]


@pytest.mark.parametrize("scale_per", ["file", "tensor", "channel"])
def test_the_scales_beside_an_image_give_the_samples_back(memrecode, scale_per):
    reals = np.random.default_rng(3).normal(size=(3, 4)) * [[1], [10], [100]]
    design_for(reals, scale_per=scale_per)
    np.savez("a.npz", a=np.asfortranarray(reals), b=reals / 2)
    memrecode("image", "a.npz", "--tensor", "*", "--design", "d.json", "-o", "a.bin")
    table = list(csv.DictReader(Path("a.bin.scales.csv").read_text().splitlines()))
    for name, expected in (("a", reals), ("b", reals / 2)):
        own = [row for row in table if row["tensor"] == name]
        words = np.fromfile(
            "a.bin", np.int8, int(own[0]["words"]), offset=int(own[0]["first_address"])
        )
        scales = np.array([[float(row["scale"])] for row in own])
        assert abs(words.reshape(3, 4) - expected * scales).max() <= 0.5
