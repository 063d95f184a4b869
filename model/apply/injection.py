"""Samples as one faulty chip would return them, for trying an application on."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.apply.damage import Damage
from memrecode.model.apply.playback import Playback
from memrecode.model.apply.whole_rows import RowFiller
from memrecode.model.families.rows.scheme import in_memory
from memrecode.model.files.formats.detect import rewriter
from memrecode.model.files.samples.conversion import is_quantized
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting, altering
from memrecode.model.files.streams.tensors import array_tensor, tensor_stream
from memrecode.model.memory.description import Memory
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.memory.resizing import resized_map
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.model.support.errors import InputError, check_type
from memrecode.model.support.files import PathLike, check_writable, replacing
from memrecode.model.support.guard import guarded
from memrecode.model.support.progress import Progress, silent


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
    memory: Memory | None = None,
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
            Neither default applies to integers that are the design's words already.
        memory: With `row_bits`, neighbouring words share a row, and a map is one of whole rows.
            The default is a row's design's own memory, or else one word in a row.

    Returns:
        A new array of the same shape and type.

    Raises:
        InputError: The samples do not fit the words, their type could not hold a faulty word,
            the faults do not fit the design, the design does not fit the memory, or a map is too
            small.

    Example:
        >>> inject(np.uint8([0, 100, 200]), CellFaults(stuck1=[1, 0, 0, 0, 0, 0, 0, 0])).tolist()
        [1, 101, 201]
    """
    check_type("faults", faults, Faults | FaultMap, "like CellFaults.stuck_at(0.01), or a FaultMap")
    check_type("memory", memory, Memory | None, "a Memory, such as Memory(row_bits=64)")
    array = np.asarray(samples)
    if array.dtype.kind not in "biufc" and array.dtype.type.__module__ != "ml_dtypes":
        raise InputError(f"samples must be whole, real or complex numbers, not {array.dtype.name}")
    options = ReadOptions(bits=bits, format=format, scale=scale, scale_per=scale_per)
    stream = tensor_stream("array", array_tensor("", array))
    if design is not None:
        check_scheme(design)
        are_words = is_quantized("samples", stream, design.word, design.origin)
        options = options.for_word(design.word, {} if are_words else design.origin)
    if not array.size:
        return array.copy()
    words = WordSequence.of("samples", stream, options)
    rates, fault_map = (CellFaults(), faults) if isinstance(faults, FaultMap) else (faults, None)
    scheme = design or Plain(word=words.conversion.word)
    scheme = in_memory(scheme, memory) if memory else scheme
    return altering(Injection(words, scheme, rates, fault_map, seed).change)(array)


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
        if fault_map and scheme.has_rows:
            assert isinstance(faults, CellFaults)
            faults, fault_map = _in_all_columns(scheme, faults, fault_map)
        self._words, self._playback = words, Playback(scheme, faults, fault_map, seed)
        self._playback.chip.check_depth(words.stream.count, scheme.lanes)
        self._filler = RowFiller(words, scheme.lanes) if scheme.has_rows else None
        self.damage = Damage(scheme.word, words.largest)

    def write(
        self, options: ReadOptions, destination: PathLike, progress: Progress = silent
    ) -> None:
        """Write the words' file again at `destination`. It was opened with `options`."""
        path, stream = self._words.path, self._words.stream
        with guarded(path):
            check_writable(destination)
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
        if self._filler:
            row, lane = divmod(first, self._playback.scheme.lanes)
            rows, _ = self._playback.read(self._filler.rows(written, first), row)
            read = rows.ravel()[lane:][: written.size].astype(written.dtype, copy=False)
            self.damage.add(written, read)
        else:
            read, places = self._playback.read(written, first)
            altered = read[places]
            self.damage.add(written[places], altered, unchanged=written.size - altered.size)
        return self._words.numbers(read, samples.dtype, first)


def _in_all_columns(
    scheme: Scheme, faults: CellFaults, fault_map: FaultMap
) -> tuple[CellFaults, FaultMap]:
    """A row takes the map's lowest columns. Redundant cells beyond it fail at its mean rates."""
    if fault_map.width < (bits := scheme.lanes * scheme.word.bits):
        raise InputError(
            f"the fault map has {fault_map.width} columns, which is too few for rows of {bits} "
            "bits; give a map of whole rows"
        )
    cells = scheme.cells
    beyond = np.arange(cells) >= fault_map.width
    stuck0, stuck1, _ = fault_map.estimates(cells).rates(cells) * beyond
    faults = replace(scheme.fitted(faults), stuck0=stuck0, stuck1=stuck1)
    return faults, resized_map(fault_map, fault_map.depth, cells)
