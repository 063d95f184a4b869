"""The commands that take a row's design, and those that refuse it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import memrecode as mr
from memrecode.model.apply.playback import Playback
from memrecode.model.files.samples.preview import ImagePreview
from memrecode.report.media import _addresses, _played

BYTE = mr.WordFormat(8, "unsigned")
PIXELS = np.random.default_rng(0).integers(256, size=(30, 47), dtype=np.uint8)
SECDED = mr.Row(word=BYTE, memory=mr.Memory(row_bits=128), code="secded")
MASKS = mr.Row(word=BYTE, memory=mr.Memory(row_bits=64), flag_cells=8, writes="mapped")


@pytest.fixture
def run(memrecode, schemes):
    Image.fromarray(PIXELS).save("x.png")
    designs = {"secded": SECDED, "masks": MASKS, "word": replace(schemes["masks"], writes="mapped")}
    for name, design in (designs | {"verified": replace(MASKS, writes="verified")}).items():
        mr.save_design(design, f"{name}.json")
    return lambda command: memrecode(*command.split())


def save_map(depth, width):
    cells = np.argwhere(np.random.default_rng(1).random((depth, width)) < 0.06)
    cells = np.column_stack([cells, np.arange(len(cells)) % 2])
    mr.save_fault_map(mr.FaultMap(depth=depth, width=width, cells=cells), "map.csv")


@pytest.mark.parametrize(
    ("options", "arguments"),
    [("--design secded.json", {"design": SECDED}), ("--row-bits 64", {"memory": MASKS.memory})],
)
def test_inject_does_as_python_does_with_rates_for_a_words_columns(run, options, arguments):
    result = run(f"inject x.png {options} --stuck1 0,0,0,0,0,0,0,0.3 -o y.png --json").json
    read = np.array(Image.open("y.png"))
    assert np.array_equal(
        read, mr.inject(PIXELS, mr.CellFaults(stuck1=[0] * 7 + [0.3]), **arguments)
    )
    assert result["mse"] == pytest.approx(np.mean((read - 1.0 * PIXELS) ** 2))
    assert (read != PIXELS).ravel()[:1408].reshape(-1, 8).any(axis=0).all()


@pytest.mark.parametrize("ending", ["hex", "coe", "mif", "bin"])
def test_each_format_has_an_entry_for_each_row(run, ending):
    assert "89 rows of 137 cells" in run(f"image x.png --design secded.json -o y.{ending}").stdout
    content = Path(f"y.{ending}").read_bytes()
    if ending == "bin":
        rows = [
            int.from_bytes(content[at : at + 18], "little") for at in range(0, len(content), 18)
        ]
    else:
        rows = [int(each, 16) for each in re.findall(rb"\b[0-9a-f]{35}\b", content)]
    assert rows == SECDED.pieces.join(SECDED.store(np.append(PIXELS, [0] * 14).reshape(-1, 16)))
    if ending == "mif":
        assert content.startswith(b"WIDTH=137;\nDEPTH=89;") and b"\n58 : " in content


@pytest.mark.parametrize(
    ("imaged", "injected", "width"),
    [
        ("verified.json --row-bits 64", "masks.json --row-bits 64", 80),
        ("word.json --row-bits 32", "word.json --row-bits 32", 32),
    ],
)
def test_image_and_inject_report_the_same_errors(run, imaged, injected, width):
    save_map(400, width)
    common = "x.png --fault-map map.csv --json"
    image = run(f"image {common} --design {imaged} -o y.hex").json
    ours = run(f"inject {common} --design {injected} -o y.png").json
    plain = run(f"inject {common} {injected.partition(' ')[2]} -o y.png").json
    for key in ("changed", "mse"):
        assert 0 < image[key] == ours[key] != image["plain"][key] == plain[key]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("image x.png --design masks.json --fault-map map.csv -o y.hex", "64 columns.* 72 cells"),
        ("image x.png --design masks.json --rows 100 -o y.hex", "177 rows, but the memory has 100"),
        ("image x.png --design masks.json --row-bits 32 -o y.hex", "rows of 64 bits, not of 32"),
        ("inject x.png --row-bits 36 --eps 0.1 -o y.png", "36 bits is no multiple of .* 8"),
        ("inject x.png --row-bits 128 --fault-map map.csv -o y.png", "64 columns.* 128 bits"),
        ("inject x.png --row-bits 32 --fault-map map.csv -o y.png", "200 rows of 4 words.* 1,410"),
        ("inject x.png --row-bits 64 --rows 256 --fault-map map.csv -o y.png", "200 .* 256"),
        ("evaluate secded.json x.png --fault-map map.csv", "200 rows of 64 cells.* 128 bits"),
        ("evaluate secded.json x.png --row-bits 64 --eps 0.1", "rows of 128 bits, not of 64"),
        ("evaluate secded.json x.png --stuck0 0,0.1,0", "3 rates"),
        ("ber --mapping masks.json --snr 3 --eps 0.01 -o y", "for single words"),
        ("board build icebreaker --design masks.json -o y", "no room for a row"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_sizes(run, command, message):
    save_map(200, 64)
    assert re.search(message, " ".join(run(command).stderr.split()))
    assert not list(Path().glob("y.*"))


@pytest.mark.parametrize(("stride", "code"), [(1, "secded"), (3, None)])
def test_a_reports_picture_meets_the_faults_of_inject(monkeypatch, stride, code):
    monkeypatch.setattr("memrecode.report.media._ADDRESSES_AT_ONCE", 300)
    row, faults = mr.Row(word=BYTE, memory=SECDED.memory, code=code), mr.CellFaults.stuck_at(0.05)
    preview = ImagePreview(PIXELS[::stride, ::stride].astype(np.int64), stride, PIXELS.shape[1])
    shown = _played(Playback(row, faults), preview.words, _addresses(preview))
    assert np.array_equal(shown, mr.inject(PIXELS, faults, design=row)[::stride, ::stride])


def test_evaluate_sweeps_a_rows_design_as_python_scores_it(run):
    rates = run("evaluate secded.json x.png --eps 1e-9,1e-3 --json").json["fault_rates"]
    source = mr.read_samples("x.png").source
    for row, eps in zip(rates, (1e-9, 1e-3), strict=True):
        assert row["plain"] == pytest.approx(eps / 2 * (4**8 - 1) / 3, rel=0.01)
        predicted = mr.evaluate(SECDED, source, mr.CellFaults.stuck_at(eps))
        assert 0 < row["error"] == pytest.approx(predicted)


@pytest.mark.parametrize("faults", ["--fault-map map.csv", f"--stuck1 {'0,' * 31}1"])
def test_evaluate_loses_no_lane_to_a_dead_column(run, faults):
    mr.save_design(mr.Plain(word=BYTE), "plain.json")
    dead = [[row, 31, 1] for row in range(5000)]
    mr.save_fault_map(mr.FaultMap(depth=5000, width=32, cells=dead), "map.csv")
    result = run(f"evaluate plain.json x.png --row-bits 32 {faults} --json").json
    expected = pytest.approx(np.mean(PIXELS < 128) * 128**2 / 4, rel=0.02)
    assert result["cost"]["value"] == expected and result["baselines"]["plain"] == expected
