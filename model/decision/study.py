"""All the figures behind a verdict, gathered in one object."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from model.costs.cost import PairwiseCost
from model.decision.chips import Yield, chip_yield
from model.decision.robustness import FACTORS, Part, RatePoint, cross_check, rate_point
from model.decision.schemes import FORMAT_TITLES, Searcher, schemes
from model.decision.setting import SAMPLED_SECDED_WORDS, Scheme, Setting, Storage
from model.decision.stuck_words import mapped_chip_error
from model.decision.verdict import Entry, Verdict, clearly_below, decide
from model.faults.channels import CellFaults
from model.faults.clustering import find_clustering
from model.sources.samples import Samples

Measure = Callable[[Storage], tuple[float, int]]
"""The area in gates and the depth of a scheme's logic."""


@dataclass(kw_only=True)
class Study:
    """The dictionaries are by scheme name. `left_out` says, by topic, what is missing and why."""

    setting: Setting
    entries: list[Entry]
    verdict: Verdict
    depth: int
    lanes: int
    target: float
    parts: dict[str, Part]
    rates: list[RatePoint] = field(default_factory=list)
    yields: dict[str, Yield] = field(default_factory=dict)
    mapped_errors: dict[str, float] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def contenders(self) -> list[Scheme]:
        """All schemes but the conventional formats that lost."""
        kept = (self.entries[0], self.verdict.same_cells, self.verdict.winner)
        return [e.scheme for e in self.entries if e.scheme.name not in FORMAT_TITLES or e in kept]

    def scheme(self, name: str) -> Scheme | None:
        return next((entry.scheme for entry in self.entries if entry.scheme.name == name), None)


def make_study(
    setting: Setting,
    searcher: Searcher,
    samples: Samples | None,
    *,
    depth: int,
    lanes: int = 1,
    target: float | None = None,
    measure: Measure | None = None,
) -> Study:
    """Compare the searcher's design with its alternatives, in a memory of `depth` words.

    A chip's error must not pass `target`, by default the mean error of plain storage.
    """
    entries = _entries(setting, schemes(setting, searcher), measure)
    plain, parts = entries[0], {}
    if samples and samples.training and samples.held_out:
        parts = cross_check(setting, searcher, plain.scheme, samples.training, samples.held_out)
    verdict = decide(
        entries, setting.cost, words=depth, lanes=lanes, held_out=parts.get("held_out")
    )
    study = Study(
        setting=setting,
        entries=entries,
        verdict=verdict,
        depth=depth,
        lanes=lanes,
        target=plain.error if target is None else target,
        parts=parts,
    )
    if not parts:
        study.left_out["held_out"] = "There are no samples to hold out."
    if not measure:
        study.left_out["logic"] = "Synthesis was switched off, so the logic was not measured."
    if isinstance(setting.faults, CellFaults):
        _add_rates(study, searcher)
        _add_chips(study, searcher)
        verdict.warnings.extend(_map_warnings(study))
    else:
        _note_matrix(study)
    return study


def _entries(setting: Setting, found: list[Scheme], measure: Measure | None) -> list[Entry]:
    errors = list(map(setting.error, found))
    entries = []
    for scheme, error in zip(found, errors, strict=True):
        entry = Entry(scheme, error, setting.cost.gain_db(error, errors[0]))
        if measure:
            gates, depth = measure(scheme.storage)
            entry = replace(entry, gates=gates, depth=depth)
        entries.append(entry)
    return entries


def _add_rates(study: Study, searcher: Searcher) -> None:
    for done, factor in enumerate(FACTORS):
        searcher.progress("Trying other fault rates", done / len(FACTORS))
        study.rates.append(rate_point(study.setting, [e.scheme for e in study.entries], factor))
    if not study.scheme("spare-cell"):
        study.left_out["schemes"] = "The labels are as wide as they can be, so no cell is added."
    if not study.setting.secded_is_exact:
        study.left_out["exact_secded"] = (
            "The data has too many distinct wide words for SECDED's exact error, so that is the "
            f"mean over about {SAMPLED_SECDED_WORDS:,} of them, spread evenly."
        )


def _add_chips(study: Study, searcher: Searcher) -> None:
    setting = study.setting
    if not isinstance(setting.cost, PairwiseCost):
        study.left_out["yield"] = (
            f"A chip's error is the mean over its addresses, and {setting.cost.name} is not such a "
            "mean. Run with --cost msbe or rep to see the yield."
        )
        return
    if not setting.rates_for(setting.cells).rates(setting.cells)[:2].any():
        study.left_out["yield"] = "No cell is stuck, so all chips are alike."
        return
    for done, scheme in enumerate(study.contenders):
        searcher.progress("Simulating chips", done / len(study.contenders))
        study.yields[scheme.name] = chip_yield(
            setting, scheme, study.depth, study.target, searcher.seed
        )
    if setting.fault_map:
        for scheme in (entry.scheme for entry in study.entries):
            study.mapped_errors[scheme.name] = mapped_chip_error(setting, scheme, searcher.seed)


def _map_warnings(study: Study) -> Iterator[str]:
    """The comparison assumes independent faults, which a measured chip need not have."""
    fault_map, errors = study.setting.fault_map, study.mapped_errors
    clustering = fault_map and find_clustering(fault_map)
    if clustering and clustering.words.is_clustered:
        yield "The map's faults cluster within words, so SECDED will do worse than calculated."
    if errors:
        best = min((entry.scheme for entry in study.entries), key=lambda each: errors[each.name])
        winner = errors[study.verdict.winner.scheme.name]
        if clearly_below(errors[best.name], winner, study.setting.cost):
            yield (
                f"On the mapped chip itself, the least error is that of {best.title}: "
                f"{errors[best.name]:.4g} against {winner:.4g}."
            )


def _note_matrix(study: Study) -> None:
    matrix = "A cross-over matrix"
    study.left_out |= {
        "schemes": f"{matrix} says nothing of further cells, so the spare cell and the ECCs are "
        "left out. Give rates per cell to compare them.",
        "fault_rates": f"{matrix} has no fault rate to raise or lower.",
        "yield": f"{matrix} does not say which faults stay with a chip.",
    }
