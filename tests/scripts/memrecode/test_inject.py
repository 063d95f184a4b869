import zipfile
from pathlib import Path

import imagecodecs
import ml_dtypes
import numpy as np
import onnx
import pytest
import soundfile
import tifffile
from PIL import Image, PngImagePlugin
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

from memrecode import CellFaults, FaultMap, WordFormat, save_design, save_fault_map
from memrecode.model.apply.injection import inject
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.streams.options import ReadOptions

RANDOM = np.random.default_rng(0)
BYTES = RANDOM.integers(256, size=(20, 30, 4), dtype=np.uint8)
SHORTS = RANDOM.integers(-9000, 9000, size=(500, 2), dtype=np.int16)
WEIGHTS = RANDOM.standard_normal((20, 30)).astype(np.float32)
FAULTS = CellFaults.stuck_at(0.05)


@pytest.fixture
def injected(memrecode):
    """Injects the faults of chip 3, and returns the new file's name."""

    def injected(name, *options, out=None):
        out = out or f"out{Path(name).suffix}"
        finished = memrecode("inject", name, *options, "--eps", 0.05, "--seed", 3, "-o", out)
        assert finished.status == 0, finished.stderr
        return out

    return injected


def faulty(samples, **options):
    return inject(samples, FAULTS, seed=3, **options)


def test_an_array_comes_back_as_from_python_with_its_error(memrecode, schemes):
    np.save("x.npy", BYTES)
    save_design(schemes["hamming"], "d.json")
    options = "x.npy --design d.json --eps 0.05 --seed 3 -o y.npy --json"
    result, read = memrecode("inject", *options.split()).json, np.load("y.npy")
    assert np.array_equal(read, faulty(BYTES, design=schemes["hamming"]))
    assert result["mse"] == pytest.approx(np.mean((read - BYTES.astype(float)) ** 2))
    assert (result["changed"], result["files"]) == (np.count_nonzero(read != BYTES), ["y.npy"])


def test_floats_report_outliers_apart(memrecode):
    np.save("x.npy", WEIGHTS)
    options = "x.npy --format float32 --eps 0.05 -o y.npy --json"
    result, read = memrecode("inject", *options.split()).json, np.load("y.npy")
    is_inlier = np.abs(read) <= 2 * np.abs(WEIGHTS).max()
    assert result["outlier_share"] == pytest.approx(1 - is_inlier.mean()) and not is_inlier.all()
    assert result["mse"] == pytest.approx(np.mean((read[is_inlier] - WEIGHTS[is_inlier]) ** 2))


def test_quantizing_is_reported_and_an_outlier_is_warned_of(memrecode):
    np.save("x.npy", weights := np.append(WEIGHTS, np.float32(127)))
    finished = memrecode("inject", "x.npy", "--eps", 0, "-o", "y.npy")
    assert np.array_equal(np.load("y.npy"), np.rint(weights))
    lost = np.mean((np.rint(weights) - weights) ** 2)
    assert f"quantizing added an MSE of {lost:.3g}" in finished.stdout
    assert "--format float32 keeps them" in finished.stdout
    assert "outliers set the scale: only 0.17%" in finished.stderr


@pytest.mark.parametrize(("name", "save"), [("x.npy", np.save), ("x.npz", np.savez)])
def test_bfloat16_that_numpy_saved_as_bare_bytes_needs_its_format(memrecode, injected, name, save):
    save(name, brain := WEIGHTS.astype(ml_dtypes.bfloat16))
    assert "--format bfloat16" in memrecode("inject", name, "--eps", 0, "-o", "y").stderr
    read = np.load(injected(name, "--format", "bfloat16"))
    read = read if name == "x.npy" else read["arr_0"]
    assert read.tobytes() == faulty(brain, format="bfloat16").tobytes()


def test_only_the_chosen_field_of_a_record_changes(injected):
    records = np.zeros(500, [("t", "<f8"), ("v", ">i2", 2)])
    records["t"], records["v"] = np.arange(500), SHORTS
    np.save("x.npy", records)
    read = np.load(injected("x.npy", "--column", "v"))
    assert np.array_equal(read["t"], records["t"]) and np.array_equal(read["v"], faulty(SHORTS))


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_an_archive_keeps_its_other_members_and_their_order(injected, save):
    save("x.npz", w2=SHORTS[300:], other=WEIGHTS, w1=SHORTS[:300], text=np.array(["é"]))
    read = np.load(injected("x.npz", "--tensor", "w?"))
    assert np.array_equal(np.vstack([read["w1"], read["w2"]]), faulty(SHORTS))
    assert np.array_equal(read["other"], WEIGHTS) and read["text"] == "é"
    old, new = (zipfile.ZipFile(name).infolist() for name in ("x.npz", "out.npz"))
    assert [(m.filename, m.compress_type) for m in old] == [
        (m.filename, m.compress_type) for m in new
    ]


