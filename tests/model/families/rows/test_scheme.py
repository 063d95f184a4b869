from itertools import combinations, product

import komm
import numpy as np
import pytest

from memrecode import InputError, Memory, Row, WordFormat, load_design, save_design
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.rows.scheme import in_memory

BYTE = WordFormat(8, "unsigned")


def row(bits, word=BYTE, **layers):
    return Row(word=word, memory=Memory(row_bits=bits), **layers)


def some_words(scheme, count, seed=0):
    return np.random.default_rng(seed).integers(1 << scheme.word.bits, size=(count, scheme.lanes))


def some_cells(scheme, count, each, seed=1):
    """Labels with `each` cells set."""
    cells = np.random.default_rng(seed).random((count, scheme.cells)).argsort(axis=1)[:, :each]
    return scheme.pieces.single[cells].sum(axis=1)


def some_faults(scheme, count, each):
    stuck = some_cells(scheme, count, each)
    return stuck, stuck & np.random.default_rng(2).integers(1 << 62, size=stuck.shape)


@pytest.mark.parametrize(
    ("bits", "secded", "bch"), [(32, 39, 44), (64, 72, 78), (128, 137, 144), (256, 266, 274)]
)
def test_codes_have_the_sizes_of_the_textbooks(bits, secded, bch):
    assert (row(bits, code="secded").cells, row(bits, code="bch").cells) == (secded, bch)


@pytest.mark.parametrize(("bits", "degree"), [(32, 6), (64, 7), (128, 8), (256, 9)])
def test_bch_encodes_and_decodes_as_komm_does(bits, degree):
    scheme, theirs = row(bits, code="bch"), komm.BCHCode(degree, 5)
    checks, inverted = 2 * degree, scheme.row_code.block.inverted

    def polynomials(labels):
        numbers = [
            ((n & ((1 << bits) - 1)) << checks) | ((n >> bits) ^ inverted)
            for n in scheme.pieces.join(labels)
        ]
        return np.array([[n >> at & 1 for at in range(theirs.length)] for n in numbers])

    words = some_words(scheme, 4)
    labels = scheme.store(words)
    assert not (polynomials(labels) @ theirs.check_matrix.T % 2).any()
    damaged = labels ^ some_cells(scheme, 4, 2)
    assert (
        komm.BerlekampDecoder(theirs).decode_to_codeword(polynomials(damaged))
        == polynomials(labels)
    ).all()
    assert (scheme.load(damaged) == words).all()


@pytest.mark.parametrize(
    ("code", "bits", "distance"), [("hamming", 32, 3), ("secded", 32, 4), ("secded", 64, 4)]
)
def test_a_code_has_the_distance_that_komm_finds(code, bits, distance):
    scheme = row(bits, code=code)
    columns = np.array(scheme.row_code.columns)
    matrix = (columns >> np.arange(scheme.cells - bits)[:, None]) & 1
    theirs = komm.SystematicBlockCode(parity_submatrix=matrix[:, :bits].T)
    data = np.unpackbits(some_words(scheme, 9).astype(np.uint8), axis=1, bitorder="little")
    ours = scheme.store(some_words(scheme, 9))[:, -1] ^ scheme.row_code.block.inverted
    assert (theirs.encode(data)[:, bits:] @ (1 << np.arange(len(matrix))) == ours).all()
    # By MacWilliams's identity, from the weights of the dual code, which is small.
    dual = komm.BlockCode(generator_matrix=matrix).codeword_weight_distribution()
    polynomial = np.polynomial.polynomial
    weights = sum(
        count
        * polynomial.polymul(
            polynomial.polypow([1, -1], w, None), polynomial.polypow([1, 1], scheme.cells - w, None)
        )[:5]
        for w, count in enumerate(dual)
    )
    assert np.flatnonzero(weights.round())[1] == distance


@pytest.mark.parametrize("code", ["hamming", "secded", "bch"])
@pytest.mark.parametrize(
    "layers",
    [{}, {"codewords": 4}, {"protected": 3, "in_row": True, "codewords": 2}, {"flag_cells": 9}],
)
def test_every_single_error_in_the_code_is_corrected(code, layers):
    scheme = row(128, code=code, **layers)
    label = scheme.store(some_words(scheme, 1))
    damaged = label ^ scheme.pieces.single[np.flatnonzero(scheme.row_code.columns)]
    assert (scheme.load(damaged) == scheme.load(label)).all()
    flags = scheme.flags(damaged)
    assert flags["corrected"].all() and not flags["uncorrectable"].any()


@pytest.mark.parametrize("bits", range(8, 257, 8))
def test_secded_notices_two_errors_and_a_dead_row(bits):
    scheme = row(bits, code="secded")
    damaged = scheme.store(some_words(scheme, 50)) ^ some_cells(scheme, 50, 2)
    dead = [0 * scheme.pieces.full, scheme.pieces.full]
    flags = scheme.flags(np.vstack([damaged, dead]))
    assert (flags["uncorrectable"] | flags["corrected"]).all()
    # The (63, 56) code leaves a single odd syndrome unused, and that cannot serve both dead rows.
    assert np.count_nonzero(flags["corrected"]) == (bits == 56)


@pytest.mark.parametrize(
    ("bits", "code", "protected", "error"),
    [
        (32, "bch", 4, 3.5),
        (64, "hamming", 4, 0.375),
        (128, "bch", 6, 0.4375),
        (128, "hamming", 4, 7 / 32),
    ],
)
def test_checks_in_the_row_cost_the_independently_computed_error(bits, code, protected, error):
    scheme = row(bits, code=code, protected=protected, in_row=True)
    words = np.arange(256)[:, None].repeat(scheme.lanes, axis=1)
    assert scheme.cells == bits
    assert np.mean((scheme.load(scheme.store(words)) - words) ** 2) == error


