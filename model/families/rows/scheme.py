"""The scheme of a whole row."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.data.words import WordFormat, bit_patterns, check_word
from memrecode.model.families.ecc.block_codes import CODES, BlockCode, check_count
from memrecode.model.families.ecc.dropping import Dropping
from memrecode.model.families.ecc.scheme import top_mask
from memrecode.model.families.rows.code import RowCode
from memrecode.model.families.rows.latency import decoder_latency, port_latency
from memrecode.model.families.rows.march import sound_clocks
from memrecode.model.families.rows.masks import RowMasks
from memrecode.model.families.rows.remaining import remaining, severity_chances
from memrecode.model.families.rows.repair import severities
from memrecode.model.memory.description import Memory, lane_count, settled
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.faulty_memory import MAX_CELLS
from memrecode.model.memory.macros import Macro
from memrecode.model.memory.pieces import Pieces
from memrecode.model.memory.resizing import fitted
from memrecode.model.schemes.interface import Cover, Flips, Remaining
from memrecode.model.schemes.plain import Plain
from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.model.schemes.writers import ReadBack, Written, verified, write_verified
from memrecode.model.support.arrays import Bools, Floats, Ints
from memrecode.model.support.errors import (
    InputError,
    check_choice,
    check_integer,
    check_type,
    parameter,
)

ROW_CODES = ("hamming", "secded", "bch")
MAX_ROW_CELLS = 1024
MAX_SPARE_ROWS = 256
_MAX_COVERED_CELLS = 512
_MAX_MASKED_LANE = 32


@dataclass(frozen=True, kw_only=True)
class Row(Scheme):
    """The scheme of the kind "row": words side by side in lanes, under a code, masks or both.

    `cells` counts a whole row: the lanes from lane 0 up, then any flags, then any redundant checks.
    `store` takes an array whose last axis holds a row's words. A row's label may be too wide for an
    integer, so it has a last axis too, with each lane's cells and then the redundant ones.

    Args:
        word: The format of the words.
        memory: The memory that it is for, which must have `row_bits`.
        inner: The scheme of each word in its lane. Under a code or masks it must be blind. The
            default is plain storage.
        code: "hamming", "secded", "bch", which corrects two errors, or None.
        protected: How many of each lane's top cells the code covers. The default is all.
        codewords: The number of codewords in a row, each over neighbouring lanes.
        in_row: Whether the checks take the lanes' lowest bits, which then read as their mid-point,
            in place of redundant cells.
        rounded: Whether integers are first rounded to the bits that stay. The others read as 0.
        flag_cells: The number of flags of masks across the row, up to as many as SECDED has checks.
            A code then lies around the whole masked row.
        spare_rows: The number of rows beyond the memory's own, which a self-test puts in place of
            those that the other layers cannot save.
        writes: For masks, "verified", the default, or "mapped". Otherwise, that of `inner`.
        llr, cost, baselines, origin: As for any `Scheme`.

    Raises:
        InputError: If the layers do not fit the row or each other.

    Example:
        >>> row = Row(word=WordFormat(8), memory=Memory(row_bits=32), code="secded")
        >>> label = row.store([1, 2, 3, 4])
        >>> row.cells, row.load(label ^ [0, 0x80, 0, 0, 0]).tolist()
        (39, [1, 2, 3, 4])
    """

    kind = "row"
    has_rows = True
    file_version = 3

    word: WordFormat
    memory: Memory
    inner: Scheme = None  # type: ignore[assignment]
    code: str | None = None
    protected: int = 0
    codewords: int = 1
    in_row: bool = False
    rounded: bool = False
    flag_cells: int = 0
    spare_rows: int = 0
    writes: str = ""

    def __post_init__(self) -> None:
        check_word(self.word)
        check_type("memory", self.memory, Memory, "a Memory, such as Memory(row_bits=64)")
        if self.memory.row_bits is None:
            raise InputError(f"a row's scheme needs a memory with {parameter('row_bits')}")
        check_scheme(inner := Plain(word=self.word) if self.inner is None else self.inner)
        if inner.has_rows or inner.word != self.word:
            raise InputError(f"the inner scheme must be one for single {self.word} words")
        filled = {
            "memory": settled(self.memory, self.word),
            "inner": replace(inner, llr=self.llr, cost=None, baselines={}, origin={}),
            "protected": self.protected or inner.cells * bool(self.code),
            "writes": self.writes or ("verified" if self.flag_cells else inner.writes),
        }
        for name, value in filled.items():
            object.__setattr__(self, name, value)
        self._check_layers()
        super().__post_init__()

    def _check_layers(self) -> None:
        inner, width = self.inner, self.lanes * self.inner.cells
        if (self.code or self.flag_cells) and (
            inner.writes != "blind" or width > _MAX_COVERED_CELLS
        ):
            raise InputError(
                f"a code or masks need blind lanes of {_MAX_COVERED_CELLS} cells at most in all"
            )
        check_integer(
            "flag_cells", self.flag_cells, 0, check_count("secded", min(width, _MAX_COVERED_CELLS))
        )
        check_integer("protected", self.protected, 0, inner.cells)
        check_spare_rows(self.spare_rows, self.memory)
        check_integer("codewords", self.codewords, 1, self.lanes)
        check_choice(
            "writes", self.writes, ("verified", "mapped") if self.flag_cells else (inner.writes,)
        )
        is_partial = self.in_row or self.codewords > 1 or self.protected not in (0, inner.cells)
        if self.code is not None:
            check_choice("a row's code", self.code, ROW_CODES)
        elif is_partial or self.protected:
            raise InputError("protected, codewords and in_row belong to a code, and none is named")
        if self.flag_cells and (is_partial or inner.cells > _MAX_MASKED_LANE):
            raise InputError(
                f"masks need lanes of up to {_MAX_MASKED_LANE} cells, and a code around them is "
                "one codeword over them all, with redundant checks"
            )
        if self.lanes % self.codewords:
            raise InputError(f"{self.lanes} lanes cannot be cut into {self.codewords} codewords")
        if self.in_row and not isinstance(getattr(inner, "inner", inner), Plain):
            raise InputError("checks can take the lowest bits only of words that are stored plain")
        if self.rounded and not (self.in_row and self.word.is_integer):
            raise InputError("only an in-row code on integers can be rounded")
        if (checks := self._check_bits + self.flag_cells) > MAX_CELLS or self.cells > MAX_ROW_CELLS:
            raise InputError(
                f"a row may have {MAX_ROW_CELLS:,} cells and {MAX_CELLS} checks at most, not "
                f"{self.cells:,} and {checks}"
            )

    def __str__(self) -> str:
        if spares := self.spare_rows:
            return f"{self.unrepaired}, with {spares} spare row{'s' * (spares > 1)}"
        layers = [f"{self.flag_cells} flag{'s' * (self.flag_cells > 1)}"] * bool(self.flag_cells)
        if self.code:
            text = f"{'in-row ' * self.in_row}{CODES[self.code]}"
            top = f"{self.protected} bits" if self.protected > 1 else "bit"
            text += f" on the top {top}" * (self.protected < self.inner.cells)
            layers.append(text + f" in {self.codewords} codewords" * (self.codewords > 1))
        if not layers:
            return f"{self.inner}, in {self.lanes} lane{'s' * (self.lanes > 1)}"
        lanes = "" if isinstance(self.inner, Plain) else f" of {self.inner}"
        return f"{' and '.join(layers)} across {self.memory.row_bits}-bit rows{lanes}"

    @cached_property
    def lanes(self) -> int:
        return lane_count(self.memory, self.word)

    @cached_property
    def pieces(self) -> Pieces:
        redundant = self.flag_cells + self._check_bits * (not self.in_row)
        return Pieces((*[self.inner.cells] * self.lanes, redundant))

    @property
    def cells(self) -> int:
        """The number of cells that a row takes."""
        return self.pieces.cells

    @property
    def lossless(self) -> bool:
        return self.inner.lossless and not self.in_row

    @property
    def protected_bits(self) -> int:
        return min(self.protected, self.word.bits) or self.inner.protected_bits

    @property
    def has_layer(self) -> bool:
        """Whether anything lies across the lanes."""
        return bool(self.code or self.flag_cells)

    @property
    def _lane_scheme(self) -> Scheme | None:
        return None if self.has_layer else self.inner

    @cached_property
    def cover(self) -> Cover | None:
        if not self.has_layer:
            return None
        codewords = np.full(self.cells, -1)
        if code := self.row_code:
            codewords[code.placement[:, [*code.block.syndromes]]] = np.c_[: self.codewords]
        columns = self.row_masks.columns if self.row_masks else ()
        return Cover(tuple(codewords.tolist()), code.block.corrects if code else 0, columns)

    @property
    def spares(self) -> int:
        return self.spare_rows

    @cached_property
    def unrepaired(self) -> Self:
        return replace(self, spare_rows=0, cost=None, origin={})

    def severities(self, stuck: Ints) -> Ints:
        return severities(self, stuck)

    def severity_chances(self, faults: CellFaults) -> Floats:
        return severity_chances(self.unrepaired, faults)[0]

    def after_repair(self, faults: CellFaults) -> Remaining | None:
        if not self.spare_rows:
            return None
        assert self.memory.rows
        return remaining(self.unrepaired, self.memory.rows, self.spare_rows, faults)

    @property
    def has_self_test(self) -> bool:
        return self.memory.self_test or self.spare_rows > 0

    @property
    def test_clocks(self) -> int:
        """The clocks of the self-test and its clear on a sound chip, or 0 if there is none."""
        write = 2 + self.try_latency if self.writes == "verified" else 1
        return sound_clocks(self.memory, self.spare_rows, write) * self.has_self_test

    @property
    def decoder_latency(self) -> int:
        return decoder_latency(self.memory, self.row_code.block.corrects if self.row_code else 0)

    @property
    def try_latency(self) -> int:
        """The clocks from reading a verified writer's try back to judging it.

        Measuring a lane's miss and rating it are too long for one clock between registers.
        """
        rates = self.memory.registers == "both" and not self.flag_cells
        return port_latency(self.memory) + self.decoder_latency + rates

    @property
    def macro(self) -> Macro | None:
        return self.memory.macro if isinstance(self.memory.macro, Macro) else None

    @property
    def spares_in_registers(self) -> bool:
        """Whether the spare rows are registers, since the macros have too few rows left over."""
        return bool(self.macro and self.spare_rows > -(self.memory.rows or 0) % self.macro.rows)

    @property
    def unit_bits(self) -> int:
        """The data bits that can be written without knowing any others."""
        if self.has_layer:
            return self.lanes * self.word.bits // self.codewords
        if not isinstance(self.inner, Plain):
            return self.word.bits
        # Plain bits merge under a macro's coarse mask. Other units are padded to it, by `Tiling`.
        grain, bits = self.macro.grain if self.macro else 1, self.lanes * self.word.bits
        return bits if bits % grain else grain

    @property
    def merges(self) -> bool:
        """Whether the memory's smallest write is a read-modify-write."""
        return bool((self.memory.write_bits or 0) % self.unit_bits)

    @property
    def has_second_port(self) -> bool:
        return self.memory.ports == "1rw1r"

    @property
    def reads_first(self) -> bool:
        """Whether the smallest write begins with a read: to merge, or for the second port.

        That port must answer for the whole row, which the macro cannot while a part is written.
        """
        is_partial = self.memory.write_bits != self.memory.row_bits
        return self.merges or (self.has_second_port and is_partial)

    def partial_write_accesses(self, whole: float) -> float:
        """The mean accesses of the memory's smallest write, given those of a whole row's.

        A merge adds a read. The rare accesses that keep a row uncorrectable are left out. For
        verified lanes this is an upper bound, since only the written ones can ask for a retry.
        """
        return whole + self.reads_first

    @cached_property
    def _block(self) -> BlockCode | None:
        if not self.code:
            return None
        lanes, step = self.lanes // self.codewords, self.inner.cells
        width = lanes * step + self.flag_cells
        covered = sum(top_mask(step, self.protected) << (lane * step) for lane in range(lanes))
        covered |= top_mask(width, self.flag_cells)
        return BlockCode(
            self.code, covered, width, self.in_row, self.rounded, lanes, inverting=True
        )

    @property
    def _check_bits(self) -> int:
        return self._block.check_bits * self.codewords if self._block else 0

    @cached_property
    def row_code(self) -> RowCode | None:
        return RowCode(self._block, self.codewords, self.pieces) if self._block else None

    @cached_property
    def row_masks(self) -> RowMasks | None:
        return RowMasks(self.flag_cells, self.pieces, self.row_code) if self.flag_cells else None

    @cached_property
    def droppings(self) -> list[Dropping]:
        """For each lane."""
        dropped = self._block.dropped * self.codewords if self._block else (0,) * self.lanes
        return [Dropping(self.word, bits, self.rounded) for bits in dropped]

    def store(self, words: ArrayLike, *, stuck: ArrayLike = 0, ones: ArrayLike = 0) -> Ints:
        words = bit_patterns("words", words, 1 << self.word.bits)
        if words.shape[-1:] != (self.lanes,):
            raise InputError(f"words need a last axis of {self.lanes}, not the shape {words.shape}")
        stuck, ones = (self._labels("stuck cells", each) for each in (stuck, ones))
        shape = np.broadcast_shapes(words.shape[:-1], stuck.shape[:-1], ones.shape[:-1])
        flat = (
            np.broadcast_to(each, (*shape, each.shape[-1])).reshape(-1, each.shape[-1])
            for each in (words, stuck, ones & stuck)
        )
        return self.write_rows(next(flat), next(flat), next(flat))[0].reshape(
            *shape, self.lanes + 1
        )

    def load(self, cells: ArrayLike) -> Ints:
        return self.word_of(self._labels("cells", cells))

    def flags(self, cells: ArrayLike) -> dict[str, Bools]:
        lanes, corrected, failed = self.lanes_of(self._labels("cells", cells))
        if inner := self.inner.flags(lanes):
            corrected = corrected | inner["corrected"].any(axis=-1)
            failed = failed | inner["uncorrectable"].any(axis=-1)
        return {"corrected": corrected & ~failed, "uncorrectable": failed}

    def _labels(self, name: str, given: ArrayLike) -> Ints:
        labels = bit_patterns(name, given, 1 << MAX_CELLS)
        if not labels.ndim and not labels:
            return np.zeros(self.lanes + 1, np.int64)
        if labels.shape[-1:] != (self.lanes + 1,) or (labels & ~self.pieces.full).any():
            raise InputError(
                f"{name} need a last axis with {self.lanes} lanes of {self.inner.cells} cells, "
                f"and then {self.pieces.widths[-1]} redundant cells"
            )
        return labels

    def label_of(self, words: Ints) -> Ints:
        return self.covered(self.inner.label_of(words))

    def covered(self, lanes: Ints) -> Ints:
        """The row's label for the inner scheme's labels."""
        labels = _with_no_redundant_cell(lanes)
        for lane, dropping in enumerate(self.droppings if self.rounded else ()):
            labels[..., lane] = dropping.kept(labels[..., lane])
        return self.row_code.encode(labels) if self.row_code else labels

    def word_of(self, cells: Ints) -> Ints:
        return self.inner.word_of(self.lanes_of(cells)[0])

    def lanes_of(self, labels: Ints) -> tuple[Ints, Bools, Bools]:
        """The inner scheme's labels, and where the code corrected or failed."""
        corrected = failed = np.zeros(labels.shape[:-1], bool)
        if self.row_code:
            labels, corrected, failed = self.row_code.decode(labels)
        for lane, dropping in enumerate(self.droppings):
            if dropping.overflow is not None:
                labels[..., lane] = dropping.finite(labels[..., lane])
        labels = self.row_masks.unmasked(labels) if self.row_masks else labels
        return labels[..., :-1], corrected, failed

    def write_rows(
        self, words: Ints, stuck: Ints, ones: Ints, flips: Flips | None = None
    ) -> tuple[Ints, Ints | None]:
        if self.writes == "blind":
            return self.label_of(words), None
        if self.writes == "verified":
            attempts = count()

            def read_back(rows: Ints, labels: Ints) -> Ints:
                flipped = labels ^ flips(next(attempts), rows) if flips else labels
                return (flipped & ~stuck[rows]) | ones[rows]

            written = self.write_verified(words, read_back)
            return written.cells, written.accesses
        if self.row_masks:
            return self.row_masks.write_mapped(self.label_of(words), stuck, ones), None
        labels, _ = self.inner.write_rows(
            words.ravel(), stuck[:, :-1].ravel(), ones[:, :-1].ravel()
        )
        return _with_no_redundant_cell(labels.reshape(words.shape)), None

    def write_verified(self, words: Ints, read_back: ReadBack) -> Written:
        """Write a flat array of rows, access for access as the wrapper's Verilog does.

        Lanes that each have a verified writer try in step. One that is done gets its best label
        with the others' next try, so only those that end last can need a further write.
        """
        if self.row_masks:
            return self.row_masks.write_verified(self.label_of(words), read_back)
        inner, best = verified(self.inner), np.zeros(words.shape, np.int64)
        assert inner

        def read_lanes(places: Ints, labels: Ints) -> Ints:
            rows, at = np.unique(places // self.lanes, return_inverse=True)
            tried = _with_no_redundant_cell(best[rows])
            tried[at, places % self.lanes] = labels
            return read_back(rows, tried)[at, places % self.lanes]

        lanes = write_verified(inner, words.ravel(), read_lanes, best.reshape(-1))
        tries, rewritten, inexact = (each.reshape(words.shape) for each in lanes[1:])
        most = tries.max(axis=1)
        rewrites = (rewritten & (tries == most[:, None])).any(axis=1)
        return Written(
            _with_no_redundant_cell(best),
            most,
            np.asarray(rewrites),
            np.asarray(inexact.any(axis=1)),
        )

    @property
    def most_accesses(self) -> int:
        if self.row_masks:
            return 2 * self.row_masks.tries if self.writes == "verified" else 1
        return self.inner.most_accesses

    def fitted(self, faults: CellFaults) -> CellFaults:
        """Rates for the columns of one word serve every lane."""
        if faults.columns and faults.columns <= self.inner.cells:
            lane = self.inner.fitted(faults).rates(self.inner.cells)
            stuck0, stuck1, flip = np.tile(lane, self.lanes)
            faults = replace(faults, stuck0=stuck0, stuck1=stuck1, flip=flip)
        return fitted(faults, self.lanes * self.word.bits, self.cells)

    def check_stored(self) -> None:
        self.inner.check_stored()


def check_spare_rows(count: int, memory: Memory) -> None:
    check_integer(parameter("spare_rows"), count, 0, MAX_SPARE_ROWS)
    if count and not memory.row_bits:
        raise InputError(
            f"{parameter('spare_rows')} needs {parameter('row_bits')}, which may be the width of "
            "a single word"
        )


def in_memory(scheme: Scheme, memory: Memory) -> Scheme:
    """`scheme` for `memory`: a word's scheme goes into each lane of a row, if it has `row_bits`."""
    if isinstance(scheme, Row):
        if memory.row_bits != scheme.memory.row_bits and scheme.has_layer:
            raise InputError(
                f"the design is for rows of {scheme.memory.row_bits} bits, not of "
                f"{memory.row_bits or scheme.word.bits}; compare again for this memory"
            )
        return replace(scheme, memory=memory)
    if memory.row_bits is None:
        return scheme
    return Row(
        word=scheme.word,
        memory=memory,
        inner=scheme,
        llr=scheme.llr,
        cost=scheme.cost,
        baselines=scheme.baselines,
        origin=scheme.origin,
    )


def _with_no_redundant_cell(lanes: Ints) -> Ints:
    labels = np.zeros((*lanes.shape[:-1], lanes.shape[-1] + 1), np.int64)
    labels[..., :-1] = lanes
    return labels
