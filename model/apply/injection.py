"""Samples as one faulty chip would return them, for trying an application on."""

from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.apply.damage import Damage
from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.files.formats.detect import rewriter
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting, altering
from memrecode.model.files.streams.tensors import array_tensor, tensor_stream
from memrecode.model.memory.chip import Chip, Draw, Rows, uniform_draws
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, ChannelFaults, Faults
from memrecode.model.schemes.nearest import nearest_labels
from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.model.schemes.writers import verified, write_verified
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, check_type
from memrecode.model.support.files import PathLike, check_distinct, replacing
from memrecode.model.support.progress import Progress, silent

MAX_TABULATED_BITS = 16


def inject(
    samples: ArrayLike,
    faults: Faults | FaultMap,
    *,
    design: Scheme | None = None,
    seed: int = 0,
    bits: int | None = None,
    format: str | None = None,
    scale: float | None = None,
    scale_per: str | None = None,
) -> np.ndarray:
    """Pass samples through one faulty chip: write them by `design`, and read them back.

    The samples take the addresses 0, 1, 2, … in row-major order. They become words as in
    `read_samples`, and quantized floats go back through their scales.

    Args:
        samples: An array of whole, real or complex numbers. It is not changed.
        faults: The rates from which the chip is drawn, a cross-over matrix, or a map of its cells.
        design: A scheme of any kind and with any writer. The default is plain storage.
        seed: Names the chip. Under one seed, higher rates only add faults, and every design meets
            the same ones.
        bits: The width of a word. The default is the design's, or else follows from the samples.
        format: What a word's bits mean, as for `read_samples`. A design settles it too.
        scale: Multiplies each sample before it is rounded. The default is the design's scale.
        scale_per: What shares a scale, as for `read_samples`. The default is the design's choice.

    Returns:
        A new array of the same shape and type.

    Raises:
        InputError: The samples do not fit the words, their type could not hold a faulty word,
            the faults do not fit the design, or a map has too few words.

    Example:
        >>> inject(np.uint8([0, 100, 200]), CellFaults(stuck1=[1, 0, 0, 0, 0, 0, 0, 0])).tolist()
        [1, 101, 201]
    """
    check_type("faults", faults, Faults | FaultMap, "like CellFaults.stuck_at(0.01), or a FaultMap")
    array = np.asarray(samples)
    if array.dtype.kind not in "biufc" and array.dtype.type.__module__ != "ml_dtypes":
        raise InputError(f"samples must be whole, real or complex numbers, not {array.dtype.name}")
    options = ReadOptions(bits=bits, format=format, scale=scale, scale_per=scale_per)
    if design is not None:
        check_scheme(design)
        options = options.for_word(design.word, design.origin)
    if not array.size:
        return array.copy()
    stream = tensor_stream("array", array_tensor("", array))
    words = WordSequence.of("samples", stream, options)
    rates, fault_map = (CellFaults(), faults) if isinstance(faults, FaultMap) else (faults, None)
    scheme = design or plain_storage(words.conversion.word)
    return altering(Injection(words, scheme, rates, fault_map, seed).change)(array)


def plain_storage(word: WordFormat) -> Scheme:
    return baseline_design("plain", Layout.of(word))