@pytest.mark.parametrize("name", ["twos", "sign-magnitude", "float8_e4m3"])
def test_one_lane_reads_as_the_words_own_code_does(name):
    word = WordFormat(8, name)
    same = {"code": "hamming", "protected": 4, "rounded": word.is_integer}
    alone, lane = Ecc(word=word, in_word=True, **same), row(8, word, in_row=True, **same)
    words, errors = (each.ravel() for each in np.meshgrid(range(256), range(0, 256, 5)))
    damaged = lane.store(words[:, None]) ^ np.column_stack([errors, 0 * errors])
    assert (lane.load(damaged)[:, 0] == alone.load(alone.store(words) ^ errors)).all()


def test_no_finite_float_reads_as_nan():
    word = WordFormat(8, "float8_e4m3")
    scheme = row(64, word, code="hamming", protected=5, in_row=True)
    assert (word.values(scheme.load(scheme.store(word.words([-448] * 8)))) == -448).all()


@pytest.mark.parametrize("writes", ["verified", "mapped"])
@pytest.mark.parametrize("code", [None, "secded"])
def test_masks_store_any_row_with_three_stuck_cells_exactly(writes, code):
    scheme = row(16, flag_cells=6, code=code, writes=writes)
    cells = scheme.pieces.single[np.array([*combinations(range(scheme.cells), 3)])]
    ones = np.einsum("pc,ncw->npw", np.array([*product((0, 1), repeat=3)]), cells).reshape(-1, 3)
    stuck, words = cells.sum(axis=1).repeat(8, axis=0), some_words(scheme, len(ones))
    assert (
        scheme.load((scheme.store(words, stuck=stuck, ones=ones) & ~stuck) | ones) == words
    ).all()


@pytest.mark.parametrize("each", [4, 7, 10])
def test_both_writers_succeed_wherever_a_setting_would_and_else_lose_little(each):
    scheme = row(64, flag_cells=8)
    words, (stuck, ones) = some_words(scheme, 1000), some_faults(scheme, 1000, each)
    every = scheme.store(words) ^ scheme.row_masks.inversions[:, None]
    assert (scheme.load(every) == words).all()
    least = np.abs(scheme.load((every & ~stuck) | ones) - words).sum(axis=2).min(axis=0)
    assert 0 < np.count_nonzero(least) < 1000
    # Beyond eight stuck cells, the verified writer can run out of tries.
    for writes, slack in (("verified", 2 if each < 8 else 4), ("mapped", 1.1)):
        labels, accesses = row(64, flag_cells=8, writes=writes).write_rows(words, stuck, ones)
        lost = np.abs(scheme.load((labels & ~stuck) | ones) - words).sum(axis=1)
        assert ((lost == 0) == (least == 0)).all() and lost.sum() <= slack * least.sum()
        assert accesses is None or accesses.max() <= scheme.most_accesses == 18


@pytest.mark.parametrize(("eps", "accesses"), [(1e-3, 2.07), (1e-2, 2.77), (3e-2, 4.62)])
def test_the_verified_writer_takes_the_independently_computed_accesses(eps, accesses):
    scheme, count, random = row(64, flag_cells=8), 20_000, np.random.default_rng(0)
    stuck = scheme.pieces.gathered(count, *np.nonzero(random.random((count, 72)) < eps))
    ones = stuck & random.integers(256, size=stuck.shape)
    taken = scheme.write_rows(some_words(scheme, count, 5), stuck, ones)[1]
    assert taken.mean() == pytest.approx(accesses, rel=0.02)


def test_a_words_scheme_does_in_each_lane_what_it_does_alone(scheme, tmp_path):
    lanes = in_memory(scheme, Memory(row_bits=4 * scheme.word.bits))
    words, (stuck, ones) = some_words(lanes, 60), some_faults(lanes, 60, 5)
    labels = lanes.store(words, stuck=stuck, ones=ones)
    assert (labels[:, :-1] == scheme.store(words, stuck=stuck[:, :-1], ones=ones[:, :-1])).all()
    assert (lanes.load(labels) == scheme.load(labels[:, :-1])).all()
    save_design(lanes, tmp_path / "design.json")
    assert load_design(tmp_path / "design.json") == lanes


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: row(36), "36 bits is no multiple of the word's 8"),
        (lambda: row(264), "from 1 to 256"),
        (lambda: row(32, code="bch", protected=7, in_row=True), "no room"),
        (lambda: row(24, code="secded", codewords=2), "3 lanes cannot be cut into 2"),
        (lambda: row(64, flag_cells=9), "from 0 to 8"),
        (lambda: row(64, flag_cells=8, code="secded", protected=4), "over them all"),
        (lambda: row(256, code="secded", codewords=32), "63 checks at most"),
        (lambda: row(64, writes="mapped"), "writes must be one of blind"),
        (lambda: row(32).store([1, 2, 3]), "last axis of 4"),
        (lambda: row(32, code="secded").load([0, 0, 0, 0, 128]), "7 redundant cells"),
        (lambda: in_memory(row(32, code="secded"), Memory(row_bits=64)), "of 32 bits, not of 64"),
        (lambda: Row(word=BYTE, memory=Memory(row_bits=48, write_bits=12)), "straddle"),
        (lambda: Row(word=BYTE, memory=Memory(row_bits=64, depth=100)), "100 words is no multiple"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_sizes(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
