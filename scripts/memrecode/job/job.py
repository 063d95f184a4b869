"""What is to be stored, under which faults and at what cost, and how hard to search."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.layout import Layout, check_covers_llr
from memrecode.model.data.source import Source
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.family import TableOptions
from memrecode.model.families.tables.optimize import check_search, optimize
from memrecode.model.files.samples.samples import Samples
from memrecode.model.memory.description import MAX_DEPTH, Memory
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import Faults
from memrecode.model.memory.voltage_curve import VoltageCurve
from memrecode.model.receiver.costs.llr import MutualInformation, RepetitionErrorRate
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.receiver.mappings.optimize import optimize_llr
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.cores import job_count
from memrecode.model.support.progress import Progress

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
    """`faults` are for a word of `cells` cells.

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

    @property
    def name(self) -> str:
        if self.samples:
            return Path(self.samples.path).name
        return f"{self.source.word.bits}-bit {'LLRs' if self.source.llr else 'words'}"

    @property
    def setting(self) -> Setting:
        return Setting(self.source, self.faults, self.cells, self.cost, self.fault_map)

    def source_for(self, design: Design) -> Source:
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
            options=(tables,),
            reference=tables.reference(setting),
        )

    def sized(self, memory: Memory) -> Memory:
        """`memory` with as many words as the fault map has, if there is one and they fit."""
        if not self.fault_map:
            return memory
        depth = self.fault_map.depth
        fits = depth <= MAX_DEPTH and depth % memory.lanes == 0
        return replace(memory, depth=depth) if fits else memory


def usual_eps(curve: VoltageCurve | None) -> float:
    """The share of stuck cells to design for if none is given."""
    if not curve:
        return _USUAL_EPS
    return min(_USUAL_EPS, float(f"{curve.rates[0] * _SHARE_OF_CURVE:.1g}"))
