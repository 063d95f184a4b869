"""A user's samples as the words to write to a tester's memory."""

import numpy as np

from model.arrays import Ints
from model.errors import InputError
from model.files import PathLike
from model.sources.conversion import choose_conversion, measure
from model.sources.formats.detect import open_stream
from model.sources.options import ReadOptions

MAX_WORDS = 1 << 22


def read_words(path: PathLike, options: ReadOptions) -> Ints:
    """All the samples in a file that `read_samples` takes, in order, and shaped like an image's."""
    stream = open_stream(path, options)
    if stream.count > MAX_WORDS:
        raise InputError(
            f"{path} has {stream.count:,} samples; a serial line is too slow for more than "
            f"{MAX_WORDS:,}, so use a part of it"
        )
    conversion = choose_conversion(path, stream, measure(path, stream.chunks()), options)
    words = np.concatenate([conversion.apply(chunk)[0] for chunk in stream.chunks()])
    if stream.pixels is not None and stream.pixels.size == words.size:
        return words.reshape(stream.pixels.shape)
    return words
