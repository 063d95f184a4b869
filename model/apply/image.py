"""The cells to load into one chip, for contents such as weights that are prepared in software."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from memrecode.model.apply.damage import Damage
from memrecode.model.apply.playback import MAX_TABULATED_BITS, chip_of
from memrecode.model.apply.whole_rows import padding, placed_rows
from memrecode.model.families.rows.repaired_chip import RepairedChip
from memrecode.model.families.rows.scheme import Row, in_memory
from memrecode.model.files.formats.detect import image_writer
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.format import Image
from memrecode.model.memory.chip import StuckRows
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.resizing import resized_map
from memrecode.model.schemes.nearest import nearest_labels
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike, check_writable, csv_text, replacing, write_file
from memrecode.model.support.guard import guarded
from memrecode.model.support.progress import Progress, silent

_ROWS_AT_ONCE = 1 << 16


class ImageErrors(NamedTuple):
    """What the chip returns of the `image`, and of the same words in `plain` storage."""

    image: Damage
    plain: Damage


def scales_path(destination: PathLike) -> Path:
    """Where the scales of an image go, without which its words mean nothing."""
    return Path(f"{destination}.scales.csv")


def image_depth(words: WordSequence, scheme: Scheme, fault_map: FaultMap | None) -> int:
    """The number of entries. With a map, they reach to the last of any spare rows."""
    depth = -(-words.depth // scheme.lanes)
    if not (isinstance(scheme, Row) and scheme.spare_rows):
        return depth
    if depth > (rows := scheme.memory.rows or 0):
        raise InputError(
            f"{words.depth:,} words take {depth:,} rows, but the memory has {rows:,}, and its "
            f"spare rows lie above those; give fewer samples, or another {parameter('rows')}"
        )
    return rows + scheme.spare_rows if fault_map else depth


def write_image(
    words: WordSequence,
    scheme: Scheme,
    fault_map: FaultMap | None,
    destination: PathLike,
    progress: Progress = silent,
) -> ImageErrors:
    """Write each word as the label that reads back nearest, in the format of the file's ending.

    A row's scheme has an entry for each row. The scales of scaled samples are written beside it.

    Raises:
        InputError: If the map has other columns than the scheme, or fewer words than there are.
    """
    with guarded(words.path):
        check_writable(destination)
        if words.conversion.is_scaled:
            check_writable(scales_path(destination))
    write, word, lanes = image_writer(destination), scheme.word, scheme.lanes
    plain: Scheme = Plain(word=word)
    plain = in_memory(plain, scheme.memory) if isinstance(scheme, Row) else plain
    chip, depth = chip_of(scheme, CellFaults(), fault_map), image_depth(words, scheme, fault_map)
    chip.check_depth(words.depth, lanes)
    plain_map = fault_map and resized_map(fault_map, fault_map.depth, plain.cells)
    plain_chip = chip_of(plain, CellFaults(), plain_map)
    errors = ImageErrors(Damage(word, words.largest), Damage(word, words.largest))
    is_tabulated = word.bits <= MAX_TABULATED_BITS and not scheme.has_rows
    table = scheme.label_of(np.arange(1 << word.bits)) if is_tabulated else None

    def labels() -> Iterator[Ints]:
        for narrow, first, is_sample in placed_rows(words, lanes):
            progress("Writing the image", first / depth)
            written = narrow.astype(np.int64).reshape((-1, lanes) if scheme.has_rows else -1)
            cells = scheme.label_of(written).copy() if table is None else table.take(written)
            places, stuck, ones = faulty = chip.stuck(first, len(written))
            cells[places] = _mapped_labels(scheme, written[places], stuck, ones)
            is_sample = np.ones(narrow.size, bool) if is_sample is None else is_sample
            is_sample = is_sample.reshape(written.shape)
            _count(errors.image, scheme, written, is_sample, faulty, cells[places], cells)
            faulty = plain_chip.stuck(first, len(written))
            _count(
                errors.plain,
                plain,
                written,
                is_sample,
                faulty,
                plain.label_of(written[faulty.places]),
            )
            yield cells

    entries = labels()
    if fault_map and isinstance(chip, RepairedChip):
        entries = _with_spare_rows(chip, entries)
    with replacing(destination) as file:
        write(
            Image(
                map(chip.pieces.packed, entries) if chip.pieces else entries, scheme.cells, depth
            ),
            file,
        )
        if words.conversion.is_scaled:
            write_file(scales_path(destination), csv_text(words.scale_rows()))
    return errors


def _with_spare_rows(chip: RepairedChip, labels: Iterator[Ints]) -> Iterator[Ints]:
    """The `labels`, zeros up to the memory's end, and the spares with their rows' labels."""
    row, first = chip.row, 0
    rows, zeros = row.memory.rows or 0, padding(row.word, row.lanes).astype(np.int64)[None]
    spares = row.label_of(zeros).repeat(row.spare_rows, axis=0)

    def unwritten() -> Iterator[Ints]:
        for start in range(first, rows, _ROWS_AT_ONCE):
            words = zeros.repeat(min(_ROWS_AT_ONCE, rows - start), axis=0)
            cells, (places, stuck, ones) = row.label_of(words), chip.stuck(start, len(words))
            cells[places] = _mapped_labels(row, words[places], stuck, ones)
            yield cells

    for cells in chain(labels, unwritten()):
        physical = chip.physical(first + np.arange(len(cells)))
        spares[physical[physical >= rows] - rows] = cells[physical >= rows]
        first += len(cells)
        yield cells
    yield spares


def _mapped_labels(scheme: Scheme, words: Ints, stuck: Ints, ones: Ints) -> Ints:
    """What a mapped writer stores, whichever writer the scheme names. A code leaves no choice."""
    if not isinstance(scheme, Row):
        return nearest_labels(scheme, words, stuck, ones)
    labels = scheme.label_of(words)
    if scheme.row_masks:
        return scheme.row_masks.write_mapped(labels, stuck, ones)
    if not scheme.code:
        at = np.nonzero(stuck)
        labels[at] = nearest_labels(scheme.inner, words[at], stuck[at], ones[at])
    return labels


def _count(
    damage: Damage,
    scheme: Scheme,
    written: Ints,
    is_sample: Bools,
    faulty: StuckRows,
    labels: Ints,
    all_labels: Ints | None = None,
) -> None:
    """The `faulty` rows hold `labels`. A lossy scheme also needs `all_labels`."""
    places, stuck, ones = faulty
    returned = scheme.word_of((labels & ~stuck) | ones)
    if all_labels is None or (scheme.lossless and not scheme.llr):
        met = is_sample[places]
        sound = int(np.count_nonzero(is_sample) - np.count_nonzero(met))
        damage.add(written[places][met], returned[met], unchanged=sound)
    else:
        read = scheme.word_of(all_labels).copy()
        read[places] = returned
        damage.add(written[is_sample], read[is_sample])
