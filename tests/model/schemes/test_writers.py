"""The schemes whose writer knows the stuck cells, against brute force and outside values."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from memrecode import CellFaults, InputError, Layout, Source, WordFormat, baseline_design
from memrecode.model.apply.evaluation import evaluate
from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.data.words import FORMATS, finite_values
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.shuffle import Shuffle
from memrecode.model.memory.faults import ChannelFaults
from memrecode.model.schemes.error import estimate
from memrecode.model.schemes.nearest import nearest_labels
from memrecode.model.schemes.writers import verified, write_verified

BYTE, MSE, EPS = WordFormat(8, "unsigned"), MeanSquaredError(), CellFaults.stuck_at(0.01)
UNIFORM = Source.from_values(BYTE, range(256))


def faulty_rows(scheme, count, share=2):
    random = np.random.default_rng(3)
    stuck = np.bitwise_and.reduce(random.integers(1 << scheme.cells, size=(share, count)))
    words = random.integers(1 << scheme.word.bits, size=count)
    words = np.where(np.isfinite(scheme.word.values(words)), words, 0)
    return words, stuck, random.integers(1 << scheme.cells, size=count) & stuck


@pytest.mark.parametrize(
    ("masks", "nearest"),
    [((0xFE,), 0.50080), ((0xB8, 0xE0), 0.11709), ((0x68, 0xD8, 0xF0), 0.07151)],
)
def test_mapped_masks_have_the_independently_computed_error(masks, nearest):
    error = estimate(Masks(word=BYTE, masks=masks, writes="mapped"), UNIFORM, EPS, MSE)
    assert error == pytest.approx((nearest, 0, 1), abs=5e-6)


def test_the_verified_writer_lies_between_the_ideal_ones():
    """One tries the words that differ in their low bits, and the other all labels."""
    error = estimate(Masks(word=BYTE, masks=(0x68, 0xD8, 0xF0)), UNIFORM, EPS, MSE)
    assert 0.07151 < error.value < 0.11121
    assert error.margin == 0 and 2 < error.accesses < 2.3


def test_faults_that_no_writer_sees_are_amplified():
    masks = Masks(word=BYTE, masks=(0x68, 0xD8, 0xF0))
    blind = evaluate(replace(masks, writes="blind"), UNIFORM, EPS)
    assert 3 < 10 * np.log10(blind / 109.225) < 5.5
    for writes in ("verified", "mapped"):
        late = evaluate(replace(masks, writes=writes), UNIFORM, replace(EPS, late=1))
        assert late == pytest.approx(blind)


@pytest.mark.parametrize(("side_bits", "published_db"), [(1, 16), (2, 25), (3, 29)])
def test_shuffling_is_no_weaker_here_than_with_a_fault_free_side_table(side_bits, published_db):
    error = evaluate(Shuffle(word=BYTE, side_bits=side_bits), UNIFORM, EPS)
    assert 10 * np.log10(109.225 / error) > published_db - 0.5


def test_the_invert_flag_gains_about_20_db():
    error = evaluate(Masks(word=BYTE, flag_masks=(0xFF,)), UNIFORM, EPS)
    assert 10 * np.log10(109.225 / error) == pytest.approx(20, abs=0.5)


def test_a_sound_row_gives_back_the_word_if_the_scheme_says_so(scheme):
    words = np.arange(1 << scheme.word.bits, step=1 << max(scheme.word.bits - 16, 0))
    assert (scheme.load(scheme.store(words)) == words).all() == scheme.lossless


@pytest.mark.parametrize("word_format", [*FORMATS, "bfloat16"])
def test_the_mapped_writer_of_wide_masks_finds_the_nearest_of_all_labels(word_format):
    word = WordFormat(16 if word_format == "bfloat16" else 13, word_format)
    scheme = Masks(word=word, masks=(0x1AF2, 0xD30), flag_masks=(0x1F0F,), writes="mapped")
    words, stuck, ones = faulty_rows(scheme, 60)
    labels = np.arange(1 << scheme.cells)
    values, wanted = finite_values(word, scheme.load(labels)), word.values(words)
    chosen = scheme.store(words, stuck=stuck, ones=ones)
    for row, label in enumerate(chosen & ~stuck | ones):
        gaps = np.abs(values - wanted[row])
        assert gaps[label] == gaps[labels & stuck[row] == ones[row]].min()


def test_the_tabulated_mapped_writer_is_the_one_that_tries_labels(schemes):
    for scheme in (schemes[name] for name in ("masks", "hamming", "ranked", "range-masks")):
        rows = faulty_rows(scheme, 4000, share=1)
        pieces = [nearest_labels(scheme, *(each[at::8] for each in rows)) for at in range(8)]
        assert (nearest_labels(scheme, *rows) == np.transpose(pieces).ravel()).all()


def test_a_rows_label_does_not_depend_on_the_other_rows(scheme):
    """A large batch of mapped writes is looked up in a table. NaNs are among the words."""
    _, stuck, ones = faulty_rows(scheme, 3000)
    words = np.random.default_rng(4).integers(1 << scheme.word.bits, size=stuck.size)
    stuck[::3] = 0
    together = scheme.store(words, stuck=stuck, ones=ones)
    for part in (slice(at, None, 3) for at in range(3)):
        assert (
            scheme.store(words[part], stuck=stuck[part], ones=ones[part]) == together[part]
        ).all()


@pytest.mark.parametrize("word_format", ["float8_e4m3", "float8_e5m2"])
def test_the_mapped_writers_table_and_trials_agree_on_every_float(word_format):
    scheme = Masks(word=WordFormat(8, word_format), masks=(0xFE, 0xB0), writes="mapped")
    _, stuck, ones = faulty_rows(scheme, 4000)
    rows = np.arange(stuck.size) % 256, stuck, ones
    pieces = [nearest_labels(scheme, *(each[at::8] for each in rows)) for at in range(8)]
    assert (nearest_labels(scheme, *rows) == np.transpose(pieces).ravel()).all()


def test_plain_storage_with_a_map_has_the_independently_computed_error():
    plain, total = baseline_design("plain", Layout.of(BYTE)), 0
    states = np.array(list(itertools.product(range(3), repeat=8)))
    stuck, ones = ((states > each) @ (1 << np.arange(8)) for each in (0, 1))
    chances = np.array([0.99, 0.005, 0.005])[states].prod(axis=1)
    for word in range(256):
        read = nearest_labels(plain, np.full(stuck.size, word), stuck, ones) & ~stuck | ones
        total += chances @ (read - word) ** 2 / 256
    assert total == pytest.approx(33.710, abs=5e-4)


@pytest.mark.parametrize("name", ["masks", "flags", "checked", "shuffle", "ranked", "range-masks"])
def test_a_verified_write_ends_in_time_and_never_does_worse_than_its_first_try(schemes, name):
    scheme = verified(schemes[name])
    words, stuck, ones = faulty_rows(scheme, 2000)
    left = scheme.store(words, stuck=stuck, ones=ones) & ~stuck | ones
    first = scheme.store(words) & ~stuck | ones
    assert (scheme.miss(words, left) <= scheme.miss(words, first)).all()
    assert (scheme.miss(words, left) < scheme.miss(words, first)).any()

    random = np.random.default_rng(0)
    noise = write_verified(
        scheme, words, lambda at, _: random.integers(1 << scheme.cells, size=at.size)
    )
    assert 3 < noise.accesses.max() <= scheme.most_accesses
    assert (write_verified(scheme, words, lambda _, labels: labels).accesses == 2).all()


def test_ranked_labels_leave_the_first_that_the_row_can_hold(schemes):
    scheme = schemes["ranked"]
    words, stuck, ones = faulty_rows(scheme, 300, share=1)
    read = scheme.load(scheme.store(words, stuck=stuck, ones=ones) & ~stuck | ones)
    for word, mask, bits, found in zip(words, stuck, ones, read, strict=True):
        assert found == next(scheme.decode[x] for x in scheme.rankings[word] if x & mask == bits)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"masks": ()}, "number of masks"),
        ({"masks": (0xFF,)}, "only higher bits"),
        ({"masks": (0x1FE,)}, "a mask must be"),
        ({"in_word": True}, "belong to a check"),
        ({"check": "bch", "in_word": True}, "more than the word's 8 bits"),
        ({"writes": "psychic"}, "writes must be one of"),
    ],
)
def test_bad_masks_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        Masks(**{"word": BYTE, "masks": (0xFE,)} | change)


def test_a_cross_over_matrix_cannot_score_a_writer_that_knows_stuck_cells(schemes):
    with pytest.raises(InputError, match="does not say which cells are stuck"):
        evaluate(schemes["masks"], UNIFORM, ChannelFaults(EPS.matrix(8)))
