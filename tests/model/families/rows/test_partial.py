"""What a write to part of a row leaves in it."""

from itertools import combinations, product

import numpy as np
import pytest

from memrecode import Design, Ecc, Layout, Memory, Row, WordFormat
from memrecode.model.families.rows.partial import PartialWrites
from memrecode.sim.benches.macro import WrapperModel

BYTE = WordFormat(8, "unsigned")


def memory_of(row, stuck=0, ones=0):
    return WrapperModel(PartialWrites(row), lambda _, cells: (cells & ~stuck) | ones)


def response(model):
    return model.response(model.read(0).cells)


def test_two_stuck_cells_never_let_a_merge_hide_an_uncorrectable_row():
    """Every pair of cells, of each polarity, under every new word in each lane."""
    row = Row(word=WordFormat(3, "unsigned"), memory=Memory(row_bits=6), code="secded")
    labels = row.pieces.join(row.store(list(product(range(8), repeat=2))))
    lengths = set()
    for pair in combinations(range(row.cells), 2):
        stuck = sum(1 << cell for cell in pair)
        for old in {label & stuck: label for label in labels}.values():
            model = memory_of(row, stuck, stuck & ~old)
            for lane, word in product(range(2), range(8)):
                model.rows[0], sound = old, 0b111 << (3 * lane) & ~stuck
                lengths.add(len(model.write(0, word * 0b1001, 1 << lane)))
                read = response(model)
                assert read["uncorrectable"]
                assert read["data"] & sound == word * 0b1001 & sound
                assert (read["data"] ^ old) & (0b111000 >> (3 * lane)) & ~stuck == 0
    assert {3, 5} <= lengths, "the first poison must have been too little for some"


@pytest.mark.parametrize("row_bits", [8, 64, 256])
def test_three_sound_checks_let_some_poison_show_whatever_else_is_stuck(row_bits):
    row = Row(word=WordFormat(4), memory=Memory(row_bits=row_bits), code="secded")
    block, poisons = row.row_code.block, np.array(PartialWrites(row).poisons)
    others = np.arange(1 << block.check_bits)[:, None]
    for sound in combinations(1 << np.arange(block.check_bits), 3):
        assert block.fails[others ^ (poisons & sum(sound))].any(axis=1).all()


def test_a_poison_stays_in_its_codeword_until_that_is_written_whole():
    row = Row(word=BYTE, memory=Memory(row_bits=32), code="secded", codewords=2)
    model = memory_of(row)
    model.write(0, 0x44332211)
    model.rows[0] ^= 0x0100_0003
    model.write(0, 0x00CCBB00, 0b0110)
    assert response(model) == {"data": 0x44CCBB12, "corrected": False, "uncorrectable": True}
    assert len(model.write(0, 0xEEDD, 0b0011)) == 1
    assert response(model) == {"data": 0x44CCEEDD, "corrected": False, "uncorrectable": False}


def test_a_write_within_a_word_keeps_what_the_words_own_code_detected():
    inner = Ecc(word=BYTE, code="secded", protected=8)
    model = memory_of(Row(word=BYTE, memory=Memory(row_bits=16, write_bits=4), inner=inner))
    model.write(0, 0x4321)
    model.rows[0] ^= 0x30
    model.write(0, 0x000F, 0b0001)
    assert response(model) == {"data": 0x431F, "corrected": False, "uncorrectable": True}


def test_a_merge_does_not_encode_the_other_lanes_again():
    """These tables add one to a word at each round trip."""
    word = WordFormat(2, "unsigned")
    inner = Design(layout=Layout.of(word), encode=[0, 1, 2, 3], decode=[1, 2, 3, 3])
    model = memory_of(Row(word=word, memory=Memory(row_bits=4), inner=inner, code="secded"))
    model.write(0, 0)
    for _ in range(3):
        model.write(0, 0, 0b01)
        assert response(model)["data"] == 0b01_01


@pytest.mark.parametrize(
    ("layers", "write_bits"),
    [
        ({}, 8),
        ({"code": "secded"}, 8),
        ({"code": "secded", "codewords": 2}, 16),
        ({"flag_cells": 7}, 8),
        ({"flag_cells": 7}, 32),
    ],
)
def test_the_price_of_a_partial_write_is_what_a_sound_row_takes(layers, write_bits):
    row = Row(word=BYTE, memory=Memory(row_bits=32, write_bits=write_bits), **layers)
    model = memory_of(row)
    whole = len(model.write(0, 0x12345678))
    assert len(model.write(0, 0x9A, 1)) == row.partial_write_accesses(whole)
