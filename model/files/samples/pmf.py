"""A distribution given as rows of a value and its weight."""

import re

import numpy as np

from memrecode.model.data.source import Source
from memrecode.model.files.samples.conversion import choose_conversion, measure
from memrecode.model.files.samples.histogram import MAX_DISTINCT_WORDS
from memrecode.model.files.samples.matrix import read_grid
from memrecode.model.files.samples.samples import PMF, Samples, quantization_notes
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.stream import Stream, chunks_of
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

_WEIGHT_NAME = re.compile(r"(weights?|counts?|prob\w*|freq\w*|pmf|p)\b.*", re.IGNORECASE)
_VALUE_NAME = re.compile(r"(values?|samples?|levels?|words?|x)\b.*", re.IGNORECASE)


def read_pmf(
    path: PathLike,
    *,
    bits: int | None = None,
    format: str | None = None,
    scale: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Samples:
    r"""Read a probability mass function: rows of a value and its count or probability.

    The values become words as the samples of `read_samples` do.

    Args:
        path: A text or NumPy file of two columns. A header may put the weights first.
        bits: The width of a word, from 2 to 32. The default is the fewest bits that fit whole
            values, and 8 for others.
        format: What a word's bits mean, as for `read_samples`.
        scale: Multiplies each value before it is rounded and clipped to the word.
        encoding: The encoding of text, such as "cp1251".
        decimal: The decimal mark of text: "point" or "comma".

    Returns:
        The histogram of the words, with what was assumed. No part of it is held out.

    Raises:
        InputError: The file does not have two columns of numbers, a weight is negative, all
            weights are 0, or the values do not fit the word.

    Example:
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     _ = Path(folder, "pmf.csv").write_text("value,count\n0,30\n5,10\n")
        ...     samples = read_pmf(Path(folder, "pmf.csv"), bits=4)
        >>> samples.source.words.tolist(), samples.source.probabilities.tolist()
        ([0, 5], [0.75, 0.25])
    """
    settings = ReadOptions(
        bits=bits, format=format, scale=scale, encoding=encoding, decimal=decimal
    )
    grid, names = read_grid(path, settings.text)
    if grid.shape[1] == 3 and names and not names[0]:
        grid, names = grid[:, 1:], names[1:]  # the row numbers that pandas and R write
    if grid.shape[1] != 2:
        raise InputError(
            f"{path} needs two columns of numbers, value and weight, but has {grid.shape[1]}"
        )
    if len(grid) > MAX_DISTINCT_WORDS:
        raise InputError(f"{path} has {len(grid):,} rows; the limit is {MAX_DISTINCT_WORDS:,}")
    values, weights = grid.T[::-1] if _is_weight_first(names) else grid.T
    if weights.min() < 0:
        raise InputError(
            f"{path}: the value {values[weights.argmin()]:g} has the negative weight "
            f"{weights.min():g}; each row must be a value and then a weight of 0 or more"
        )
    if not weights.any():
        raise InputError(f"{path}: every weight is 0; one must be above 0")
    stream = Stream(kind=PMF, count=values.size, chunks=chunks_of(values))
    extent = measure(path, stream.chunks())
    conversion = choose_conversion(path, stream, extent, settings)
    words, clipped_places, _, errors = conversion.apply(values)
    shares, source = weights / weights.max(), Source(conversion.word, words, weights)
    with np.errstate(over="ignore", invalid="ignore"):
        error = 0.0 if errors is None else float(np.average(errors**2, weights=shares))
    return Samples(
        source=source,
        path=str(path),
        type=stream.kind,
        count=stream.count,
        low=extent.low,
        high=extent.high,
        scale=conversion.scale,
        clipped=float(np.sum(shares[clipped_places]) / shares.sum()),
        quantization_error=error,
        notes=conversion.notes + quantization_notes(source, error),
    )


def _is_weight_first(names: list[str]) -> bool:
    if not names or _WEIGHT_NAME.fullmatch(names[1]) or _VALUE_NAME.fullmatch(names[0]):
        return False
    return bool(_WEIGHT_NAME.fullmatch(names[0]) or _VALUE_NAME.fullmatch(names[1]))
