"""The rule that spends spare rows."""

import numpy as np
import pytest

from memrecode import Memory, Row, WordFormat
from memrecode.model.families.rows.repair import UNUSED, assign, severities
from memrecode.model.schemes.exactness import saves


def row_of(**layers):
    return Row(word=WordFormat(8), memory=Memory(row_bits=32, rows=16), **layers)


@pytest.mark.parametrize(
    "layers",
    [
        {},
        {"code": "secded"},
        {"code": "bch", "codewords": 2, "protected": 6},
        {"flag_cells": 7},
        {"flag_cells": 2},
        {"flag_cells": 7, "code": "secded"},
    ],
    ids=str,
)
def test_a_row_is_bad_just_where_the_other_layers_cannot_save_it(layers):
    row, random = row_of(**layers), np.random.default_rng(0)
    is_stuck = random.random((600, row.cells)) < np.linspace(0, 0.25, 600)[:, None]
    stuck = row.pieces.gathered(600, *np.nonzero(is_stuck))
    is_saved = saves(row, stuck, stuck)
    assert 0 < is_saved.sum() < 600
    assert np.array_equal(severities(row, stuck) == 0, is_saved)


def test_the_severity_is_the_highest_bit_that_is_not_saved():
    row = row_of(code="secded", protected=4)
    stuck = [[0x80, 0, 0, 0, 0], [0x80, 0, 0x02, 0, 0], [0x40, 0, 0, 0, 1], [0, 0, 0, 0, 3]]
    assert severities(row, np.array(stuck)).tolist() == [0, 2, 7, 1]


def test_spares_go_to_the_worst_rows_and_faulty_ones_are_passed_over():
    row = row_of(spare_rows=4)
    assert assign(row, [0, 1, 0, 0], [9, 2, 3], [5, 4, 0]) == ((2, UNUSED, 9, UNUSED), False)
    assert assign(row, [0, 1, 0, 0], range(6), [3, 2, 2, 2, 8, 1]) == ((0, UNUSED, 4, 2), True)
    assert assign(row, [1, 1, 1, 1], [0], [1]) == ((UNUSED,) * 4, True)
