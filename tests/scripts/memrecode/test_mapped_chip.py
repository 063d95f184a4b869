"""A map whose faults are far from independent must not pass for one whose faults are."""

from dataclasses import replace

import numpy as np
import pytest

import memrecode as mr

BYTE, DEPTH = mr.WordFormat(8, "unsigned"), 3000
MASKS = mr.Masks(word=BYTE, masks=(0xFE,), writes="mapped")
ROW = mr.Row(word=BYTE, memory=mr.Memory(row_bits=32), code="secded")
WARNING = "On the mapped chip itself the gain is"


def save_chip(width, *, dead_rows):
    random = np.random.default_rng(0)
    faulty = random.random((DEPTH, width)) < 0.003
    if dead_rows:
        faulty = np.repeat(np.arange(DEPTH)[:, None] % 300 == 0, width, axis=1)
    cells = np.argwhere(faulty)
    cells = np.column_stack([cells, random.integers(2, size=len(cells))])
    chip = mr.FaultMap(depth=DEPTH, width=width, cells=cells)
    mr.save_fault_map(chip, "map.csv")
    np.save("x.npy", np.arange(4096).astype(np.uint8))
    return chip


@pytest.mark.parametrize("dead_rows", [False, True])
@pytest.mark.parametrize("design", [MASKS, replace(MASKS, writes="verified"), ROW], ids=str)
def test_evaluate_gives_the_error_that_inject_meets(memrecode, design, dead_rows):
    chip = save_chip(design.cells, dead_rows=dead_rows)
    mr.save_design(design, "d.json")
    found = memrecode("evaluate", "d.json", "x.npy", "--fault-map", "map.csv", "--json")
    written = np.random.default_rng(1).integers(256, size=(200, DEPTH * design.lanes), dtype="u1")
    read = np.array([mr.inject(each, chip, design=design) for each in written])
    met = np.mean((read - written.astype(float)) ** 2)
    assert found.json["mapped_chip_error"] == pytest.approx(met, rel=0.15)
    assert (WARNING in found.stderr) == dead_rows


@pytest.mark.parametrize("dead_rows", [False, True])
def test_the_verdict_doubts_a_gain_that_dead_rows_take_away(memrecode, dead_rows):
    data = mr.Source.from_values(mr.WordFormat(3), [-3, -1, 0, 0, 1, 2])
    comparison = mr.compare(data, save_chip(3, dead_rows=dead_rows), synthesis=False, effort=0.01)
    verdict = comparison.recommend(mr.Budget(max_extra_cells=0, writes="mapped"))
    assert any(WARNING in each for each in verdict.warnings) == dead_rows