def test_safetensors_keep_their_metadata_and_other_tensors(injected):
    brain = WEIGHTS.astype(ml_dtypes.bfloat16)
    tensors = {"b.w": brain[8:], "a.w": brain[:8], "bias": WEIGHTS[0], "steps": BYTES}
    save_file(tensors, "x.safetensors", {"by": "me"})
    read = load_file(injected("x.safetensors", "--tensor", "*.w", "--format", "bfloat16"))
    expected = faulty(brain, format="bfloat16")
    assert read["a.w"].tobytes() + read["b.w"].tobytes() == expected.tobytes()
    assert np.array_equal(read["bias"], WEIGHTS[0]) and np.array_equal(read["steps"], BYTES)
    assert safe_open("out.safetensors", "numpy").metadata() == {"by": "me"}


def test_an_onnx_model_keeps_all_but_the_chosen_weights(injected):
    helper, kind = onnx.helper, onnx.TensorProto.FLOAT
    tensors = [
        helper.make_tensor("w", kind, WEIGHTS.shape, WEIGHTS.ravel()),
        onnx.numpy_helper.from_array(WEIGHTS[0], "b"),
    ]
    result = helper.make_tensor_value_info("y", kind, WEIGHTS.shape)
    graph = helper.make_graph(
        [helper.make_node("Add", ["w", "b"], ["y"])], "g", [], [result], tensors
    )
    onnx.save(model := helper.make_model(graph, doc_string="mine"), "x.onnx")
    read = onnx.load(injected("x.onnx", "--tensor", "w", "--scale-per", "channel-last"))
    onnx.checker.check_model(read)
    weights = onnx.numpy_helper.to_array(read.graph.initializer[0])
    assert np.array_equal(weights, faulty(WEIGHTS, scale_per="channel-last"))
    read.graph.initializer[0].CopyFrom(tensors[0])
    assert read == model


def test_raw_words_of_three_bytes_keep_their_byte_order(injected):
    Path("x.bin").write_bytes(BYTES.tobytes())
    data = Path(injected("x.bin", "--raw", "int24be")).read_bytes()
    before, after = (
        [int.from_bytes(each[at : at + 3], signed=True) for at in range(0, len(each), 3)]
        for each in (BYTES.tobytes(), data)
    )
    assert after == faulty(before, bits=24).tolist()


def test_a_png_keeps_its_alpha_and_its_text(injected):
    text = PngImagePlugin.PngInfo()
    text.add_itxt("Title", "Größe")
    Image.fromarray(BYTES).save("x.png", pnginfo=text, dpi=(254, 254))
    with Image.open(injected("x.png")) as image:
        assert np.array_equal(image, np.dstack([faulty(BYTES[..., :3]), BYTES[..., 3]]))
        assert (image.text, image.info["dpi"]) == ({"Title": "Größe"}, (254, 254))


@pytest.mark.parametrize("first", [0, 2], ids=["colour", "grey"])
def test_a_png_of_16_bits_with_alpha_keeps_every_bit(injected, first):
    deep = np.ascontiguousarray(BYTES[..., first:]) * np.uint16(251)
    Path("x.png").write_bytes(imagecodecs.png_encode(deep))
    read = imagecodecs.png_decode(Path(injected("x.png")).read_bytes())
    assert np.array_equal(read, np.dstack([faulty(deep[..., :-1]), deep[..., -1]]))


@pytest.mark.parametrize(
    ("name", "mode", "out"),
    [
        ("x.png", "P", "y.png"),
        ("x.png", "LA", "y.png"),
        ("x.png", "1", "y.png"),
        ("x.jpg", "RGB", "y.png"),
        ("x.gif", "P", "y.png"),
        ("x.bmp", "RGB", "y.bmp"),
        ("x.pgm", "L", "y.pgm"),
        ("x.ppm", "RGB", "y.ppm"),
        ("x.tif", "P", "y.tif"),
        ("x.tif", "1", "y.tif"),
        ("x.tif", "RGBA", "y.tif"),
    ],
)
def test_pictures_hold_the_faulty_pixels(injected, name, mode, out):
    Image.fromarray(BYTES[..., :3]).convert(mode).save(name)
    before = open_stream(name, ReadOptions())
    with Image.open(injected(name, out=out)) as image:
        expected = faulty(before.pixels, bits=before.word.bits)
        read = np.asarray(image.convert("L") if mode == "LA" else image)
        assert np.array_equal(
            np.atleast_3d(read)[..., :3].squeeze(), expected > 0 if mode == "1" else expected
        )


def test_a_tiff_keeps_its_tags_and_its_orientation(injected):
    tags = [(274, "H", 1, 3), (315, "s", 0, "me")]
    tifffile.imwrite("x.tif", SHORTS, compression="lzw", description="µ".encode(), extratags=tags)
    with tifffile.TiffFile(injected("x.tif")) as file:
        page = file.pages.first
        assert np.array_equal(page.asarray()[::-1, ::-1], faulty(SHORTS[::-1, ::-1]))
        assert [page.tags.valueof(code) for code in (270, 274, 315)] == ["µ", 3, "me"]


