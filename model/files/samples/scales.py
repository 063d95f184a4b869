"""A scale for each tensor or each channel, as deployed networks have."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from memrecode.model.files.streams.stream import Stream, Tensor, in_numpy_type
from memrecode.model.support.arrays import Floats
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

MAX_SCALES = 1 << 23


@dataclass(frozen=True, eq=False)
class _Channels:
    """A tensor that starts at sample `first`. Runs of `run` samples take `scales` in turn."""

    first: int
    run: int
    scales: Floats

    def of(self, first: int, count: int) -> np.ndarray:
        """The channel of each of these samples."""
        return (np.arange(count) + (first - self.first)) // self.run % self.scales.size


@dataclass(frozen=True, eq=False)
class Scales:
    """The scales of a stream's tensors, in their order."""

    tensors: tuple[_Channels, ...]

    @property
    def count(self) -> int:
        return sum(tensor.scales.size for tensor in self.tensors)

    def of(self, first: int, count: int) -> float | Floats:
        """For `count` samples of one tensor, from the stream's sample number `first` on."""
        tensor = self.tensor_at(first)
        if tensor.scales.size == 1:
            return float(tensor.scales[0])
        return tensor.scales[tensor.of(first, count)]

    def tensor_at(self, sample: int) -> _Channels:
        return self.tensors[bisect_right(self.tensors, sample, key=lambda each: each.first) - 1]


def fit_scales(path: PathLike, stream: Stream, scale_per: str, largest: float) -> Scales:
    """The scales that take the greatest magnitude of each tensor or channel to `largest`."""
    if not stream.tensors:
        raise InputError(
            f"{path} holds no arrays to scale apart; give {parameter('scale_per', 'file')}"
        )
    scales = Scales(tuple(_unscaled(path, stream, scale_per)))
    # Until the last step, the arrays hold each channel's greatest magnitude.
    for chunk, first in stream.placed_chunks(path):
        tensor = scales.tensor_at(first)
        magnitudes = np.abs(in_numpy_type(chunk).astype(np.float64))
        if tensor.scales.size == 1:
            tensor.scales[0] = max(tensor.scales[0], magnitudes.max())
        else:
            np.maximum.at(tensor.scales, tensor.of(first, chunk.size), magnitudes)
    # Faults in a channel of zeros count as in the quietest other one, and not as at scale 1.
    quietest = min(t.scales[t.scales > 0].min(initial=np.inf) for t in scales.tensors)
    for tensor in scales.tensors:
        peaks = np.where(tensor.scales > 0, tensor.scales, quietest if quietest < np.inf else 1)
        with np.errstate(over="ignore"):
            tensor.scales[:] = np.minimum(largest / peaks, np.finfo(float).max)
    return scales


def _unscaled(path: PathLike, stream: Stream, scale_per: str) -> Iterator[_Channels]:
    total = 0
    for tensor, first in stream.placed_tensors():
        if not tensor.count:
            continue
        channels, run = _channels(tensor, scale_per)
        if (total := total + channels) > MAX_SCALES:
            raise InputError(
                f"{path} has over {MAX_SCALES:,} channels; give {parameter('scale_per', 'tensor')}"
            )
        yield _Channels(first, run * tensor.parts, np.zeros(channels))


def _channels(tensor: Tensor, scale_per: str) -> tuple[int, int]:
    """How many channels it has, and how many of one channel's numbers follow each other."""
    if scale_per == "tensor" or len(tensor.shape) < 2:
        return 1, tensor.count
    is_first_axis = scale_per == "channel"
    channels = tensor.shape[0 if is_first_axis else -1]
    is_slowest = is_first_axis != tensor.column_major
    return channels, tensor.count // channels if is_slowest else 1
