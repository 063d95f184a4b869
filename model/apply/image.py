"""The cells to load into one chip, for contents such as weights that are prepared in software."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from memrecode.model.apply.damage import Damage
from memrecode.model.apply.playback import MAX_TABULATED_BITS
from memrecode.model.files.formats.detect import image_writer
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.format import Image
from memrecode.model.memory.chip import Chip
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.schemes.nearest import nearest_labels
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.files import PathLike, check_writable, csv_text, replacing, write_file
from memrecode.model.support.guard import guarded
from memrecode.model.support.progress import Progress, silent


class ImageErrors(NamedTuple):
    """What the chip returns of the `image`, and of the same words in `plain` storage."""

    image: Damage
    plain: Damage


def scales_path(destination: PathLike) -> Path:
    """Where the scales of an image go, without which its words mean nothing."""
    return Path(f"{destination}.scales.csv")


def write_image(
    words: WordSequence,
    scheme: Scheme,
    fault_map: FaultMap | None,
    destination: PathLike,
    progress: Progress = silent,
) -> ImageErrors:
    """Write each word as the label that reads back nearest, in the format of the file's ending.

    The scales of scaled samples are written beside it.

    Raises:
        InputError: If the map has other columns than the scheme, or fewer words than there are.
    """
    with guarded(words.path):
        check_writable(destination)
        if words.conversion.is_scaled:
            check_writable(scales_path(destination))
    write, depth, word = image_writer(destination), words.depth, scheme.word
    chip = Chip(cells=scheme.cells, fault_map=fault_map)
    chip.check_depth(depth)
    errors = ImageErrors(Damage(word, words.largest), Damage(word, words.largest))
    table = scheme.label_of(np.arange(1 << word.bits)) if word.bits <= MAX_TABULATED_BITS else None

    def labels() -> Iterator[Ints]:
        for narrow, first, is_sample in words.placed():
            progress("Writing the image", first / depth)
            written = narrow.astype(np.int64)
            cells = scheme.label_of(written).copy() if table is None else table.take(written)
            places, stuck, ones = chip.stuck(first, written.size)
            cells[places] = nearest_labels(scheme, written[places], stuck, ones)
            count, samples = written.size, slice(None) if is_sample is None else is_sample
            if is_sample is not None:
                count, met = int(is_sample.sum()), is_sample[places]
                places, stuck, ones = places[met], stuck[met], ones[met]
            faulty, sound = written[places], count - places.size
            returned = scheme.word_of(cells[places] & ~stuck | ones)
            if scheme.lossless and not scheme.llr:
                errors.image.add(faulty, returned, unchanged=sound)
            else:
                read = scheme.word_of(cells).copy()
                read[places] = returned
                errors.image.add(written[samples], read[samples])
            errors.plain.add(faulty, (faulty & ~stuck | ones) % (1 << word.bits), unchanged=sound)
            yield cells

    with replacing(destination) as file:
        write(Image(labels(), scheme.cells, depth), file)
        if words.conversion.is_scaled:
            write_file(scales_path(destination), csv_text(words.scale_rows()))
    return errors
