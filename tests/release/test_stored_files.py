"""Files that a release wrote open whole in every later one. Never rewrite those in the folders."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from memrecode.model.files.chips.curve_file import read_voltage_curve
from memrecode.rtl.export.options import load_options
from model import (
    CellFaults,
    Source,
    evaluate,
    inject,
    load_design,
    load_fault_map,
    save_design,
    standard_code,
)

RELEASES = Path(__file__).parent
FIRST_RELEASE, SECOND_RELEASE = RELEASES / "0.1", RELEASES / "0.2"
MEANINGS = json.loads((SECOND_RELEASE / "meanings.json").read_text())
"""What each of that release's designs stored for some words, and loaded from some labels."""


@pytest.mark.parametrize(
    "name", ["0.1/design.json", "0.1/llr-design.json", *(f"0.2/designs/{n}.json" for n in MEANINGS)]
)
def test_a_design_loses_nothing(name, tmp_path):
    save_design(load_design(RELEASES / name), tmp_path / "again.json")
    stored, again = (json.loads(f.read_text()) for f in (RELEASES / name, tmp_path / "again.json"))
    del stored["version"]
    assert stored.items() <= again.items()


def test_a_design_still_means_the_same():
    design = load_design(FIRST_RELEASE / "design.json")
    source = Source.from_values(design.layout.word, [-20, -3, 0, 2, 17], [1, 4, 9, 5, 1])
    cost = evaluate(design, source, CellFaults(stuck0=0.01, stuck1=0.002))
    assert cost == pytest.approx(design.cost.value)
    assert design.store(0b001_101) == 0b1000_101


@pytest.mark.parametrize("name", MEANINGS)
def test_each_kind_of_scheme_still_stores_and_loads_the_same(name):
    scheme, known = load_design(SECOND_RELEASE / "designs" / f"{name}.json"), MEANINGS[name]
    assert scheme.store(known["words"]).tolist() == known["stored"]
    assert scheme.load(known["labels"]).tolist() == known["loaded"]


def test_a_map_of_one_polarity_and_a_voltage_curve_open():
    fault_map = load_fault_map(SECOND_RELEASE / "map.csv")
    assert (fault_map.depth, fault_map.width, fault_map.measured) == (16, 3, (0,))
    assert fault_map.cells.tolist() == [[13, 0, 0], [13, 1, 0], [14, 0, 0]]
    curve = read_voltage_curve(SECOND_RELEASE / "curve.csv")
    assert list(curve.volts) == [0.5, 0.6]
    assert list(curve.rates) == pytest.approx([2 * 3 / 48, 2 * 1 / 48], rel=1e-3)


def test_a_fault_map_opens():
    fault_map = load_fault_map(FIRST_RELEASE / "map.csv")
    assert (fault_map.depth, fault_map.width, fault_map.measured) == (16, 3, (0, 1))
    assert fault_map.cells.tolist() == [[13, 0, 0], [13, 1, 0], [14, 0, 0], [15, 0, 1]]


def test_a_builds_record_opens():
    options = load_options(FIRST_RELEASE)
    assert (options.name, options.depth, options.lanes) == ("old", 16, 2)
    assert (str(options.code), options.acs, options.llr_depth) == ("7,5", 4, 64)
    options = load_options(SECOND_RELEASE)
    assert options.code == standard_code("802.11", "3/4")
    assert (options.cost_registers, options.mismatch_counter) == (False, True)


SWEEPS = {
    "0.1/sweep.json": "ber --eps 0.1 --snr 4 --mapping twos,msbe,best",
    "0.1/map-sweep.json": "ber --fault-map map.csv --code rep --frame-bits 16 --snr 3 "
    "--mapping twos",
    "0.1/board-sweep.json": "board run --virtual --generators 7,5 --eps 0.1 --snr 3 --mapping msbe",
    "0.2/sweep.json": "ber --generators 7,5 --eps 0.1 --snr 3 --mapping twos,verified",
    "0.2/punctured-sweep.json": "ber --standard 802.11 --puncture 3/4 --eps 0.01 --snr 6 "
    "--mapping twos",
}


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_keeps_its_counts_and_goes_on(memrecode, name):
    shutil.copy(RELEASES / name, "sweep.json")
    shutil.copy(FIRST_RELEASE / "map.csv", ".")
    stored = json.loads(Path("sweep.json").read_text())["points"]
    command = (*SWEEPS[name].split(), "-o", ".", "--json")
    # A new sweep would stop after one frame.
    kept = memrecode(*command, "--max-bits", 1).json["points"]
    errors = 1 + max(point["frame_errors"] for point in kept)
    longer = memrecode(*command, "--frame-errors", errors).json["points"]
    for old, same, new in zip(stored, kept, longer, strict=True):
        assert old["settings"]["delta"] == same["delta"] == new["delta"]
        for count in ("frames", "frame_errors", "bit_errors"):
            assert old["counts"][count] == same[count] < new[count]


def test_a_folder_that_it_built_still_passes_and_can_fail(memrecode):
    folder = Path(shutil.copytree(FIRST_RELEASE / "built", "built"))
    result = memrecode("verify", folder, "--prove", "--json").json
    assert list(result["blocks"]) == ["encode", "decode", "ram", "faulty_ram"]
    assert result["proven"] == ["decoding undoes encoding"]
    header = folder / "old_tables.h"
    header.write_text(header.read_text().replace("5, 8, 12", "5, 9, 12"))
    assert "old_tables.h has old_encode(8)" in memrecode("verify", folder).stderr


def test_a_folder_with_a_verifying_wrapper_still_passes(memrecode):
    result = memrecode("verify", SECOND_RELEASE / "built", "--json").json
    assert list(result["blocks"]) == ["encode", "decode", "wrapper"]
    assert load_options(SECOND_RELEASE / "built").read_latency == 2


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("secded", [37, 33, 17, 2, 9, 1, 17, 0, 1, 1, 1, 1]),
        ("searched-masks", [4, 0, 1, 6, -7, 1, 1, 2, 1, 1, 1, 0]),
        ("mapped", [6, -33, 4113, -13584, 265, -32767, 272, 0, 16385, -16129, 1, 49]),
        ("shuffle", [44, -4091, 2117, 2, 32, 3, 2053, 1, 1, 129, 21, -4095]),
    ],
)
def test_a_seed_names_the_chip_that_it_did_in_the_second_release(name, read):
    design = load_design(SECOND_RELEASE / "designs" / f"{name}.json")
    faults = CellFaults(stuck0=0.1, stuck1=0.05, flip=0.05, late=0.3)
    assert inject(np.ones(2000, np.int32), faults, design=design, seed=7)[-12:].tolist() == read
