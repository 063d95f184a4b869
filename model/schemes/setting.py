"""The data, faults and cost on which all schemes are measured."""

from dataclasses import dataclass, replace

import numpy as np

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.layout import DEFAULT_TABLE_BITS
from memrecode.model.costs.outliers import FloatError
from memrecode.model.costs.structure import distance_power
from memrecode.model.data.source import Source
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.schemes.error import Estimate, estimate
from memrecode.model.schemes.outcomes import PRECISE
from memrecode.model.schemes.scheme import Scheme


@dataclass(frozen=True, eq=False)
class Setting:
    """`faults` are those of a stored word of `cells` cells, estimated from `fault_map` if any."""

    source: Source
    faults: Faults
    cells: int
    cost: Cost
    fault_map: FaultMap | None = None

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
        return distance_power(self.cost) is not None or isinstance(self.cost, FloatError)

    def rates_for(self, cells: int) -> CellFaults:
        """The faults of a wider or narrower word. Columns that nothing is known of get the mean."""
        assert isinstance(self.faults, CellFaults)
        if not self.faults.columns:
            return self.faults
        known = self.faults.rates(self.cells)
        added = known.mean(axis=1, keepdims=True).repeat(max(cells - self.cells, 0), axis=1)
        if self.fault_map:
            added[:2] = self.fault_map.estimates(cells).rates(cells)[:2, self.cells :]
        stuck0, stuck1, flip = np.hstack([known[:, :cells], added])
        return replace(self.faults, stuck0=stuck0, stuck1=stuck1, flip=flip)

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
        faults = faults or self.faults_for(scheme.cells)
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


def scaled(faults: CellFaults, cells: int, *, stuck: float, flip: float) -> CellFaults:
    """`faults` times these factors, up to where a column is wholly stuck or wholly random."""
    stuck0, stuck1, flips = faults.rates(cells) * [[stuck], [stuck], [1]]
    excess = np.maximum(stuck0 + stuck1, 1)
    flips = np.minimum(flips * flip, np.maximum(flips, 0.5))
    return replace(faults, stuck0=stuck0 / excess, stuck1=stuck1 / excess, flip=flips)


def faulty_share(faults: CellFaults, cells: int) -> float:
    """The share of cells that are stuck, or that flip in one read."""
    stuck0, stuck1, flip = faults.rates(cells)
    return float(np.mean(stuck0 + stuck1 + (1 - stuck0 - stuck1) * flip))


def resized_map(fault_map: FaultMap, depth: int, width: int) -> FaultMap:
    """The map's lowest addresses and columns. Any that are added have no faults."""
    address, bit, _ = fault_map.cells.T
    inside = fault_map.cells[(address < depth) & (bit < width)]
    return replace(fault_map, depth=depth, width=width, cells=inside)