class Injection:
    """Passes `words` through `scheme` on one chip, and counts the `damage`."""

    def __init__(
        self,
        words: WordSequence,
        scheme: Scheme,
        faults: Faults,
        fault_map: FaultMap | None = None,
        seed: int = 0,
    ) -> None:
        self._words, self._scheme, self._matrix = words, scheme, None
        if isinstance(faults, ChannelFaults):
            if scheme.writes != "blind":
                raise InputError(
                    "a cross-over matrix does not say which cells are stuck, and a "
                    f"{scheme.writes} writer depends on that; give rates per cell"
                )
            self._matrix, faults = faults.matrix(scheme.cells), CellFaults()
        self._chip = Chip(cells=scheme.cells, faults=faults, fault_map=fault_map, seed=seed)
        self._chip.check_depth(words.stream.count)
        self.damage = Damage(scheme.word, words.largest)

    def write(
        self, options: ReadOptions, destination: PathLike, progress: Progress = silent
    ) -> None:
        """Write the words' file again at `destination`. It was opened with `options`."""
        path, stream = self._words.path, self._words.stream
        check_distinct(destination, [path])
        rewrite = rewriter(path, options, destination)

        def change(samples: np.ndarray, first: int) -> np.ndarray:
            progress("Injecting faults", self.damage.count / stream.count)
            return self.change(samples, first)

        suffix = Path(destination).suffix.lower()
        with replacing(destination) as file:
            rewrite(
                Rewriting(
                    path=path,
                    options=options,
                    stream=stream,
                    change=change,
                    file=file,
                    suffix=suffix,
                )
            )
            self._words.stream.check_count(self._words.path, self._words.seen)

    def change(self, samples: np.ndarray, first: int) -> np.ndarray:
        """What is read for `samples`, which lie at the addresses from `first` on."""
        conversion, held = self._words.conversion, self._words.stream.word
        if not self.damage.count:
            conversion.check_restorable(self._words.path, samples.dtype, held)
        written = self._words.words(samples, first)
        if self._matrix is not None:
            read = self._through_matrix(self._matrix, written.astype(np.int64), first)
            self.damage.add(written, read)
            return self._words.numbers(read, samples.dtype, first)
        places, returned = self._faulty_rows(written, first)
        read = written.copy() if self._is_lossless else self._without_faults(written)
        read[places] = returned
        if self._is_lossless:
            self.damage.add(written[places], returned, unchanged=written.size - places.size)
        else:
            self.damage.add(written, read)
        return self._words.numbers(read, samples.dtype, first)

    def _faulty_rows(self, written: np.ndarray, first: int) -> tuple[Ints, Ints]:
        """The places of the rows that meet any fault, and the words that these return."""
        chip, scheme = self._chip, self._scheme
        places, stuck, ones = chip.stuck(first, written.size)
        flips = first_flips = np.zeros_like(places)
        if has_flips := np.any(chip.faults.flip):
            reads = (Draw.READ, Draw.FIRST_READ_BACK)[: 1 + bool(verified(scheme))]
            found = [Rows(places, stuck), Rows(places, ones)]
            found += [chip.flips(draw, first, written.size) for draw in reads]
            is_faulty = np.zeros(written.size, bool)
            for rows in found:
                is_faulty[rows.places] = True
            places = np.flatnonzero(is_faulty)
            stuck, ones, flips, first_flips = (found[at].at(places) for at in (0, 1, 2, -1))
        words, addresses, attempts = written[places].astype(np.int64), places + first, count()
        seen = stuck if scheme.writes == "blind" else stuck & ~chip.late(addresses)

        def read_back(rows: Ints, labels: Ints) -> Ints:
            if has_flips:
                attempt = next(attempts)
                labels = labels ^ (
                    chip.retry_flips(attempt, addresses[rows]) if attempt else first_flips
                )
            return labels & ~seen[rows] | ones[rows] & seen[rows]

        if verifying := verified(scheme):
            labels = write_verified(verifying, words, read_back).cells
        elif scheme.writes == "mapped":
            labels = nearest_labels(scheme, words, seen, ones & seen)
        else:
            labels = scheme.label_of(words)
        return places, scheme.word_of((labels ^ flips) & ~stuck | ones)

    def _through_matrix(self, matrix: np.ndarray, words: Ints, first: int) -> Ints:
        draws = uniform_draws(self._chip.seed, Draw.READ, first + np.arange(words.size))
        # With each row's number added to its running sums, one search serves all rows.
        size, labels = len(matrix), self._scheme.label_of(words)
        edges = np.minimum(np.cumsum(matrix, axis=1), 1) + np.arange(size)[:, None]
        read = np.searchsorted(edges.ravel(), labels + draws, side="right") - size * labels
        return self._scheme.word_of(read.clip(0, size - 1))

    @cached_property
    def _is_lossless(self) -> bool:
        """A design for LLRs is called lossless even if it alters the word that none of them is."""
        return self._scheme.lossless and not self._scheme.llr

    def _without_faults(self, written: np.ndarray) -> np.ndarray:
        if self._scheme.word.bits > MAX_TABULATED_BITS:
            return self._in_sound_rows(written.astype(np.int64)).astype(written.dtype)
        return self._sound_table.astype(written.dtype).take(written)

    @cached_property
    def _sound_table(self) -> Ints:
        return self._in_sound_rows(np.arange(1 << self._scheme.word.bits))

    def _in_sound_rows(self, words: Ints) -> Ints:
        if verifying := verified(self._scheme):
            return verifying.word_of(write_verified(verifying, words, lambda _, held: held).cells)
        return self._scheme.word_of(self._scheme.label_of(words))
