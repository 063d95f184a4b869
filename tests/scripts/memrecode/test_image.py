from pathlib import Path

import numpy as np
import pytest

from memrecode import FaultMap, FaultyMemory, save_design, save_fault_map
from memrecode.model.files.chips.dump_file import DumpLayout
from memrecode.model.files.chips.dumps import read_dump
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.streams.options import ReadOptions

RANDOM = np.random.default_rng(0)
PIXELS = RANDOM.integers(256, size=700, dtype=np.uint8)


def chip(depth, width):
    cells = np.argwhere(np.random.default_rng(1).random((depth, width)) < 0.05)
    cells = np.column_stack([cells, np.arange(len(cells)) % 2])
    save_fault_map(fault_map := FaultMap(depth=depth, width=width, cells=cells), "map.csv")
    return FaultyMemory(cells=width, fault_map=fault_map)


@pytest.mark.parametrize("ending", [".hex", ".coe", ".mif", ".bin", ".img"])
def test_without_a_map_each_format_holds_the_encoded_words(memrecode, monkeypatch, schemes, ending):
    monkeypatch.setattr("memrecode.model.files.formats.npy.CHUNK", 300)
    scheme, samples = schemes["mapped"], RANDOM.integers(-(2**15), 2**15, 700, dtype=np.int16)
    np.save("x.npy", samples)
    save_design(scheme, "d.json")
    finished = memrecode("image", "x.npy", "--design", "d.json", "-o", out := f"cells{ending}")
    assert "700 words of 17 cells" in finished.stdout and "give --fault-map" in finished.stderr
    is_raw = ending in (".bin", ".img")
    options = ReadOptions(raw="uint24le") if is_raw else ReadOptions(bits=17, format="unsigned")
    cells = np.concatenate(list(open_stream(out, options).chunks()))
    assert cells.tolist() == scheme.store(samples.view(np.uint16)).tolist()
    if not is_raw:
        assert not read_dump(out, DumpLayout(width=17), written=out).faults


@pytest.mark.parametrize("name", ["masks", "hamming"])
def test_with_a_map_no_label_would_read_back_nearer(memrecode, monkeypatch, schemes, name):
    monkeypatch.setattr("memrecode.model.files.formats.npy.CHUNK", 300)
    scheme, memory, addresses = schemes[name], chip(800, 8), np.arange(700)
    np.save("x.npy", PIXELS)
    save_design(scheme, "d.json")
    arguments = "x.npy --design d.json --fault-map map.csv -o x.hex --json"
    result = memrecode("image", *arguments.split()).json
    cells = [int(line, 16) for line in Path("x.hex").read_text().split()]
    errors = scheme.load(memory.read(cells, addresses)) - PIXELS
    every = scheme.load(memory.read(np.arange(256)[:, None], addresses)) - PIXELS
    is_harmed = scheme.load(memory.read(scheme.store(PIXELS), addresses)) != scheme.load(
        scheme.store(PIXELS)
    )
    assert is_harmed.any() and (abs(errors) == abs(every).min(axis=0))[is_harmed].all()
    plain = np.mean((memory.read(PIXELS, addresses) - PIXELS) ** 2)
    assert (result["mse"], result["plain"]["mse"]) == pytest.approx((np.mean(errors**2), plain))
    assert result["gain_db"] == pytest.approx(10 * np.log10(plain / result["mse"]))


@pytest.mark.parametrize(
    ("depth", "width", "out", "message"),
    [
        (699, 8, "x.hex", "has 699 words, which is too few for 700 samples"),
        (700, 7, "x.hex", "has 7 columns, but the design stores a word in 8 cells"),
        (700, 16, "x.hex", "has 16 columns, but the design stores a word in 8 cells"),
        (700, 8, "x.png", "an image cannot be written as .png"),
        (700, 8, "x.npy", "would replace the input x.npy"),
        (700, 8, "map.csv", "would replace the input map.csv"),
    ],
)
def test_what_does_not_fit_is_refused(memrecode, schemes, depth, width, out, message):
    chip(depth, width)
    np.save("x.npy", PIXELS)
    save_design(schemes["masks"], "d.json")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    finished = memrecode(
        "image", "x.npy", "--design", "d.json", "--fault-map", "map.csv", "-o", out
    )
    assert finished.status == 2 and message in finished.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
