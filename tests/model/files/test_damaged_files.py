"""Every reader, on damaged copies of a good file: a result or one clear line, and nothing else."""

import io
import random
from functools import partial
from pathlib import Path

import ml_dtypes
import numpy as np
import onnx
import pytest
import safetensors.numpy
import soundfile
from PIL import Image

from memrecode.model.files.chips.curve_file import read_voltage_curve
from memrecode.model.files.chips.dump_file import DumpLayout
from memrecode.model.files.chips.dumps import map_from_dumps, read_dump
from memrecode.model.files.chips.map_file import load_fault_map
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.matrix import read_matrix
from memrecode.model.files.samples.pmf import read_pmf
from memrecode.model.files.samples.samples import read_samples
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

TRIALS = 150
VALUES = np.random.default_rng(0).integers(0, 256, (6, 6), np.uint8)
SPLINTERS = [bytes([byte]) for byte in b'\0\xff\n\r"#,;.-e@ \t9:=%[{}x'] + [
    b"9" * 30,
    b"/*",
    b"nan",
]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def picture(format, mode="L"):
    return written(lambda file: Image.fromarray(VALUES).convert(mode).save(file, format))


def sound(format, subtype):
    return written(lambda file: soundfile.write(file, VALUES / 256, 8000, subtype, format=format))


def onnx_model():
    """It has a local function, and names itself as the other file that holds its weights."""
    make, weights = onnx.helper, onnx.numpy_helper.from_array(np.float32([0, 0]), "w")
    onnx.external_data_helper.set_external_data(weights, "a.onnx", 0, 8)
    weights.ClearField("raw_data")
    constant = make.make_node("Constant", [], ["c"], value_floats=[0.5, 2.0])
    function = make.make_function("local", "f", [], ["c"], [constant], [])
    graph = make.make_graph([], "g", [], [], [weights])
    return make.make_model(graph, functions=[function]).SerializeToString()


def addressed(path, **options):
    options = ReadOptions(**options)
    return list(WordSequence.of(path, open_stream(path, options), options).placed())


def dump(path, width=12, **layout):
    return map_from_dumps([read_dump(path, DumpLayout(width=width, **layout), written=1)])


