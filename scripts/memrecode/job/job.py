"""What is to be stored, under which faults and at what cost, and how hard to search."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.layout import Layout, check_covers_llr
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.families.rows.family import RepairOptions
from memrecode.model.families.rows.scheme import check_spare_rows
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.family import TableOptions
from memrecode.model.families.tables.optimize import check_search, optimize
from memrecode.model.files.samples.samples import Samples
from memrecode.model.memory.description import MAX_DEPTH, Memory, lane_count, row_count, settled
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.memory.resizing import in_lanes
from memrecode.model.memory.voltage_curve import VoltageCurve
from memrecode.model.receiver.costs.llr import MutualInformation, RepetitionErrorRate
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.receiver.mappings.optimize import optimize_llr
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.cores import job_count
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.progress import Progress

MAX_EXACT_BITS = 12
_USUAL_EPS = 0.01
_SHARE_OF_CURVE = 0.1
"""Of a curve's highest rate. The rest is room for a scheme to show how much lower it goes."""


@dataclass(frozen=True, kw_only=True)
class Search:
    """The arguments of `optimize` that shape the search. The last three serve every family."""

    table_bits: int | None = None
    label_bits: int | None = None
    readback: str | None = None
    effort: float = 1.0
    seed: int = 0
    jobs: int | None = None

    def cells(self, source: Source) -> int:
        """The size of the stored word that given faults are meant for."""
        layout = Layout.of(source.word, self.table_bits, self.label_bits)
        if source.llr:
            check_covers_llr(layout)
        return layout.cells


@dataclass(frozen=True, kw_only=True)
class Job:
    """`faults` are for a word of `cells` cells. With `row_bits`, the fault map is one of rows.

    LLRs have no `samples`, and go to a decoder of `code`. With several `snrs_db` or a δ that is
    still to be chosen, `source` is the middle SNR's until the tables settle it.
    """

    source: Source
    samples: Samples | None
    faults: Faults
    fault_map: FaultMap | None
    cost: Cost
    cells: int
    code: ConvolutionalCode = UMTS_HALF_RATE
    snrs_db: tuple[float, ...] = ()
    choose_delta: bool = False
    memory: Memory = field(default_factory=Memory)
    exact: bool = False
    spare_rows: int = 0
    """The most that a scheme may have."""

    def __post_init__(self) -> None:
        check_spare_rows(self.spare_rows, self.memory)

    @property
    def name(self) -> str:
        if self.samples:
            return Path(self.samples.path).name
        return f"{self.source.word.bits}-bit {'LLRs' if self.source.llr else 'words'}"

    @property
    def setting(self) -> Setting:
        return Setting(
            self.source, self.faults, self.cells, self.cost, self.fault_map, self.memory, self.exact
        )

    def source_for(self, design: Scheme) -> Source:
        """The data as `design` meets it: for LLRs, at the design's own SNR and δ."""
        return Source.from_llr(design.llr) if design.llr else self.source

    def tables(self, search: Search, progress: Progress) -> Design:
        """The recoding tables alone."""
        options: dict[str, Any] = vars(search) | {"progress": progress}
        options["readback"] = search.readback or "lossless"
        if not (self.source.llr and self.snrs_db):
            return optimize(self.source, self.faults, self.cost, **options)
        del options["table_bits"]  # An LLR's tables cover the whole word.
        given = self.snrs_db, self.source.llr.quantizer, self.faults, self.cost
        return optimize_llr(*given, choose_delta=self.choose_delta, **options)

    def fitting(self, search: Search, progress: Progress) -> Fitting:
        """What the families search on."""
        tables = TableOptions(search.table_bits, search.label_bits, search.readback or "lossless")
        check_search(self.source, self.cost, tables.readback, search.effort, search.seed)
        if self.memory.row_bits and not isinstance(self.faults, CellFaults):
            raise InputError(
                "a cross-over matrix says nothing of a row's cells; give rates per cell"
            )
        setting = self.setting
        if self.choose_delta or len(self.snrs_db) > 1:
            found = self.tables(search, progress)
            tables = replace(tables, found=found)
            setting = replace(setting, source=self.source_for(found))
        return Fitting(
            setting,
            self.samples,
            effort=float(search.effort),
            seed=int(search.seed),
            jobs=job_count(search.jobs),
            progress=progress,
            error_rate=UnionBound(self.code) if self.source.llr else None,
            # These two stand for links of their own.
            by_error_rate=not isinstance(self.cost, MutualInformation | RepetitionErrorRate),
            options=(tables, RepairOptions(int(self.spare_rows))),
            reference=tables.reference(setting),
        )


def any_words(bits: int) -> Source:
    """The data of an exact memory for which no samples are given."""
    word = WordFormat(bits, "unsigned")
    return Source(word, np.arange(1 << bits), np.ones(1 << bits), {"kind": "uniform"})


def sized(memory: Memory, word: WordFormat, fault_map: FaultMap | None) -> Memory:
    """A memory whose size is not given takes that of the fault map, where that fits."""
    if fault_map and not (memory.rows or memory.depth) and fault_map.depth <= MAX_DEPTH:
        if memory.row_bits:
            memory = replace(memory, rows=fault_map.depth)
        elif fault_map.depth % memory.lanes == 0:
            memory = replace(memory, depth=fault_map.depth)
    rows = row_count(memory, word)
    if (
        fault_map
        and memory.row_bits
        and (fault_map.width < memory.row_bits or fault_map.depth < rows)
    ):
        raise InputError(
            f"the fault map has {fault_map.depth:,} rows of {fault_map.width} cells, which is too "
            f"small for a memory of {rows:,} rows of {memory.row_bits} bits; give the map of whole "
            f"rows, or another {parameter('row_bits')} or {parameter('rows')}"
        )
    # No scheme across a row takes more redundant cells than SECDED on each byte, or BCH on one.
    if (
        fault_map
        and memory.row_bits
        and not memory.macro
        and fault_map.width - memory.row_bits > max(16, memory.row_bits * 5 // 8)
    ):
        raise InputError(
            f"the fault map has rows of {fault_map.width} cells, and rows of {memory.row_bits} "
            f"bits would leave many out; give the memory's own {parameter('row_bits')}"
        )
    return settled(memory, word) if memory.row_bits else memory


def word_rates(fault_map: FaultMap, memory: Memory, word: WordFormat, cells: int) -> CellFaults:
    """The rates of a stored word's cells. All lanes of a map of rows count towards them."""
    if memory.row_bits:
        fault_map = in_lanes(fault_map, lane_count(memory, word), word.bits)
    return fault_map.estimates(cells)


def usual_eps(curve: VoltageCurve | None) -> float:
    """The share of stuck cells to design for if none is given."""
    if not curve:
        return _USUAL_EPS
    return min(_USUAL_EPS, float(f"{curve.rates[0] * _SHARE_OF_CURVE:.1g}"))
