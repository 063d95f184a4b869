"""A seeded spread of memories with a self-test, in which the other options meet."""

import random

import pytest

import memrecode as mr
from memrecode.rtl.export.blocks import blocks
from memrecode.sim.macro_models import with_own_model
from memrecode.sim.runner import run_bench

CASES = 8
# The macros have 8 rows, and a mask bit for each byte, none, or one for each cell.
BYTES, UNMASKED = "sky130_sram_1kbyte_1rw1r_32x8_8", "RM_IHPSG13_2P_8x16_c2"
MEMORY = {
    "macro": (BYTES, UNMASKED, "RM_IHPSG13_2P_8x32_c2_bm_bist", None),
    "rows": (8, 13),
    "write_bits": (4, 8),
    "ports": ("1rw", "1rw1r", "1rw1r"),
    "registers": ("both", "read", "both", "none"),
    "reset": ("sync", "async-low"),
    "bus": ("wishbone", "axi-lite", None),
}
ROW = {
    "spare_rows": (2, 3, 1, 0),
    "layers": (
        {},
        {"flag_cells": 3},
        {"code": "secded"},
        {"code": "hamming", "codewords": 2},
        {"code": "secded", "flag_cells": 2},
        {"code": "bch"},
        {"code": "secded", "protected": 4, "in_row": True},
    ),
}


def spread(fields, seed):
    """Each value of each field is drawn at least once."""
    shuffled = random.Random(seed).sample
    columns = [shuffled((values * CASES)[:CASES], CASES) for values in fields.values()]
    return [dict(zip(fields, case, strict=True)) for case in zip(*columns, strict=True)]


def design(memory, drawn):
    memory = mr.Memory(row_bits=32 if memory["bus"] else 16, self_test=True, **memory)
    spares, layers = drawn["spare_rows"], drawn["layers"]
    return mr.Row(word=mr.WordFormat(8), memory=memory, spare_rows=spares, **layers)


ROWS = [*map(design, spread(MEMORY, 1), spread(ROW, 2))]


def test_the_spread_has_spares_in_macros_and_in_registers():
    tiled = [row for row in ROWS if row.macro and row.spare_rows and row.memory.rows > 8]
    assert any(not row.spares_in_registers for row in tiled)
    assert any(row.spares_in_registers and row.has_second_port for row in ROWS)


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=range(CASES))
def test_the_test_the_bus_and_the_top_follow_the_model(row, tmp_path):
    mr.build(row, tmp_path)
    files = {name: (tmp_path / name).read_text() for name in ("design.json", "build.json")}
    for block in sorted(blocks(row, mr.BuildOptions()).keys() - {"encode", "decode"}):
        text = (tmp_path / f"memrecode_{block}.v").read_text()
        text = with_own_model(text, row.macro) if block == "top" else text
        bench = f"memrecode.sim.benches.{'self_test' if block == 'wrapper' else block}"
        assert run_bench(text, f"memrecode_{block}", bench, simulator="icarus", files=files) > 200