# These state their length, so a copy that is cut short must never give other samples.
SIZED = {
    "a.npy": written(lambda file: np.save(file, VALUES / 7)),
    "e5m2.npy": written(lambda file: np.save(file, VALUES.astype(ml_dtypes.float8_e5m2))),
    "a.npz": written(lambda file: np.savez_compressed(file, VALUES)),
    "a.safetensors": safetensors.numpy.save({"w": (VALUES / 7).astype("f2")}),
    "a.png": picture("PNG", "P"),
    "a.tif": picture("TIFF", "RGB"),
    "a.bmp": picture("BMP"),
    "a.gif": picture("GIF"),
    "a.jpg": picture("JPEG"),
    "a.pgm": picture("PPM"),
    "a.wav": sound("WAV", "PCM_24"),
    "float.wav": sound("WAVEX", "FLOAT"),
    "long.wav": sound("RF64", "PCM_16"),
    "a.aiff": sound("AIFF", "PCM_16"),
    "a.flac": sound("FLAC", "PCM_16"),
}
FIELD = Path(__file__).with_name("field")
FIELD_OPTIONS = {
    "bytes.hex": {"bits": 16, "byte_order": "little", "format": "unsigned"},
    "ila.csv": {"column": "adc"},
    "octave.mat": {"tensor": "h"},
    **{name: {} for name in ("rom.coe", "fir_decimal.coe", "quartus.mif")},
    "weights.mif": {"format": "unsigned"},
    **{name: {} for name in ("words16.s28", "gowin_addr.mi", "ti_txt.txt", "hls_fixed.h")},
    "cmsis_define.h": {"tensor": "FC1_WT"},
    "signaltap.csv": {},
    "saleae_binary.csv": {"column": "Value"},
    **{name: {} for name in ("lattice_addr.mem", "modelsim.mem", "image.ihex", "table.h")},
}
READERS = {name: (content, read_samples) for name, content in SIZED.items()} | {
    "a.bin": (VALUES.tobytes(), partial(read_samples, raw="bfloat16le", scale=1)),
    "a.txt": (b"Title\n\nvalue\n1\n-2.5\n3e1\n", read_samples),
    "a.csv": ('t;v\n"a";1,5\nb;2\n'.encode("utf-16"), partial(read_samples, column="v")),
    "a.hex": (b"// words\n@4 7e 81 /* x */\n@0 7f\n", read_samples),
    "gaps.hex": (b"@4 7e xx 71\n@10 7f\n", addressed),
    "rows.h": (b"int8_t a[2][N][3] = {{{1}, {2, 3}}, {4, {5}}};", addressed),
    "columns.npy": (written(lambda file: np.save(file, VALUES.T)), addressed),
    "a.onnx": (onnx_model(), partial(read_samples, tensor="*", scale=1)),
    "pmf.csv": (b"value,weight\n-1,0.25\n2,0.75\n", read_pmf),
    "matrix.csv": (b",0,1\n0,0.75,0.25\n1,0.5,0.5\n", read_matrix),
    "matrix.npy": (written(lambda file: np.save(file, VALUES)), read_matrix),
    "map.csv": (b"# depth=8 width=4 faults=2\naddress,bit,stuck\n1,2,0\n7,3,1\n", load_fault_map),
    "dump.mem": (b"@0 fff ffe\n// half\n@2 7ff fff\n", dump),
    "dump.txt": (b"fffffe7fffff" * 2, dump),
    "dump.bin": (b"\xff\x0f\xfe\x0f" * 4, dump),
    "dump.coe": (b"radix=10;\ncoefdata=-1,4095,\n-2,-1;\n", dump),
    "comments.coe": (b"radix=16; radix = hex\ncoefdata= ; 2\n1a, ; one\n2b; end\n", read_samples),
    "signed.csv": (b"Sample in Buffer,q[7:0]\nRadix - UNSIGNED,SIGNED\n0,5\n1,9\n", read_samples),
    "a.s19": (b"S106000010203099\nS5030001FB\n", read_samples),
    "hex.csv": (b"n,adc\n0,1e0\n1,10f\n", partial(read_samples, column="adc", radix=16)),
    "hex map.csv": (b"# depth=1024 width=8\naddress,bit,stuck\n01e2,7,1\n", load_fault_map),
    "log.csv": (b"# depth=64 width=8\naddr,expected,read\n1a,ff,f7\n02,00,01\n", load_fault_map),
    "log.txt": (b"# depth=64 width=8\nFAIL @0x1a exp=8'hff got=0xf7\n", load_fault_map),
    "curve.csv": (b"Faults in ppm\nvdd (mV),rate\n500,60\n550,9\n600,0.4\n", read_voltage_curve),
    "units.csv": ("0.5 V;6 %\n0.6 V;2‰\n0.7 V;3 ppm\n".encode(), read_voltage_curve),
    "terminal.log": (
        b"# depth=64 width=8\nWriting\b\b\b\n\x1b[31merror @ 0x1a: found f7, expected ff\n1 error",
        load_fault_map,
    ),
    "spaced.log": (
        b"# depth=64 width=8\nTest Failing Address Expected Found\n3 1a (1KB) ff f7\n3 1b 00 03",
        load_fault_map,
    ),
    "mdw.txt": (b"0x10: ffff fffe\n0x14: ffff 7fff\n", partial(dump, width=16, word_bytes=2)),
    "wide.hex": ((b"f" * 18 + b"\n") * 3 + b"7" + b"f" * 17, partial(dump, width=72)),
    "wide.bin": ((b"\xff" * 17 + b"\1") * 4, partial(dump, width=137)),
    "wide.coe": (b"radix=10;\nmemdata=-1,-1,\n-2,-1;\n", partial(dump, width=72)),
    "wide.log": (b"# depth=9 width=72\naddr=3 exp=0x0 got=0x8" + b"0" * 17, load_fault_map),
    "column.hex": (b"ffe\nfff\nfff\nfff\n", dump),
    "octave integers": (
        b"# name: r\n# type: int8 matrix\n# ndims: 2\n 1 2\n 3\n -4\n",
        read_samples,
    ),
    "octave range": (
        b"# name: r\n# type: double_range\n# base, limit, step\n1 9 2\n",
        read_samples,
    ),
}
READERS |= {
    name: ((FIELD / name).read_bytes(), partial(read_samples, **options))
    for name, options in FIELD_OPTIONS.items()
}


def damage(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(min(len(data), rng.choice([64, len(data)])) + 1)
        patch = rng.choice([b"", rng.randbytes(1), rng.randbytes(4), rng.choice(SPLINTERS)])
        data[place : place + rng.choice([0, 1, len(patch), len(patch)])] = patch
    return data


@pytest.mark.parametrize("name", READERS)
def test_damage_gives_a_result_or_one_line_that_names_the_file(tmp_path, name):
    content, read = READERS[name]
    path, rng, refusals = tmp_path / name, random.Random(name), 0
    path.write_bytes(content)
    read(path)
    for _ in range(TRIALS):
        path.write_bytes(damage(content, rng))
        try:
            read(path)
        except InputError as error:
            refusals += 1
            assert name in str(error) and "\n" not in str(error) and len(str(error)) < 600
    assert refusals


@pytest.mark.parametrize("name", SIZED)
def test_a_file_cut_short_never_gives_other_samples(tmp_path, name):
    path, content = tmp_path / name, SIZED[name]
    path.write_bytes(content)
    whole = read_samples(path).source
    for length in range(len(content) - 1, -1, -len(content) // 60):
        path.write_bytes(content[:length])
        try:
            cut = read_samples(path).source
        except InputError:
            continue
        assert np.array_equal(cut.words, whole.words), length
        assert np.array_equal(cut.probabilities, whole.probabilities), length
