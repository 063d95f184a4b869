"""A bounded piece of a picture or a sound, for people to look at or hear."""

import math
from dataclasses import dataclass

import numpy as np

from memrecode.model.files.samples.conversion import Conversion
from memrecode.model.files.streams.stream import Stream
from memrecode.model.support.arrays import Ints

_MAX_SIDE = 768
_MAX_SECONDS = 10


@dataclass(frozen=True, eq=False)
class ImagePreview:
    """`words` by row, column and, for colour, channel: every `stride`-th pixel each way."""

    words: Ints
    stride: int
    columns: int
    """The width of the whole picture."""


@dataclass(frozen=True, eq=False)
class AudioPreview:
    """`words` by frame and channel, from the start, at `rate` frames a second."""

    words: Ints
    rate: int


def make_preview(stream: Stream, conversion: Conversion) -> ImagePreview | AudioPreview | None:
    if stream.pixels is not None:
        stride = math.ceil(max(stream.pixels.shape[:2]) / _MAX_SIDE)
        words = conversion.apply(stream.pixels[::stride, ::stride]).words
        return ImagePreview(words, stride, stream.pixels.shape[1])
    if stream.rate is not None:
        frames = np.reshape(next(stream.chunks()), (-1, stream.channels))
        words = conversion.apply(frames[: _MAX_SECONDS * stream.rate]).words
        return AudioPreview(words, stream.rate)
    return None
