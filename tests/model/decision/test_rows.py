"""The search among rows, and their yield."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from memrecode import CellFaults, ChannelFaults, InputError, MeanSquaredError, Source, WordFormat
from memrecode.model.decision.chips import chip_yield
from memrecode.model.decision.comparison import hold_contest, scheme_by_key, usual_remedies
from memrecode.model.families.catalog import candidates
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.rows import family
from memrecode.model.families.rows.scheme import Row
from memrecode.model.memory.description import Memory
from memrecode.model.schemes.exactness import saves
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.setting import Setting

BYTE = WordFormat(8, "unsigned")
UNIFORM, KIB_64 = Source.from_values(BYTE, range(256)), 1 << 16
FLAG = Masks(word=BYTE, flag_masks=(0xFF,))


def row(bits=16, **layers):
    return Row(word=BYTE, memory=Memory(row_bits=bits), **layers)


def setting_of(faults, bits=None, exact=False):
    faults = CellFaults.stuck_at(faults) if isinstance(faults, float) else faults
    return Setting(UNIFORM, faults, 8, MeanSquaredError(), None, Memory(row_bits=bits), exact)


def name(each):
    return str(each) if isinstance(each, Row) else None


@pytest.mark.parametrize(
    ("scheme", "rate", "tolerance"),
    [
        (row(64), 1.92e-8, 0.005),
        (row(32, code="secded"), 2.88e-5, 0.005),
        (row(32, code="bch"), 3.60e-4, 0.005),
        (row(32, flag_cells=7), 4.6e-3, 0.05),
        (row(64, flag_cells=1), 2.43e-5, 0.005),
        (row(64, code="secded"), 2.19e-5, 0.005),
        (row(64, code="bch"), 2.54e-4, 0.005),
        (row(64, flag_cells=8), 3.4e-3, 0.05),
        (row(128, code="secded"), 1.62e-5, 0.005),
        (row(128, flag_cells=9), 2.5e-3, 0.05),
    ],
    ids=name,
)
def test_the_highest_rate_for_exact_storage_is_that_of_an_independent_program(
    scheme, rate, tolerance
):
    found = chip_yield(setting_of(1e-4, exact=True), scheme, KIB_64, target=0)
    assert found.highest_rate == pytest.approx(rate, rel=tolerance)


def drawn(scheme, faults, rows, random):
    """The masks of the stuck cells, of those at 1, and of those that a writer sees."""
    stuck0, stuck1, _ = scheme.fitted(faults).rates(scheme.cells)
    luck, late = random.random((2, rows, scheme.cells))
    stuck = luck < stuck0 + stuck1
    hits = stuck, luck < stuck1, stuck & (late >= faults.late)
    return [scheme.pieces.gathered(rows, *np.nonzero(each)) for each in hits]


def written_and_read(scheme, stuck, ones, seen, random, contents):
    stuck, ones, seen = (each.repeat(contents, axis=0) for each in (stuck, ones, seen))
    words = random.integers(256, size=(len(stuck), scheme.lanes))
    labels = scheme.store(words, stuck=seen, ones=ones)
    return words, scheme.load((labels & ~stuck) | ones)


UNEVEN = CellFaults(
    stuck0=np.linspace(0.05, 0, 16) * (np.arange(16) != 9), stuck1=[0] * 9 + [1] + [0.01] * 6
)


@pytest.mark.parametrize(
    ("scheme", "faults"),
    [
        (row(code="secded", protected=6, codewords=2), CellFaults.stuck_at(0.02)),
        (row(flag_cells=6), CellFaults(stuck0=0.1, stuck1=0.04, late=0.03)),
        (row(flag_cells=3, writes="mapped"), UNEVEN),
        (row(flag_cells=6, code="secded"), CellFaults(stuck0=0.05, stuck1=0.05, late=0.2)),
        (row(flag_cells=4, code="secded", writes="mapped"), CellFaults.stuck_at(0.2)),
        (row(inner=FLAG), replace(UNEVEN, late=0.1)),
    ],
    ids=name,
)
def test_the_rows_that_count_as_saved_return_all_contents(scheme, faults):
    random, rows = np.random.default_rng(0), 1500
    stuck, ones, seen = drawn(scheme, faults, rows, random)
    words, read = written_and_read(scheme, stuck, ones, seen, random, 64)
    survives = (words == read).reshape(rows, -1).all(axis=1)
    is_saved = saves(scheme, seen, ones & seen, stuck & ~seen)
    assert not (is_saved & ~survives).any()
    # A code is given no credit for luck, such as two faults that are both in its checks.
    assert (
        0.3 < is_saved.mean() <= survives.mean() < is_saved.mean() + 0.15 * bool(scheme.code) + 0.01
    )
    setting = replace(setting_of(faults, exact=True), cells=scheme.cells if faults.columns else 8)
    setting = replace(setting, faults=scheme.fitted(faults))
    found = chip_yield(setting, scheme, 2 * scheme.lanes, target=0)
    assert found.share == pytest.approx(is_saved.mean() ** 2, abs=0.04)
    assert np.mean(found.errors == 0) == pytest.approx(found.share, abs=0.03)


def test_flips_count_against_exact_storage_and_a_lossy_scheme_has_no_yield():
    flipping = setting_of(CellFaults(flip=1e-3), exact=True)
    found = chip_yield(flipping, row(flag_cells=6), 20, target=0)
    assert (found.share, found.highest_rate) == (pytest.approx(0.999**220), None)
    lossy = Ecc(word=BYTE, code="hamming", protected=4, in_word=True)
    found = chip_yield(setting_of(1e-9, exact=True), lossy, 20, target=0)
    assert (found.share, found.highest_rate) == (0, None)


def test_a_higher_wanted_yield_allows_fewer_faults():
    found = chip_yield(setting_of(1e-4, exact=True), row(), 2, target=0, wanted=0.5)
    assert found.highest_rate == pytest.approx(1 - 0.5 ** (1 / 16), rel=2e-3)


@pytest.mark.parametrize(
    ("scheme", "faults"),
    [
        (row(code="hamming", protected=4, in_row=True), CellFaults.stuck_at(0.03)),
        (row(flag_cells=2), CellFaults(stuck0=0.06, stuck1=0.02, late=0.05)),
        (row(code="secded"), UNEVEN),
        (row(inner=FLAG), UNEVEN),
    ],
    ids=name,
)
def test_the_yield_agrees_with_whole_simulated_chips(scheme, faults):
    random, chips, rows = np.random.default_rng(0), 400, 24
    masks = drawn(scheme, faults, chips * rows, random)
    words, read = written_and_read(scheme, *masks, random, 24)
    errors = ((words - read) ** 2).reshape(chips, -1).mean(axis=1)
    setting = replace(
        setting_of(scheme.fitted(faults)), cells=scheme.cells if faults.columns else 8
    )
    found = chip_yield(setting, scheme, rows * scheme.lanes, np.quantile(errors, 0.7))
    assert found.share == pytest.approx(0.7, abs=0.09)


@pytest.mark.parametrize(("eps", "key", "gain"), [(1e-3, "top6", 13), (1e-2, "top4-x2", 14)])
def test_the_search_finds_the_best_known_code_without_redundant_cells(eps, key, gain):
    setting = setting_of(eps, 128)
    found = {each.key: each for each in family.propose(Fitting(setting))}
    plain, best = (
        setting.estimate(s).value for s in (row(128), found[f"row-bch-{key}-in-row"].scheme)
    )
    assert 10 * np.log10(plain / best) > gain
    assert len(found) <= 14
    assert all(each.caveat for each in found.values())


def test_an_exact_contest_holds_only_lossless_rows_under_their_keys():
    fitting = Fitting(setting_of(1e-3, 32, exact=True))
    found = {each.key: each for each in candidates(fitting)}
    textbook = [f"{a}{b}" for a, b in product(("", "row-"), ("hamming", "secded", "bch"))]
    masks = [f"row-masks{a}{b}" for a, b in product(("", "-secded"), ("", "-mapped"))]
    assert next(iter(found)) == "plain"
    assert {"invert-flag", "row-masks-1", *textbook, *masks} <= {*found}
    assert all(each.scheme.lanes == 4 and each.scheme.lossless for each in found.values())
    assert [key for key, each in found.items() if each.is_usual_remedy] == ["row-secded"]
    assert scheme_by_key(fitting, "row-bch")[0].cells == 44


def test_single_words_are_told_what_a_usual_row_would_buy():
    secded, in_row = usual_remedies(Fitting(setting_of(1e-3)))
    assert (secded.key, secded.scheme.cells, secded.is_usual_remedy) == ("row-secded", 72, True)
    assert (in_row.scheme.cells, in_row.largest_fault_free_error) == (64, 1)
    assert (secded.gain_db, in_row.gain_db) == pytest.approx((14.6, 12.1), abs=0.3)


def test_a_cross_over_matrix_has_no_rows():
    matrix = ChannelFaults(np.eye(256))
    assert usual_remedies(Fitting(setting_of(matrix))) == []
    with pytest.raises(InputError, match="describes one word"):
        hold_contest(Fitting(setting_of(matrix, 32)))
