"""The points of a sweep, from the names of mappings or from given designs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.receiver.ber.point import Point, PointSearch
from memrecode.model.receiver.costs.named import error_rate_cost
from memrecode.model.receiver.link.chain import Link, check_cells
from memrecode.model.receiver.mappings.named import OWN_DELTA, mapping_design
from memrecode.model.receiver.mappings.optimize import with_best_delta
from memrecode.model.receiver.mappings.verified import check_verifiable
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.progress import Progress, silent

_DELTA_ROUNDS = 3


def mapping_points(
    link: Link,
    mappings: Mapping[str, Scheme | None],
    snrs_db: Sequence[float],
    quantizer: Quantizer,
    *,
    choose_delta: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
) -> list[Point | PointSearch]:
    """Each mapping at each SNR. One without a design is a name, and gets tables for each SNR.

    A given design keeps its own quantizer. With `choose_delta`, every point gets the δ at which
    theory gives it the lowest error rate. Arguments are checked, but no search is run yet.
    """
    faults = link.faults.estimates() if isinstance(link.faults, FaultMap) else link.faults
    cost = error_rate_cost(link.code)

    def named(name: str, channel: LlrChannel, progress: Progress) -> Scheme:
        search = partial(mapping_design, name, jobs=jobs, progress=progress)
        design = search(channel, faults, link.code)
        if not choose_delta or name in OWN_DELTA:
            return design
        # A mapping's tables depend on δ, and the best δ on the tables.
        tuned = [with_best_delta(design, faults, cost)]
        while len(tuned) < _DELTA_ROUNDS and (moved := tuned[-1].llr) and moved != design.llr:
            design = search(moved, faults, link.code)
            tuned.append(with_best_delta(design, faults, cost))
        return min(tuned, key=lambda design: design.cost.value if design.cost else 0)

    channels = [LlrChannel(snr_db, quantizer) for snr_db in snrs_db]
    plain = mapping_design("twos", channels[0], faults)

    def search(number: int, draft: Point) -> Point:
        def report(stage: str, share: float | None) -> None:
            progress(f"Tables for {draft} ({number} of {len(mappings) * len(channels)})", share)

        report("", None)
        if mappings[draft.mapping]:
            design = with_best_delta(replace(draft.design, llr=draft.channel), faults, cost)
        else:
            design = named(draft.mapping, draft.channel, report)
        return replace(draft, design=design)

    def point(number: int, name: str, channel: LlrChannel) -> Point | PointSearch:
        design = mappings[name]
        draft = Point(name, channel.snr_db, design or plain)
        check_cells(link, draft.design)
        if name == "verified" and not design:
            check_verifiable(quantizer.bits, faults)
        if design and not choose_delta:
            return draft
        return PointSearch(
            draft=draft,
            chooses_tables=not design,
            chooses_delta=choose_delta or name in OWN_DELTA,
            run=partial(search, number, draft),
        )

    return [point(number, *pair) for number, pair in enumerate(product(mappings, channels), 1)]
