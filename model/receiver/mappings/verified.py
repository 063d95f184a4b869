"""An LLR memory with verified writes: the read-back table, the write rule and δ, chosen together.

A scheme's channel from written to read words does not depend on δ, so each scheme is tried at every
δ cheaply. Scheme and δ are improved in turn, from a few values of δ far apart.
"""

from dataclasses import replace

import numpy as np

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.structure import cost_record
from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.data.source import Source
from memrecode.model.families.ranked.scheme import Ranked
from memrecode.model.families.ranked.search import Rankings, best_rankings, refitted_rankings
from memrecode.model.families.tables.search.tables import is_below
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.receiver.mappings.delta import candidate_deltas, with_delta
from memrecode.model.receiver.mappings.optimize import with_best_delta
from memrecode.model.schemes.error import channel_cost
from memrecode.model.schemes.retry_channel import precise_channel
from memrecode.model.schemes.scheme import Score
from memrecode.model.support.errors import InputError, check_integer
from memrecode.model.support.progress import Progress, silent

MAX_BITS = 5
"""The search lists the 3^N states of a word's cells, which takes too long for wider LLRs."""

_START_QUANTILES = (0.45, 0.7)
_LEADERS = 2


def verified_design(
    channel: LlrChannel, faults: Faults, cost: Cost, progress: Progress = silent
) -> Ranked:
    """Ranked labels in as many cells as an LLR has bits. The channel's own δ is ignored."""
    word = channel.quantizer.word
    rates = check_verifiable(word.bits, faults)

    def scored(rankings: Rankings, llr: LlrChannel) -> Ranked:
        scheme = Ranked(word=word, decode=rankings[0], rankings=rankings[1], llr=llr)
        value = channel_cost(precise_channel(scheme, rates), Source.from_llr(llr), cost)
        return replace(scheme, cost=Score(name=cost.name, value=value))

    def improved(scheme: Ranked) -> Ranked:
        while True:
            scheme = with_best_delta(scheme, rates, cost)
            assert scheme.llr
            source, present = Source.from_llr(scheme.llr), precise_channel(scheme, rates)
            refitted = refitted_rankings(source, rates, cost, scheme.decode, present)
            if not is_below(_value(rival := scored(refitted, scheme.llr)), _value(scheme)):
                return scheme
            scheme = rival

    found: list[Ranked] = []
    starts = np.quantile(candidate_deltas([channel]), _START_QUANTILES, method="nearest")
    for done, delta in enumerate(starts.tolist()):
        progress(f"Ranked labels for {channel.snr_db:g} dB", done / len(starts))
        llr = with_delta(channel, delta)
        drafts = best_rankings(Source.from_llr(llr), rates, cost, word.bits)
        schemes = {f"{_value(s):.9e}": s for s in (scored(draft, llr) for draft in drafts)}
        found += map(improved, sorted(schemes.values(), key=_value)[:_LEADERS])
    origin = {"faults": rates.record(), "delta": "auto", **cost_record(cost)}
    return replace(min(found, key=_value), origin=origin)


def check_verifiable(bits: int, faults: Faults) -> CellFaults:
    """`faults`, if the search can serve them and LLRs of this width."""
    check_integer("the bits of an LLR in the mapping verified", bits, 2, MAX_BITS)
    if not isinstance(faults, CellFaults):
        raise InputError(
            "the mapping verified must know which cells are stuck; give rates per cell, "
            "not a cross-over matrix"
        )
    return faults


def _value(scheme: Ranked) -> float:
    assert scheme.cost
    return scheme.cost.value
