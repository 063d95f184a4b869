"""Whether a chip's faults lie closer together than chance would put them."""

import math
from dataclasses import dataclass

import numpy as np

from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.support.arrays import Floats, Ints

_MAX_BLOCKS = 1024
_TRIALS = 999
_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Finding:
    """A figure, its mean if the same faults fell by chance, and how often chance does as much."""

    observed: float
    by_chance: float
    p_value: float

    @property
    def is_clustered(self) -> bool:
        return self.p_value <= _SIGNIFICANCE


@dataclass(frozen=True)
class Clustering:
    """`columns` and `blocks` hold the share of all faults in the worst tenth of them, and `words`
    the number of words with several faults, given each column's count."""

    columns: Finding
    blocks: Finding
    words: Finding


def block_words(depth: int) -> int:
    """The size of a block of neighbouring addresses: a power of two, like a memory's banks."""
    return 1 << (math.ceil(max(math.sqrt(depth), depth / _MAX_BLOCKS)) - 1).bit_length()


def worst_tenth(groups: int) -> int:
    return math.ceil(groups / 10)


def block_counts(fault_map: FaultMap) -> tuple[Ints, Ints]:
    """The faults in each block, and its number of words."""
    size = block_words(fault_map.depth)
    sizes = np.diff(np.arange(0, fault_map.depth, size), append=fault_map.depth)
    return np.bincount(fault_map.cells[:, 0] // size, minlength=sizes.size), sizes


def find_clustering(fault_map: FaultMap) -> Clustering | None:
    """None if there are under two faults. The result depends on the map alone."""
    if len(fault_map.cells) < 2:
        return None
    random = np.random.default_rng(0)
    by_column = fault_map.counts().sum(axis=0)
    by_block, block_sizes = block_counts(fault_map)
    return Clustering(
        columns=_concentration(by_column, np.ones_like(by_column), random),
        blocks=_concentration(by_block, block_sizes, random),
        words=_shared_words(fault_map, by_column / fault_map.depth),
    )


def _concentration(counts: Ints, sizes: Ints, random: np.random.Generator) -> Finding:
    faults = counts.sum()
    trials = random.multinomial(faults, sizes / sizes.sum(), _TRIALS)
    ranked = np.sort(np.vstack([counts, trials]), axis=1)
    shares = ranked[:, -worst_tenth(counts.size) :].sum(axis=1) / faults
    return Finding(float(shares[0]), float(shares[1:].mean()), float(np.mean(shares >= shares[0])))


def _shared_words(fault_map: FaultMap, rates: Floats) -> Finding:
    from scipy.special import bdtrc

    none, one, several = 1.0, 0.0, 0.0
    for rate in rates.tolist():
        none, one, several = none * (1 - rate), one * (1 - rate) + none * rate, several + one * rate
    observed = int(np.sum(np.unique(fault_map.cells[:, 0], return_counts=True)[1] > 1))
    p_value = float(bdtrc(observed - 1, fault_map.depth, min(several, 1.0))) if observed else 1.0
    return Finding(observed, several * fault_map.depth, p_value)
