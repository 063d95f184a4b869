"""All the figures behind a verdict, gathered in one object."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from memrecode.model.costs.structure import word_loss
from memrecode.model.data.source import Source
from memrecode.model.decision.budget import Budget, Market, clearly_below
from memrecode.model.decision.chips import Yield, chip_yield
from memrecode.model.decision.comparison import Entry, Measure, compare, measured
from memrecode.model.decision.robustness import FACTORS, RatePoint, rate_point
from memrecode.model.decision.stuck_words import mapped_chip_error
from memrecode.model.decision.verdict import NEGLIGIBLE_DB, Verdict, decide
from memrecode.model.decision.voltage import EnergyModel, Supply, lowest_voltage
from memrecode.model.files.chips.curve_file import VoltageCurve
from memrecode.model.memory.clustering import find_clustering
from memrecode.model.schemes.family import Fitting
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.cache import fingerprint, remembered
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.progress import silent

_ALWAYS_FOLLOWED = ("plain", "ours", "spare-cell", "secded-top", "secded")
_PLOTTED_VOLTAGES = 12


@dataclass(frozen=True)
class Part:
    """The errors on one part of the samples. `ours` is of tables fitted to the training part."""

    plain: float
    ours: float
    gain_db: float | None


@dataclass(kw_only=True)
class Study:
    """The dictionaries are by scheme key. `left_out` says, by topic, what is missing and why."""

    setting: Setting
    market: Market
    verdict: Verdict
    target: float
    inputs: str
    """The fingerprint of what the families searched on."""
    parts: dict[str, Part] = field(default_factory=dict)
    rates: list[RatePoint] = field(default_factory=list)
    yields: dict[str, Yield] = field(default_factory=dict)
    mapped_errors: dict[str, float] = field(default_factory=dict)
    supplies: dict[str, Supply] = field(default_factory=dict)
    by_voltage: dict[float, RatePoint] = field(default_factory=dict)
    energy: EnergyModel | None = None
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def entries(self) -> list[Entry]:
        return list(self.market.entries)

    @property
    def contenders(self) -> list[Entry]:
        """The schemes that the verdict picks, and the usual points of reference."""
        verdict = self.verdict
        picked = (verdict.recommended.key, verdict.same_cells.key, verdict.winner.key)
        return [entry for entry in self.entries if entry.key in (*_ALWAYS_FOLLOWED, *picked)]

    def entry(self, key: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.key == key), None)


def make_study(
    fitting: Fitting,
    budget: Budget,
    *,
    depth: int,
    lanes: int = 1,
    target: float | None = None,
    further: Mapping[str, Source] | None = None,
    measure: Measure | None = None,
    curve: VoltageCurve | None = None,
    energy: EnergyModel | None = None,
    decided: Callable[[Study], None] = lambda study: None,
) -> Study:
    """Compare all families' schemes in a memory of `depth` words, and choose within `budget`.

    A chip's error must not pass `target`, by default the mean error of plain storage. With a
    voltage `curve`, each scheme gets its lowest supply, and its `energy` there. `decided` is called
    once the verdict is known, before the slower checks of its robustness.
    """
    # No budget bears on the comparison, so trying another costs no second search.
    setting, inputs = fitting.setting, fingerprint(replace(fitting, progress=silent, jobs=None))
    entries = remembered("comparisons", (inputs, further), lambda: compare(fitting, further))
    entries = measured(entries, measure) if measure else entries
    by_snr = fitting.goal is fitting.error_rate and any(e.snr_db is not None for e in entries)
    market = Market(entries, setting.cost, budget, depth, lanes, by_snr)
    study = Study(
        setting=setting,
        market=market,
        verdict=decide(market, setting.cells),
        target=market.plain.error.value if target is None else target,
        inputs=inputs,
    )
    if curve:
        _add_supplies(study, fitting, curve, energy or EnergyModel())
        study.verdict = decide(market, setting.cells, study.supplies)
    decided(study)
    _add_parts(study, fitting)
    if not measure:
        study.left_out["logic"] = "Synthesis was switched off, so the logic was not measured."
    if setting.has_rates:
        _add_rates(study, fitting)
        _add_chips(study, fitting)
        study.verdict.warnings.extend(_map_warnings(study))
    else:
        _note_matrix(study)
    return study


def _add_parts(study: Study, fitting: Fitting) -> None:
    samples, ours = fitting.samples, study.entry("ours")
    if not (samples and samples.training and samples.held_out and ours and ours.refitted):
        study.left_out["held_out"] = "There are no samples to hold out."
        return
    for name, source in (("training", samples.training), ("held_out", samples.held_out)):
        plain, tables = (
            study.setting.estimate(scheme, source=source).value
            for scheme in (study.market.plain.scheme, ours.refitted)
        )
        study.parts[name] = Part(plain, tables, study.setting.cost.gain_db(tables, plain))


def _add_rates(study: Study, fitting: Fitting) -> None:
    """For the contenders, and the conventional formats, which take no time."""
    keys = {entry.key for entry in study.contenders} | set(fitting.design.baselines)
    schemes = {entry.key: entry.scheme for entry in study.entries if entry.key in keys}
    for done, factor in enumerate(FACTORS):
        fitting.progress("Trying other fault rates", done / len(FACTORS))
        point = rate_point(study.setting, {} if factor == 1 else schemes, factor)
        if factor == 1:
            point.errors.update((e.key, e.error) for e in study.entries if e.key in keys)
        study.rates.append(point)
    if not study.entry("spare-cell"):
        study.left_out["schemes"] = "The labels are as wide as they can be, so no cell is added."
    if any(entry.error.margin for entry in study.entries if entry.key.startswith("secded")):
        study.left_out["exact_secded"] = (
            "The data has too many distinct wide words for SECDED's exact error, so that is "
            "sampled, and has an interval."
        )


def _add_chips(study: Study, fitting: Fitting) -> None:
    setting = study.setting
    if not word_loss(fitting.training, setting.cost):
        study.left_out["yield"] = (
            f"A chip's error is the mean over its addresses, and {setting.cost.name} is not such a "
            f"mean. Set {parameter('cost')} to msbe or rep to see the yield."
        )
        return
    if not setting.has_stuck_cells:
        study.left_out["yield"] = "No cell is stuck, so all chips are alike."
        return
    _add_yields(study, fitting, study.contenders)
    if setting.fault_map:
        for entry in study.entries:
            study.mapped_errors[entry.key] = mapped_chip_error(setting, entry.scheme, fitting.seed)


def _add_yields(study: Study, fitting: Fitting, entries: list[Entry]) -> None:
    for done, entry in enumerate(entries):
        fitting.progress("Simulating chips", done / len(entries))
        if entry.key not in study.yields:
            memory = study.market.words, study.target, fitting.seed
            study.yields[entry.key] = remembered(
                "yields",
                (study.inputs, entry.key, memory),
                partial(chip_yield, study.setting, entry.scheme, *memory),
            )


def check_has_yield(setting: Setting) -> None:
    """A lowest supply rests on the yield."""
    if not setting.has_stuck_cells or not word_loss(setting.source, setting.cost):
        raise InputError(
            "a voltage curve needs stuck cells, given as rates or a map, and a cost that is a mean "
            "over words, such as mse, msbe or rep"
        )


def _add_supplies(study: Study, fitting: Fitting, curve: VoltageCurve, model: EnergyModel) -> None:
    setting, study.energy = study.setting, model
    check_has_yield(setting)
    _add_yields(study, fitting, study.entries)

    def at(volts: float, entries: list[Entry]) -> RatePoint:
        schemes = {entry.key: entry.scheme for entry in entries}
        factor = curve.rate_at(volts) / setting.stuck_share
        return rate_point(setting, schemes, factor, flips_too=False)

    plain_energy = None
    for entry in study.entries:
        volts, is_limited = lowest_voltage(curve, study.yields[entry.key].highest_rate)
        used = volts and model.energy(entry, volts, at(volts, [entry]).errors[entry.key].accesses)
        plain_energy = used if entry is study.market.plain else plain_energy
        study.supplies[entry.key] = Supply(
            volts, used and plain_energy and used / plain_energy, is_limited
        )
    faulty = [volts for volts, rate in zip(curve.volts, curve.rates, strict=True) if rate]
    for volts in np.unique(np.linspace(faulty[0], faulty[-1], _PLOTTED_VOLTAGES)).tolist():
        study.by_voltage[volts] = at(volts, study.contenders)


def _map_warnings(study: Study) -> Iterator[str]:
    """The comparison assumes independent faults, which a measured chip need not have."""
    fault_map, errors = study.setting.fault_map, study.mapped_errors
    clustering = fault_map and find_clustering(fault_map)
    if clustering and clustering.words.is_clustered:
        yield "The map's faults cluster within words, so codes will do worse than calculated."
    if errors:
        best = min(filter(study.market.affords, study.entries), key=lambda e: errors[e.key])
        chosen = errors[study.verdict.recommended.key]
        if clearly_below(errors[best.key], chosen, study.setting.cost, 3 * NEGLIGIBLE_DB):
            yield (
                f"On the mapped chip itself, the least error within the budget is that of "
                f"{best.title}: {errors[best.key]:.4g} against {chosen:.4g}."
            )


def _note_matrix(study: Study) -> None:
    matrix = "A cross-over matrix"
    study.left_out |= {
        "schemes": f"{matrix} says nothing of further cells or of stuck ones, so the schemes that "
        "need those are left out. Give rates per cell to compare them.",
        "fault_rates": f"{matrix} has no fault rate to raise or lower.",
        "yield": f"{matrix} does not say which faults stay with a chip.",
    }
