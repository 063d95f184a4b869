"""Fault maps of rows that are wider than a machine's word."""

import io
from pathlib import Path

import bincopy
import numpy as np
import pytest
from PIL import Image

from memrecode.model.files.chips.dump_file import DumpLayout
from memrecode.model.files.chips.dumps import map_from_dumps, read_dump
from memrecode.model.files.chips.map_file import load_fault_map
from memrecode.model.files.chips.patterns import Pattern
from memrecode.model.memory.clustering import find_clustering
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.resizing import in_lanes
from memrecode.model.support.errors import InputError
from memrecode.report.pictures import fault_picture

DEPTH = 12
WIDTHS = [65, 72, 128, 137, 274, 1024]


def planted(width):
    return [[0, 0, 0], [3, 63, 1], [3, 64, 0], [7, width - 1, 0], [11, width - 1, 1]]


def read_back(words, width):
    words = list(words)
    for address, bit, stuck in planted(width):
        words[address] = (words[address] & ~(1 << bit)) | (stuck << bit)
    return words


def hex_words(words, width):
    return [f"{word:0{-(-width // 4)}x}" for word in words]


def raw(words, size):
    return b"".join(word.to_bytes(size, "little") for word in words)


def intel_hex(words, width):
    file = bincopy.BinFile()
    file.add_binary(raw(words, -(-width // 8)))
    return file.as_ihex()


def mif(words, width):
    rows = "".join(f"{n:x} : {word};\n" for n, word in enumerate(hex_words(words, width)))
    return f"WIDTH={width};\nDEPTH={DEPTH};\nDATA_RADIX=HEX;\nCONTENT BEGIN\n{rows}END;\n"


def signed(words, width):
    numbers = (word - ((word >> (width - 1)) << width) for word in words)
    return "// format=mti dataradix=d\n0: " + " ".join(map(str, numbers))


FORMS = {
    "readmemh": (lambda *given: "\n".join(hex_words(*given)), {}),
    "readmemb": (lambda words, width: "\n".join(f"{w:0{width}b}" for w in words), {}),
    "line": (lambda *given: "".join(hex_words(*given)), {}),
    "coe": (lambda *given: f"radix=16;\nmemdata={','.join(hex_words(*given))};", {}),
    "mif": (mif, {}),
    "signed": (signed, {}),
    "ihex": (intel_hex, {"byte_order": "little"}),
    "padded": (lambda words, width: raw(words, 128), {"word_bytes": 128, "file_type": "raw"}),
}


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("form", FORMS)
def test_planted_faults_are_found_in_every_form(tmp_path, form, width):
    write, options = FORMS[form]
    ones = (1 << width) - 1
    board = Pattern((ones // 3, ones ^ (ones // 3)))
    inverse = Pattern(board.words[::-1])
    for tests in ({0: [0, 0], 1: [ones, ones]}, {each: each.words for each in (board, inverse)}):
        dumps = []
        for written, words in tests.items():
            content = write(read_back(words * (DEPTH // 2), width), width)
            path = tmp_path / "dump"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            dumps.append(read_dump(path, DumpLayout(width=width, **options), written=written))
        found = map_from_dumps(dumps)
        assert (found.depth, found.width, found.cells.tolist()) == (DEPTH, width, planted(width))


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("line", ["FAIL addr={} exp={:#x} got={:#x}", "{},0b{:_b},0b{:_b}"])
def test_a_log_of_wide_words(tmp_path, width, line):
    rows = ["addr,exp,got"] * ("," in line) + [
        line.format(address, written, word)
        for written in (0, (1 << width) - 1)
        for address, word in enumerate(read_back([written] * DEPTH, width))
        if word != written
    ]
    (path := tmp_path / "a.log").write_text("\n".join(rows) + "\n")
    assert load_fault_map(path, depth=DEPTH, width=width).cells.tolist() == planted(width)


@pytest.mark.parametrize(
    ("words", "written", "message"),
    [
        (["f" * 19] * 9, 1, "does not fit 72 bits"),
        (["f" * 16] * 9, 1, "words of 16 digits"),
        (["f" * 18] * 9 + ["fff"], 1, "ends inside a word"),
        (["0" * 36] * 9, 0, "hex-line"),
        (["5" * 18, "a" * 18] * 9, 1, "it repeats"),
    ],
)
def test_a_doubtful_wide_dump_is_refused(tmp_path, words, written, message):
    (path := tmp_path / "a.hex").write_text("\n".join(words))
    with pytest.raises(InputError, match=message):
        read_dump(path, DumpLayout(width=72), written=written)


def test_the_command_takes_the_width_or_the_row_bits(memrecode):
    words = [(1 << 137) - 1] * DEPTH
    Path("rom.hex").write_text("\n".join(hex_words(words, 137)))
    Path("a.hex").write_text("\n".join(hex_words(read_back(words, 137), 137)))
    printed = memrecode("faults", "--ones", "a.hex", "--width", 137, "--row-bits", 128).stdout
    assert "128-135" in printed and "The worst column is bit 0" in printed
    first = Path("map.csv").read_text()
    assert "version=1 depth=12 width=137" in first
    assert load_fault_map("map.csv").cells.tolist() == [c for c in planted(137) if not c[2]]
    given = ("--dump", "a.hex", "--written", "rom.hex", "--row-bits", 137, "--json")
    assert memrecode("faults", *given).json["stuck0"]["counts"][136] == 1
    assert Path("map.csv").read_text() == first


def test_a_dead_column_among_1024_is_found_and_drawn():
    chip = FaultMap(depth=256, width=1024, cells=[[row, 1000, 1] for row in range(256)])
    assert find_clustering(chip).columns.is_clustered
    pixels = np.asarray(Image.open(io.BytesIO(fault_picture(chip))).convert("RGB"))
    is_orange = pixels[..., 0] > pixels[..., 2].astype(int) + 50
    # The sums by address fill the top, and the map's marks a few rows below them.
    marked = is_orange[len(pixels) // 4 :].mean(axis=1) > 0.3
    assert 1 <= marked.sum() <= 12


def test_lanes_are_the_rows_cut_into_words():
    is_stuck = np.random.default_rng(0).random((9, 137)) < 0.2
    cells = np.insert(np.argwhere(is_stuck), 2, 1, axis=1)
    rows = FaultMap(depth=9, width=137, cells=cells, measured=(1,))
    words = in_lanes(rows, 15, 9)
    assert (words.depth, words.width, words.measured) == (135, 9, (1,))
    assert np.array_equal(words.cells[:, :2], np.argwhere(is_stuck[:, :135].reshape(-1, 9)))
    with pytest.raises(InputError, match="137 columns, but 16 lanes of 9 cells need 144"):
        in_lanes(rows, 16, 9)
