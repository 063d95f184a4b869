"""Choosing the quantizer's scale δ, for given tables or along with them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.problem import Problem
from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.data.source import Source
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.search.tables import first_least, near_least
from memrecode.model.receiver.costs.llr import llr_channel, with_llrs
from memrecode.model.support.arrays import Floats

_CANDIDATES = 120
_FIRST_TRIES = 7
_LEADERS = 2
_MAX_TRIES = 14


def candidate_deltas(channels: Sequence[LlrChannel]) -> list[float]:
    """Values of two digits, a few percent apart, over the range that can suit `channels`.

    Without faults the quantizer should span a few standard deviations of the LLR. Faults limit what
    a word can tell, which may bring the best span down to LLRs near 1.
    """
    quantizer = channels[0].quantizer
    deviations = [2 / channel.sigma for channel in channels]
    spans = np.geomspace(8 * max(deviations), min(*deviations, 4) / 2, _CANDIDATES)
    deltas = quantizer.limit / 2**quantizer.fraction_bits / spans
    return sorted({float(f"{delta:.2g}") for delta in deltas})


def with_delta(channel: LlrChannel, delta: float) -> LlrChannel:
    return replace(channel, quantizer=replace(channel.quantizer, delta=delta))


@dataclass(eq=False)
class DeltaSearch:
    """Scores each of `designs`, which may grow, at each of `deltas`."""

    problem: Problem
    cost: Cost
    deltas: Sequence[float]
    designs: list[Design] = field(default_factory=list)

    def __post_init__(self) -> None:
        channel = llr_channel(self.problem, self.cost)
        self._problems = [with_llrs(self.problem, with_delta(channel, d)) for d in self.deltas]
        self._values = np.empty((0, len(self.deltas)))

    def explore(self, search: Callable[[Source, float], Design]) -> None:
        """Add what `search` finds for a source. It is also told how much of the work is done.

        Tables suit a narrow range of δ. So start from δs far apart, then search again wherever the
        leading tables do best, until those places have all been tried.
        """
        parts = np.array_split(np.arange(len(self.deltas)), min(_FIRST_TRIES, len(self.deltas)))
        waiting, tried = [int(np.median(part)) for part in parts], set[int]()
        while waiting and len(tried) < _MAX_TRIES:
            place = waiting.pop(0)
            self.designs.append(search(self._problems[place].source, len(tried) / _MAX_TRIES))
            tried.add(place)
            if not waiting:
                waiting = [place for place in self._leading_places() if place not in tried]

    def best(self) -> tuple[Design, Source]:
        """The best of the designs, and the source, with its δ, that it does best on."""
        values = self._scores()
        place = _middle_least(values.min(axis=0))
        source = self._problems[place].source
        ties = [self.designs[at] for at in np.flatnonzero(near_least(values[:, place]))]
        # The design that was made for this source may come with a proof.
        return next((design for design in ties if design.llr == source.llr), ties[0]), source

    def _leading_places(self) -> list[int]:
        values, places = self._scores(), list[int]()
        while len(places) < _LEADERS and len(values):
            leader = values[first_least(values.min(axis=1))]
            if (place := _middle_least(leader)) not in places:
                places.append(place)
            values = values[~np.isclose(values, leader, rtol=1e-9, atol=0).all(axis=1)]
        return places

    def _scores(self) -> Floats:
        """The cost by design and δ."""
        if new := self.designs[len(self._values) :]:
            encode, decode = np.array([d.encode for d in new]), np.array([d.decode for d in new])
            values = np.array(
                [self.cost.objective(each)(encode, decode) for each in self._problems]
            )
            self._values = np.concatenate([self._values, values.T])
        return self._values


def _middle_least(values: Floats) -> int:
    """Of the places that tie, as all do at a very high SNR, the middle one is the safest."""
    ties = np.flatnonzero(near_least(values))
    return int(ties[len(ties) // 2])
