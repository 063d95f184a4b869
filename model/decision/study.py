"""All the figures behind a verdict, gathered in one object."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from memrecode.model.costs.structure import is_blind_to_labels, word_loss
from memrecode.model.decision.aim import Aim
from memrecode.model.decision.budget import Budget, Market, clearly_below
from memrecode.model.decision.chips import Yield, chip_yield
from memrecode.model.decision.comparison import Contest, Entry, repaired, usual_remedies
from memrecode.model.decision.phrases import map_doubt
from memrecode.model.decision.robustness import FACTORS, RatePoint, rate_point
from memrecode.model.decision.stuck_words import mapped_chip_error
from memrecode.model.decision.verdict import NEGLIGIBLE_DB, Decision, decide
from memrecode.model.decision.voltage import EnergyModel, Supply, energy_used, lowest_voltage
from memrecode.model.families.catalog import unmapped_spares
from memrecode.model.memory.clustering import find_clustering
from memrecode.model.memory.description import lane_count, word_count
from memrecode.model.memory.voltage_curve import VoltageCurve
from memrecode.model.schemes.family import Followed
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.cache import remembered
from memrecode.model.support.errors import InputError, parameter

_PLOTTED_VOLTAGES = 12
_SOME_SPARES = 16
_MATRIX = "A cross-over matrix"


@dataclass(kw_only=True)
class Study:
    """The dictionaries are by scheme key. `left_out` says, by topic, what is missing and why."""

    contest: Contest
    market: Market
    verdict: Decision
    curve: VoltageCurve | None
    energy: EnergyModel | None
    rates: list[RatePoint] = field(default_factory=list)
    yields: dict[str, Yield] = field(default_factory=dict)
    mapped_errors: dict[str, float] = field(default_factory=dict)
    by_voltage: dict[float, RatePoint] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def setting(self) -> Setting:
        return self.contest.fitting.setting

    @property
    def target(self) -> float:
        return self.market.aim.target or 0.0

    @property
    def supplies(self) -> Mapping[str, Supply]:
        return self.market.aim.supplies

    @property
    def entries(self) -> list[Entry]:
        return list(self.market.entries)

    @property
    def contenders(self) -> list[Entry]:
        """The schemes that the verdict picks, and the usual points of reference."""
        verdict = self.verdict
        picked = (verdict.recommended.key, verdict.same_cells.key, verdict.winner.key)
        return [e for e in self.entries if e.followed == Followed.ALWAYS or e.key in picked]


def make_study(
    contest: Contest,
    budget: Budget,
    aim: Aim | None = None,
    *,
    curve: VoltageCurve | None = None,
    energy: EnergyModel | None = None,
) -> Study:
    """Choose among the contest's schemes, within `budget` and for `aim`.

    The aim's target is by default the mean error of plain storage. With a voltage `curve`, each
    scheme gets its lowest supply, and its `energy` there.
    """
    fitting, entries, setting = contest.fitting, contest.entries, contest.fitting.setting
    if entries[0].gates is None and budget.max_area is budget.max_extra_cells is None:
        raise InputError(
            f"{parameter('max_gates')} is the only limit, and without synthesis no gates are "
            f"counted; add {parameter('max_area')} or {parameter('max_extra_cells')}"
        )
    aim = aim or Aim()
    check_aim(setting, aim, curve)
    aim = aim if aim.target is not None else replace(aim, target=entries[0].error.value)
    no_yield = _why_no_yield(setting)
    if aim.binds and no_yield:
        aim = replace(aim, yields={entry.key: _by_mean(entry, aim) for entry in entries})
    elif aim.binds or curve:
        aim = replace(aim, yields=_yields(contest, aim, entries))
    if curve:
        energy = energy or EnergyModel()
        aim = replace(aim, supplies=_supplies(setting, aim, entries, curve, energy))
    by_snr = fitting.goal is fitting.error_rate and any(e.snr_db is not None for e in entries)
    words, lanes = (count(setting.memory, fitting.word) for count in (word_count, lane_count))
    market = Market(entries, setting.cost, budget, words, lanes, by_snr, aim)
    verdict = decide(market, setting.cells, _remedies(contest, market), _repair(contest, market))
    study = Study(contest=contest, market=market, verdict=verdict, curve=curve, energy=energy)
    if not no_yield:
        study.yields |= aim.yields
    elif aim.binds:
        verdict.warnings.append(f"The target is held against each scheme's mean error. {no_yield}")
    if setting.fault_map and not no_yield:
        for entry in entries:
            study.mapped_errors[entry.key] = mapped_chip_error(setting, entry.scheme, fitting.seed)
    if aim.exact and np.any(setting.rates_for(setting.cells).flip):
        verdict.warnings.append(
            "Flips are counted over a single read of each row. A chip that is read more often "
            "will meet more of them."
        )
    if not is_blind_to_labels(setting.cost):
        study.verdict.warnings.append(
            f"The cost {setting.cost.name} sees the stored cells only of tables. Other schemes are "
            "scored by the words that they return, which leaves out any part of it that rests on "
            "what the cells hold."
        )
    study.verdict.warnings.extend(_map_warnings(study))
    return study


def add_robustness(study: Study) -> None:
    """The slower figures, on which the verdict does not rest."""
    if study.market.plain.gates is None:
        study.left_out["logic"] = "Synthesis was switched off, so the logic was not measured."
    if study.setting.has_rates:
        _add_rates(study)
    else:
        study.left_out |= {
            "schemes": f"{_MATRIX} says nothing of further cells or of stuck ones, so the schemes "
            "that need those are left out. Give rates per cell to compare them.",
            "fault_rates": f"{_MATRIX} has no fault rate to raise or lower.",
        }
    if reason := _why_no_yield(study.setting):
        study.left_out["yield"] = reason
    else:
        missing = [entry for entry in study.contenders if entry.key not in study.yields]
        study.yields |= _yields(study.contest, study.market.aim, missing)
    if curve := study.curve:
        faulty = [volts for volts, rate in zip(curve.volts, curve.rates, strict=True) if rate]
        for volts in np.unique(np.linspace(faulty[0], faulty[-1], _PLOTTED_VOLTAGES)).tolist():
            study.by_voltage[volts] = _at_supply(study.setting, curve, volts, study.contenders)


def _add_rates(study: Study) -> None:
    keys = {entry.key for entry in study.contenders}
    entries = [entry for entry in study.entries if entry.followed or entry.key in keys]
    schemes = {entry.key: entry.scheme for entry in entries}
    for done, factor in enumerate(FACTORS):
        study.contest.fitting.progress("Trying other fault rates", done / len(FACTORS))
        point = rate_point(study.setting, {} if factor == 1 else schemes, factor)
        if factor == 1:
            point.errors.update((entry.key, entry.error) for entry in entries)
        study.rates.append(point)


def _why_no_yield(setting: Setting) -> str | None:
    if not setting.has_rates:
        return f"{_MATRIX} does not say which faults stay with a chip."
    if not word_loss(setting.source, setting.cost):
        return (
            f"A chip's error is the mean over its addresses, and {setting.cost.name} is not such a "
            f"mean. Set {parameter('cost')} to msbe or rep to see the yield."
        )
    return None if setting.has_stuck_cells else "No cell is stuck, so all chips are alike."


def _yields(contest: Contest, aim: Aim, entries: Sequence[Entry]) -> dict[str, Yield]:
    fitting, found = contest.fitting, {}
    chips = (
        word_count(fitting.setting.memory, fitting.word),
        aim.target or 0.0,
        fitting.seed,
        aim.share,
    )
    for done, entry in enumerate(entries):
        fitting.progress("Simulating chips", done / len(entries))
        found[entry.key] = remembered(
            "yields",
            (contest.inputs, entry.key, chips),
            partial(chip_yield, fitting.setting, entry.scheme, *chips),
        )
    return found


def _by_mean(entry: Entry, aim: Aim) -> Yield:
    return Yield(np.array([entry.error.value]), float(entry.error.value <= (aim.target or 0)), None)


def check_aim(setting: Setting, aim: Aim, curve: VoltageCurve | None) -> None:
    """A lowest supply rests on the yield, as the judgement of an exact memory does."""
    if (curve or aim.exact) and _why_no_yield(setting):
        need = (
            "a cost that is a mean over words, such as mse, msbe or rep"
            if setting.has_rates and setting.has_stuck_cells
            else "stuck cells, given as rates above 0 or a map"
        )
        raise InputError(f"{'a voltage curve' if curve else 'an exact memory'} needs {need}")
    if aim.target is not None and aim.target < 0 and setting.is_zero_without_faults:
        raise InputError(
            f"the {setting.cost.name} is never below 0, so no chip can meet {aim.target:g}"
        )


def _supplies(
    setting: Setting, aim: Aim, entries: Sequence[Entry], curve: VoltageCurve, model: EnergyModel
) -> dict[str, Supply]:
    supplies, plain = {}, None
    for entry in entries:
        volts, is_limited = lowest_voltage(curve, aim.yields[entry.key].highest_rate)
        used = None
        if volts:
            accesses = _at_supply(setting, curve, volts, [entry]).errors[entry.key].accesses
            used = energy_used(model, entry, volts, accesses)
        plain = used if entry is entries[0] else plain
        supplies[entry.key] = Supply(volts, used and plain and used / plain, is_limited, used)
    return supplies


def _at_supply(
    setting: Setting, curve: VoltageCurve, volts: float, entries: Sequence[Entry]
) -> RatePoint:
    schemes = {entry.key: entry.scheme for entry in entries}
    factor = curve.rate_at(volts) / setting.stuck_share
    return rate_point(setting, schemes, factor, flips_too=False)


def _remedies(contest: Contest, market: Market) -> Market | None:
    """What a row would offer a memory that has none, at the given faults, and without its logic."""
    if contest.fitting.setting.memory.row_bits or market.by_snr:
        return None
    offers = usual_remedies(contest.fitting)
    if not offers:
        return None
    aim = replace(market.aim, goal="error", supplies={})
    if aim.binds and _why_no_yield(contest.fitting.setting):
        aim = replace(aim, binds=False)
    elif aim.binds:
        aim = replace(aim, yields={**aim.yields, **_yields(contest, aim, offers)})
    return replace(market, entries=[market.plain, *offers], aim=aim)


def _repair(contest: Contest, market: Market) -> Market | None:
    """What a few spare rows would buy where none are allowed, at the given faults."""
    setting, entries = contest.fitting.setting, market.entries
    if not setting.memory.row_bits or not setting.has_stuck_cells or market.by_snr:
        return None
    if any(entry.scheme.spares for entry in entries):
        return None
    choice = market.recommended()
    offer = repaired(contest, choice.key if market.aim.meets(choice) else None, _SOME_SPARES)
    aim = replace(market.aim, goal="error", supplies={}, binds=market.aim.exact)
    if aim.exact:
        chips = market.words, 0.0, contest.fitting.seed, aim.share
        aim = replace(aim, yields={offer.key: chip_yield(setting, offer.scheme, *chips)})
    return replace(market, entries=[market.plain, offer], aim=aim)


def _map_warnings(study: Study) -> Iterator[str]:
    """The comparison assumes independent faults, which a measured chip need not have."""
    fault_map, errors = study.setting.fault_map, study.mapped_errors
    if fault_map and fault_map.width > (cells := study.verdict.recommended.scheme.cells):
        yield f"The map has {fault_map.width} columns, of which only the lowest {cells} count here."
    if fault_map and (doubt := unmapped_spares(study.verdict.recommended.scheme, fault_map)):
        yield doubt
    clustering = fault_map and find_clustering(fault_map)
    if clustering and clustering.words.is_clustered:
        yield "The map's faults cluster within words, so codes will do worse than calculated."
    if errors and not study.market.aim.exact:
        choice, plain = study.verdict.recommended, study.market.plain
        predicted, mapped = (
            (choice.error.value, plain.error.value),
            (errors[choice.key], errors[plain.key]),
        )
        if doubt := map_doubt(study.setting.cost, predicted, mapped):
            yield doubt
    if errors and not study.market.aim.binds:
        best = min(filter(study.market.affords, study.entries), key=lambda e: errors[e.key])
        chosen = errors[study.verdict.recommended.key]
        if clearly_below(errors[best.key], chosen, study.setting.cost, 3 * NEGLIGIBLE_DB):
            yield (
                f"On the mapped chip itself, the least error within the budget is that of "
                f"{best.title}: {errors[best.key]:.4g} against {chosen:.4g}."
            )
