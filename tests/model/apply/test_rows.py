"""Whole rows on the software chip, against a simulation that takes one row at a time."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import memrecode as mr
from memrecode import CellFaults, FaultMap, InputError, Memory, Plain, Row, WordFormat, inject
from memrecode.model.apply.image import write_image
from memrecode.model.apply.injection import Injection
from memrecode.model.apply.playback import chip_of
from memrecode.model.costs.outliers import FloatError
from memrecode.model.costs.structure import word_loss
from memrecode.model.data.words import float_format, nearest_words
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.memory.chip import Draw
from memrecode.model.schemes.error import estimate
from memrecode.model.schemes.outcomes import ROUGH

BYTE = WordFormat(8, "unsigned")
MIXED = CellFaults(stuck0=0.015, stuck1=0.01, flip=0.005, late=0.2)
BYTES = np.random.default_rng(0).integers(256, size=403, dtype=np.uint8)

# The inner scheme's name or else the word, the lanes, and the layers.
ROWS = {
    "plain": ("plain", 28, {}),
    "verified-lanes": ("masks", 5, {}),
    "mapped-lanes": ("mapped", 4, {}),
    "shuffled-lanes": ("shuffle", 6, {}),
    "lossy-lanes": ("range", 5, {}),
    "secded": (BYTE, 16, {"code": "secded"}),
    "hamming-tops": (WordFormat(12), 6, {"code": "hamming", "protected": 5, "codewords": 2}),
    "bch-of-tables": ("tables", 5, {"code": "bch"}),
    "in-row": (WordFormat(8), 16, {"code": "bch", "protected": 4, "in_row": True}),
    "rounded": (BYTE, 6, {"code": "secded", "protected": 3, "in_row": True, "rounded": True}),
    "floats": (WordFormat(32, "float32"), 3, {"code": "hamming", "protected": 9, "in_row": True}),
    "masks": (WordFormat(5, "offset"), 13, {"flag_cells": 4}),
    "mapped-masks": (BYTE, 8, {"flag_cells": 8, "writes": "mapped"}),
    "checked-masks": (BYTE, 8, {"flag_cells": 3, "code": "secded"}),
}


@pytest.fixture(params=ROWS)
def row(request, schemes):
    inner, lanes, layers = ROWS[request.param]
    inner = schemes[inner] if isinstance(inner, str) else Plain(word=inner)
    memory = Memory(row_bits=lanes * inner.word.bits)
    return Row(word=inner.word, memory=memory, inner=inner, **layers)


def data_for(word, count):
    """Samples in a type that holds every word, and their words."""
    noise = np.random.default_rng(1).choice(np.linspace(-1, 1, 61), count)
    if floats := float_format(word):
        return word.values(words := nearest_words(word, noise)).astype(floats.dtype), words
    words = nearest_words(word, word.minimum + (noise + 1) / 2 * (word.maximum - word.minimum))
    return word.values(words), words


def words_of(word, samples):
    words = word.words(samples) if word.is_integer else samples.view(f"u{samples.itemsize}")
    return words.astype(np.int64)


def in_rows(row, words):
    zeros = row.word.words(np.zeros(-words.size % row.lanes, np.int64))
    return np.append(words, zeros).reshape(-1, row.lanes)


def random_map(depth, width, rate=0.03):
    random = np.random.default_rng(2)
    cells = np.argwhere(random.random((depth, width)) < rate)
    cells = np.column_stack([cells, random.integers(2, size=len(cells))])
    return FaultMap(depth=depth, width=width, cells=cells)


def mapped_masks(row, fault_map):
    stuck, ones = [0] * fault_map.depth, [0] * fault_map.depth
    for address, bit, value in fault_map.cells.tolist():
        stuck[address] |= 1 << bit
        ones[address] |= value << bit
    return row.pieces.split(stuck), row.pieces.split(ones)


def one_row(row, chip, words, address):
    def label(cells):
        return row.pieces.split([sum(1 << cell for cell in set(cells.tolist()))])

    def flips(attempt, _):
        if attempt:
            return chip.retry_flips(attempt, np.array([address]))
        return label(chip.flipped_cells(Draw.FIRST_READ_BACK, address, 1))

    marked = chip.stuck_cells(address, 1)
    stuck, ones = label(marked >> 1), label(marked[marked % 2 == 1] >> 1)
    seen = stuck & ~chip.late(np.array([address])) if row.writes != "blind" else stuck
    written, _ = row.write_rows(words[None], seen, ones & seen, flips)
    return row.load(((written ^ label(chip.flipped_cells(Draw.READ, address, 1))) & ~stuck) | ones)


def test_a_chip_returns_what_one_row_at_a_time_does_in_any_pieces(row, monkeypatch):
    samples, words = data_for(row.word, 30 * row.lanes - 2)
    chip = chip_of(row, MIXED, seed=7)
    expected = np.ravel([one_row(row, chip, own, at) for at, own in enumerate(in_rows(row, words))])
    assert (expected[:-2] != words).any()
    for chunk in (1000, 23):
        for module in ("rewriting", "stream"):
            monkeypatch.setattr(f"memrecode.model.files.streams.{module}.CHUNK", chunk)
        read = inject(samples, MIXED, design=row, seed=7)
        assert words_of(row.word, read).tolist() == expected[:-2].tolist()


def test_a_mapped_chip_returns_what_store_and_load_do(row):
    samples, words = data_for(row.word, 200 * row.lanes - 1)
    stuck, ones = mapped_masks(row, fault_map := random_map(200, row.cells))
    expected = row.load((row.store(in_rows(row, words), stuck=stuck, ones=ones) & ~stuck) | ones)
    read = inject(samples, fault_map, design=row)
    assert words_of(row.word, read).tolist() == expected.ravel()[:-1].tolist()


def sequence_of(path, **options):
    options = ReadOptions(**options)
    return WordSequence.of(path, open_stream(path, options), options), options


def test_an_image_has_the_errors_that_a_mapped_writer_has_in_inject(row, tmp_path, monkeypatch):
    if not row.word.is_integer:
        row = replace(row, word=BYTE, inner=None, protected=0, code=None, in_row=False)
    monkeypatch.setattr("memrecode.model.files.formats.npy.CHUNK", 101)
    samples, words = data_for(row.word, 60 * row.lanes - 1)
    np.save(path := tmp_path / "x.npy", samples)
    fault_map = random_map(60, row.cells)
    sequence, _ = sequence_of(path, bits=row.word.bits, format=row.word.format)
    errors = write_image(sequence, row, fault_map, tmp_path / "x.hex")
    labels = row.pieces.split(int(line, 16) for line in (tmp_path / "x.hex").read_text().split())
    stuck, ones = mapped_masks(row, fault_map)
    read = row.word.values(row.load((labels & ~stuck) | ones).ravel()[:-1])
    plain = inject(samples, fault_map, design=Plain(word=row.word), memory=row.memory)
    for damage, values in ((errors.image, read), (errors.plain, plain)):
        assert (damage.count, damage.changed) == (words.size, np.count_nonzero(values != samples))
        assert damage.mse == pytest.approx(np.mean((values - samples) ** 2.0))
    mapped = replace(row, writes="mapped") if row.flag_cells else row
    injected = inject(samples, fault_map, design=mapped)
    if mapped.has_layer or mapped.writes == "mapped":
        assert np.array_equal(injected, read)
    else:
        assert (abs(read - samples) <= abs(injected - samples)).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32, np.complex64])
def test_rows_run_across_tensors_in_whatever_order_the_file_has_them(dtype, tmp_path):
    sizes = {"d": 40, "b": 0, "a": 37, "e": 90, "c": 2}
    tensors = {name: BYTES[size:][:size].astype(dtype) for name, size in sizes.items()}
    np.savez(path := tmp_path / "x.npz", **tensors)
    words, options = sequence_of(path, tensor="*")
    word, faults = words.conversion.word, CellFaults.stuck_at(0.05)
    row = Row(word=word, memory=Memory(row_bits=7 * word.bits), flag_cells=5)
    (injection := Injection(words, row, faults)).write(options, tmp_path / "y.npz")
    written, read = (
        np.concatenate([each[name] for name in sorted(sizes)])
        for each in (tensors, np.load(tmp_path / "y.npz"))
    )
    assert np.array_equal(read, inject(written, faults, design=row)) and injection.damage.changed


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.uint16, np.int16])
def test_many_changed_words_are_counted_exactly(dtype, tmp_path):
    np.save(path := tmp_path / "x.npy", samples := BYTES[:400].view(dtype))
    words, options = sequence_of(path)
    injection = Injection(words, Plain(word=words.conversion.word), CellFaults.stuck_at(0.9))
    injection.write(options, tmp_path / "y.npy")
    assert injection.damage.squares == ((np.load(tmp_path / "y.npy") - 1.0 * samples) ** 2).sum()


def test_a_memory_puts_plain_words_side_by_side():
    fault_map = FaultMap(depth=2, width=40, cells=[[0, 31, 1], [1, 8, 1], [1, 39, 1]])
    read = inject(np.zeros(7, np.uint8), fault_map, memory=Memory(row_bits=32))
    assert read.tolist() == [0, 0, 0, 128, 0, 1, 0]


def test_checks_beyond_a_map_fail_at_its_mean_rate():
    row = Row(word=BYTE, memory=Memory(row_bits=32), code="secded")
    # One cell in each row is wrong, which the code corrects unless a check is wrong too.
    fault_map = FaultMap(depth=4000, width=32, cells=[[at, at % 32, 1] for at in range(4000)])
    read = inject(np.zeros(16_000, np.uint8), fault_map, design=row)
    zeros = 7 - int(row.store([0] * 4)[-1]).bit_count()
    assert read.reshape(-1, 4).any(axis=1).mean() == pytest.approx(1 - (31 / 32) ** zeros, rel=0.2)


SECDED = Row(word=BYTE, memory=Memory(row_bits=64), code="secded")


@pytest.mark.parametrize(
    ("faults", "memory", "message"),
    [
        (random_map(60, 32), None, "32 columns, which is too few for rows of 64 bits"),
        (random_map(50, 72), None, "50 rows of 8 words, which is too few for 403 samples"),
        (MIXED, Memory(row_bits=128), "for rows of 64 bits, not of 128"),
        (MIXED, 64, "memory must be a Memory"),
        (mr.ChannelFaults(np.eye(256)), None, "says nothing of a row's cells"),
    ],
)
def test_what_does_not_fit_the_memory_is_refused(faults, memory, message):
    with pytest.raises(InputError, match=message):
        inject(BYTES, faults, design=SECDED, memory=memory)


def test_an_image_keeps_the_gaps_between_addresses(tmp_path):
    Path(path := tmp_path / "x.hex").write_text("01 02 @5 03 @d 04\n")
    row = Row(word=BYTE, memory=Memory(row_bits=32))
    fault_map = FaultMap(depth=4, width=32, cells=[[1, 15, 1], [2, 0, 1], [3, 31, 1]])
    words, _ = sequence_of(path, bits=8, format="unsigned")
    write_image(words, row, replace(fault_map, cells=[]), tmp_path / "y.hex")
    assert (tmp_path / "y.hex").read_text() == "00000201\n00000300\n00000000\n00000400\n"
    errors = write_image(words, row, fault_map, tmp_path / "y.hex")
    assert (errors.plain.count, errors.plain.changed, errors.plain.squares) == (4, 1, 128**2)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize("block", ["Ram", "FaultyRam", "Deinterleaver", "Combiner", "Receiver"])
def test_blocks_for_single_words_refuse_a_row(block):
    code = [mr.UMTS_HALF_RATE] * (block == "Receiver")
    with pytest.raises(InputError, match="takes a design for single words, but this one is for"):
        getattr(mr, block)(SECDED, *code, depth=64)


@pytest.mark.parametrize(
    "faults", [CellFaults.stuck_at(0.06), replace(MIXED, stuck1=0.03)], ids=["stuck", "mixed"]
)
def test_the_error_is_the_predicted_one(row, faults):
    samples, words = data_for(row.word, 10_000 * row.lanes)
    source = mr.Source(row.word, words, np.ones(words.size))
    # These costs have light tails, so that a few thousand rows pin their means.
    cost = mr.MeanAbsoluteError() if row.word.is_integer else FloatError.of(source).inlier_error
    read = words_of(row.word, inject(samples, faults, design=row, seed=1))
    losses = word_loss(source, cost)(words, read).reshape(-1, row.lanes).mean(axis=1)
    predicted = estimate(row, source, faults, cost, ROUGH)
    if predicted.relative_margin > 0.15:
        predicted = estimate(row, source, faults, cost)
    spread = 4 * losses.std() / np.sqrt(losses.size) + 2 * predicted.margin
    assert abs(losses.mean() - predicted.value) <= spread < predicted.value


def test_evaluate_takes_rates_for_each_column_of_a_memory():
    zeros, faults = mr.Source.from_values(BYTE, [0]), CellFaults(stuck1=np.eye(32)[26])
    assert mr.evaluate(Plain(word=BYTE), zeros, faults, memory=Memory(row_bits=32)) == 4**2 / 4
    with pytest.raises(InputError, match="for rows of 64 bits, not of 32"):
        mr.evaluate(SECDED, zeros, faults, memory=Memory(row_bits=32))
