"""The ways to store a word, and the data, faults and cost on which they are all measured."""

from dataclasses import dataclass, replace

import numpy as np

from model.costs.cost import Cost
from model.costs.evaluate import evaluate
from model.design.design import Design
from model.design.layout import DEFAULT_TABLE_BITS
from model.ecc.error import secded_cost
from model.ecc.secded import Secded
from model.faults.channels import CellFaults, Faults
from model.faults.fault_map import FaultMap
from model.sources.source import Source

Storage = Design | Secded

# The exact cost of SECDED takes time for each distinct word, and more where they share few bits.
SAMPLED_SECDED_WORDS = 1 << 11
_SPARSE_BITS = 16
_MAX_SPARSE_WORDS = 1 << 13


@dataclass(frozen=True)
class Scheme:
    """`name` is the key in files, and `title` is for people."""

    name: str
    title: str
    storage: Storage

    @property
    def cells(self) -> int:
        return self.storage.cells if isinstance(self.storage, Secded) else self.storage.layout.cells

    @property
    def protected_bits(self) -> int:
        """How many of the word's top bits an ECC covers."""
        return self.storage.protected if isinstance(self.storage, Secded) else 0


@dataclass(frozen=True, eq=False)
class Setting:
    """`faults` are those of a stored word of `cells` cells, estimated from `fault_map` if any."""

    source: Source
    faults: Faults
    cells: int
    cost: Cost
    fault_map: FaultMap | None = None

    @property
    def secded_is_exact(self) -> bool:
        """False where the data has so many wide words that evenly spread ones stand for them."""
        return self.source.word.bits <= _SPARSE_BITS or self.source.words.size <= _MAX_SPARSE_WORDS

    def rates_for(self, cells: int) -> CellFaults:
        """The faults of a wider or narrower word. Columns that nothing is known of get the mean."""
        assert isinstance(self.faults, CellFaults)
        known = self.faults.rates(self.cells)
        added = known.mean(axis=1, keepdims=True).repeat(max(cells - self.cells, 0), axis=1)
        if self.fault_map:
            added[:2] = self.fault_map.estimates(cells).rates(cells)[:2, self.cells :]
        stuck0, stuck1, flip = np.hstack([known[:, :cells], added])
        return CellFaults(stuck0=stuck0, stuck1=stuck1, flip=flip)

    def error(self, scheme: Scheme, faults: CellFaults | None = None) -> float:
        """The cost of `scheme`, under `faults` in place of the setting's if they are given."""
        if faults is None and isinstance(self.faults, CellFaults):
            faults = self.rates_for(scheme.cells)
        if isinstance(scheme.storage, Design):
            return evaluate(scheme.storage, self.source, faults or self.faults, self.cost)
        assert faults is not None
        source = self.source if self.secded_is_exact else thinned(self.source, SAMPLED_SECDED_WORDS)
        return secded_cost(scheme.storage, source, faults, self.cost)


def thinned(source: Source, count: int) -> Source:
    """About `count` words that stand for `source`: one drawn from each equal share of it.

    Shares are also cut where the top bits change, since tables give the worst labels to rare words.
    """
    if source.words.size <= count:
        return source
    ends = np.cumsum(source.probabilities)[:-1]
    tops = source.words >> max(source.word.bits - DEFAULT_TABLE_BITS, 0)
    cuts = np.union1d(np.linspace(0, 1, count + 1), ends[np.diff(tops) > 0])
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
    return CellFaults(stuck0=stuck0 / excess, stuck1=stuck1 / excess, flip=flips)


def faulty_share(faults: CellFaults, cells: int) -> float:
    """The share of cells that are stuck, or that flip in one read."""
    stuck0, stuck1, flip = faults.rates(cells)
    return float(np.mean(stuck0 + stuck1 + (1 - stuck0 - stuck1) * flip))


def resized_map(fault_map: FaultMap, depth: int, width: int) -> FaultMap:
    """The map's lowest addresses and columns. Any that are added have no faults."""
    address, bit, _ = fault_map.cells.T
    inside = fault_map.cells[(address < depth) & (bit < width)]
    return replace(fault_map, depth=depth, width=width, cells=inside)
