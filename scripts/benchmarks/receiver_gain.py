"""What better tables are worth to the K = 9 receiver, in the same three cells.

For each choice of tables: the SNR at which its union bound reaches 1e-5, and its simulated bit
error rate at one SNR. Exits with 1 unless the interval of `best` lies below that of the paper's
best tables at ε = 0.1, and verified writes reach 1e-5 there by 4.18 dB, in the bound and in a
simulation. With the argument `verified`, only that row is measured.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import log

from scipy.optimize import brentq

from memrecode.model.apply.evaluation import evaluate
from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.data.source import Source
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.ber.measurement import Measurement
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.ber.sweep import sweep
from memrecode.model.receiver.costs.union_bound import UnionBound
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.mappings.named import PAPER_CHANNEL, mapping_design
from memrecode.model.receiver.mappings.optimize import optimize_llr, with_best_delta
from memrecode.model.schemes.scheme import Scheme
from memrecode.terminal.output import table_lines

TARGET = 1e-5
VERIFIED_SNR_DB = 4.18
SIMULATED_SNRS_DB = {0.1: 5.0, 0.01: 3.5}
FRAME_ERRORS = 2000
RANGE_DB = (3, 3.5, 4, 4.5, 5, 5.5, 6)
PAPERS_BEST = "msbe, δ = 0.6"

Tables = Callable[[float], Scheme]


def mapping(name: str, faults: CellFaults) -> Tables:
    return lambda snr_db: mapping_design(name, LlrChannel(snr_db, PAPER_CHANNEL.quantizer), faults)


def contenders(faults: CellFaults) -> dict[str, Tables]:
    """Each gives its design for an SNR."""
    quantizer, bound = PAPER_CHANNEL.quantizer, UnionBound()
    shared = optimize_llr(RANGE_DB, quantizer, faults, bound, choose_delta=True, readback="optimal")
    assert shared.llr
    shared_quantizer = shared.llr.quantizer

    def tuned(name: str) -> Tables:
        return lambda snr_db: with_best_delta(mapping(name, faults)(snr_db), faults, bound)

    return {
        "twos, δ = 0.6": mapping("twos", faults),
        "twos, its best δ": tuned("twos"),
        PAPERS_BEST: mapping("msbe", faults),
        "msbe, its best δ": tuned("msbe"),
        "best": mapping("best", faults),
        "one design, 3 to 6 dB": lambda snr: replace(shared, llr=LlrChannel(snr, shared_quantizer)),
    }


def snr_for_target(tables: Tables, faults: CellFaults) -> float:
    @cache
    def excess(snr_db: float) -> float:
        design = tables(snr_db)
        assert design.llr
        return log(evaluate(design, Source.from_llr(design.llr), faults, UnionBound()) / TARGET)

    return brentq(excess, 3, 8, xtol=1e-3)


def compare(eps: float, snr_db: float) -> dict[str, Measurement]:
    faults = CellFaults.stuck_at(eps)
    entrants = contenders(faults)
    points = [Point(name, snr_db, tables(snr_db)) for name, tables in entrants.items()]
    measured = sweep(Link(faults=faults), points, frame_errors=FRAME_ERRORS, max_bits=10**10)
    header = [f"ε = {eps}", f"SNR for {TARGET:g}", f"δ at {snr_db:g} dB", "bound", "BER", "95%"]
    rows = [
        [
            name,
            f"{snr_for_target(tables, faults):.2f}",
            f"{result.point.channel.quantizer.delta:g}",
            f"{result.predictions['union_bound']:.2e}",
            f"{result.ber:.2e}",
            "{:.2e} to {:.2e}".format(*result.interval),
        ]
        for (name, tables), result in zip(entrants.items(), measured, strict=True)
    ]
    print(*table_lines(header, rows), "", sep="\n", flush=True)
    return dict(zip(entrants, measured, strict=True))


def verified_meets_target() -> bool:
    """Simulates verified writes at the target's SNR, and at that of the other rows for ε = 0.01."""
    met = False
    for eps, snr_db in (SIMULATED_SNRS_DB | {0.1: VERIFIED_SNR_DB}).items():
        faults = CellFaults.stuck_at(eps)
        tables = mapping("verified", faults)
        point = Point("verified", snr_db, tables(snr_db))
        [result] = sweep(Link(faults=faults), [point], frame_errors=FRAME_ERRORS, max_bits=10**10)
        needed, (low, high) = snr_for_target(tables, faults), result.interval
        bound = result.predictions["union_bound"]
        print(
            f"verified, ε = {eps}: a bound of {TARGET:g} at {needed:.2f} dB. At {snr_db:g} dB, "
            f"δ = {point.channel.quantizer.delta:g}: bound {bound:.2e}, "
            f"BER {result.ber:.2e} ({low:.2e} to {high:.2e}), "
            f"{result.accesses_per_write:.2f} accesses a write",
            flush=True,
        )
        met |= eps == 0.1 and needed <= VERIFIED_SNR_DB and high <= TARGET
    return met


def main() -> int:
    if sys.argv[1:] not in ([], ["verified"]):
        sys.exit("the only argument is verified")
    met = verified_meets_target()
    if not sys.argv[1:]:
        results = {eps: compare(eps, snr_db) for eps, snr_db in SIMULATED_SNRS_DB.items()}
        met &= results[0.1]["best"].interval[1] < results[0.1][PAPERS_BEST].interval[0]
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
