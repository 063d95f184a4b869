"""The data, faults and cost on which all schemes are measured."""

from dataclasses import dataclass, field, replace

import numpy as np

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.layout import DEFAULT_TABLE_BITS
from memrecode.model.costs.structure import is_zero_without_faults
from memrecode.model.data.source import Source
from memrecode.model.memory.description import Memory
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.memory.resizing import fitted, resized, resized_map
from memrecode.model.schemes.error import Estimate, estimate
from memrecode.model.schemes.outcomes import PRECISE, check_blind
from memrecode.model.schemes.scheme import Scheme


@dataclass(frozen=True, eq=False)
class Setting:
    """`faults` are those of a stored word of `cells` cells, estimated from `fault_map` if any.

    In a `memory` with `row_bits`, that map is one of whole rows. If the contents must be `exact`,
    the source is uniform, and a chip is good only if any contents read back unchanged.
    """

    source: Source
    faults: Faults
    cells: int
    cost: Cost
    fault_map: FaultMap | None = None
    memory: Memory = field(default_factory=Memory)
    exact: bool = False

    @property
    def has_rates(self) -> bool:
        """False for a cross-over matrix, which says nothing of further cells or of stuck ones."""
        return isinstance(self.faults, CellFaults)

    @property
    def has_stuck_cells(self) -> bool:
        return self.has_rates and self.stuck_share > 0

    @property
    def stuck_share(self) -> float:
        return float(self.rates_for(self.cells).rates(self.cells)[:2].sum(axis=0).mean())

    @property
    def is_zero_without_faults(self) -> bool:
        return is_zero_without_faults(self.cost)

    def rates_for(self, cells: int) -> CellFaults:
        """The faults of a wider or narrower word. Columns that nothing is known of get the mean."""
        assert isinstance(self.faults, CellFaults)
        word_map = None if self.memory.row_bits else self.fault_map
        return resized(fitted(self.faults, self.source.word.bits, self.cells), cells, word_map)

    def rates_of(self, scheme: Scheme) -> CellFaults:
        """For all of its cells. A row has those of the map's columns, or a word's in each lane."""
        if not scheme.has_rows:
            return self.rates_for(scheme.cells)
        if not self.has_rates:
            check_blind(scheme)
        cells = scheme.cells if self.cells == scheme.cells else scheme.pieces.widths[0]
        faults = scheme.fitted(self.rates_for(cells))
        if not (self.fault_map and self.memory.row_bits):
            return faults
        mapped = self.fault_map.estimates(scheme.cells)
        return replace(faults, stuck0=mapped.stuck0, stuck1=mapped.stuck1)

    def faults_of(self, scheme: Scheme) -> Faults:
        return self.rates_of(scheme) if self.has_rates or scheme.has_rows else self.faults

    def chip_of(self, scheme: Scheme) -> tuple[Faults, FaultMap | None]:
        """The very chip of the map, if there is one, and the faults that the map leaves open.

        Those are flips, and the stuck cells of columns that it does not have.
        """
        if not self.fault_map:
            return self.faults_of(scheme), None
        faults, beyond = self.rates_of(scheme), np.arange(scheme.cells) >= self.fault_map.width
        stuck0, stuck1, _ = faults.rates(scheme.cells) * beyond
        fault_map = resized_map(self.fault_map, self.fault_map.depth, scheme.cells)
        return replace(faults, stuck0=stuck0, stuck1=stuck1), fault_map

    def faults_for(self, cells: int) -> Faults:
        return self.rates_for(cells) if self.has_rates else self.faults

    def estimate(
        self,
        scheme: Scheme,
        *,
        source: Source | None = None,
        faults: Faults | None = None,
        samples: int = PRECISE,
    ) -> Estimate:
        """The cost of `scheme`, with `source` and `faults` in place of the setting's if given."""
        faults = faults or self.faults_of(scheme)
        return estimate(scheme, source or self.source, faults, self.cost, samples)


def thinned(source: Source, count: int) -> Source:
    """About `count` words that stand for `source`: one drawn from each equal share of it.

    Shares are also cut where the top bits change, since tables give the worst labels to rare words.
    """
    if source.words.size <= count:
        return source
    ends = np.cumsum(source.probabilities)[:-1]
    upper = source.words >> max(source.word.bits - DEFAULT_TABLE_BITS, 0)
    cuts = np.union1d(np.linspace(0, 1, count + 1), ends[np.diff(upper) > 0])
    shares = np.diff(cuts)
    places = np.searchsorted(
        ends, cuts[:-1] + shares * np.random.default_rng(0).random(shares.size)
    )
    return replace(source, words=source.words[places], probabilities=shares)


def faulty_share(faults: CellFaults, cells: int) -> float:
    """The share of cells that are stuck, or that flip in one read."""
    stuck0, stuck1, flip = faults.rates(cells)
    return float(np.mean(stuck0 + stuck1 + (1 - stuck0 - stuck1) * flip))