@pytest.mark.parametrize(
    ("name", "subtype", "bits", "out"),
    [
        ("x.wav", "PCM_16", 16, "y.wav"),
        ("x.wav", "PCM_24", 24, "y.wav"),
        ("x.wav", "PCM_U8", 8, "y.wav"),
        ("x.wav", "FLOAT", 16, "y.wav"),
        ("x.wav", "ULAW", 16, "y.wav"),
        ("x.wav", "PCM_16", 16, "y.flac"),
        ("x.flac", "PCM_24", 24, "y.flac"),
        ("x.aiff", "PCM_16", 16, "y.aiff"),
    ],
)
def test_sounds_hold_the_faulty_samples_and_keep_their_title(injected, name, subtype, bits, out):
    with soundfile.SoundFile(name, "w", 8000, 2, subtype) as sound:
        sound.title = "speech"
        sound.write(SHORTS / 32768)
    steps = (soundfile.read(name)[0] * 2 ** (bits - 1)).astype(int)
    expected = faulty(steps, bits=bits, format="offset" if subtype == "PCM_U8" else "twos")
    with soundfile.SoundFile(injected(name, out=out)) as sound:
        assert np.array_equal(sound.read() * 2 ** (bits - 1), expected)
        assert (sound.samplerate, sound.title) == (8000, "speech")


def test_without_faults_a_wav_file_comes_back_byte_for_byte(memrecode):
    soundfile.write("x.wav", SHORTS, 8000, endian="BIG")
    assert memrecode("inject", "x.wav", "--eps", 0, "-o", "y.wav").status == 0
    assert Path("y.wav").read_bytes() == Path("x.wav").read_bytes()


def test_a_map_gives_its_very_cells_and_flips_add_to_them(memrecode):
    np.save("x.npy", np.zeros(3, np.uint8))
    save_fault_map(FaultMap(depth=4, width=9, cells=[[0, 8, 1], [1, 7, 1], [2, 0, 0]]), "m.csv")
    flips = "1,0,0,0,0,0,0,0"
    finished = memrecode("inject", "x.npy", "--fault-map", "m.csv", "--flip", flips, "-o", "y.npy")
    assert "lowest 8 of the map's 9 columns" in finished.stderr
    assert np.load("y.npy").tolist() == [1, 129, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("x.png --eps 0.1 -o y.jpg", "names a lossy type of file"),
        ("x.png --eps 0.1 -o y.npy", "keeps its type"),
        ("x.png --eps 0.1 -o ./x.png", "would replace the input x.png"),
        ("x.png --eps 0.1 -o link.png", "would replace the input x.png"),
        ("x.png -o y.png", "no faults were given"),
        ("x.png --eps 0.1 --bits 12 -o kept.png", "save the samples in a wider type"),
        ("x.pgm --eps 0.1 --bits 8 -o y.pgm", "holds 4-bit unsigned numbers"),
        ("x.csv --eps 0.1 -o y.csv", "cannot be written again"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(memrecode, arguments, message):
    Image.fromarray(BYTES).save("x.png")
    Path("link.png").hardlink_to("x.png")
    Path("x.csv").write_text("1\n2\n")
    Path("x.pgm").write_text("P2 2 1 15 3 4")
    Path("kept.png").write_text("earlier")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    finished = memrecode("inject", *arguments.split())
    assert finished.status == 2 and message in finished.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_interruption_leaves_no_half_written_file(memrecode, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    np.save("x.npy", BYTES)
    monkeypatch.setattr("memrecode.model.apply.injection.Injection.change", interrupt)
    assert memrecode("inject", "x.npy", "--eps", 0.1, "-o", "y.npy").status == 130
    assert [path.name for path in Path().iterdir()] == ["x.npy"]


@pytest.mark.parametrize("options", ["--stuck0", "--fault-map map.csv --flip"])
def test_redundant_cells_get_the_mean_of_a_words_rates(memrecode, options):
    np.save("x.npy", BYTES)
    save_design(Ecc(word=WordFormat(8, "unsigned"), code="secded", protected=8), "secded.json")
    save_fault_map(FaultMap(depth=BYTES.size, width=13, cells=[[5, 12, 1]]), "map.csv")
    rates = [0.25, 0, 0, 0.125, 0, 0, 0, 0.125]

    def results(rates):
        faults = (*options.split(), ",".join(map(str, rates)), "--json")
        return (
            memrecode("evaluate", "secded.json", "x.npy", *faults),
            memrecode("inject", "x.npy", "--design", "secded.json", "-o", "y.npy", *faults),
        )

    for short, whole in zip(results(rates), results(rates + [0.0625] * 5), strict=True):
        assert short.status == 0, short.stderr
        assert short.json | {"origin": None} == whole.json | {"origin": None}
    assert all("7 rates, but a stored word has 13" in each.stderr for each in results(rates[:7]))
