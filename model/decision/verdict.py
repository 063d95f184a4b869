"""What to build, at what price, and what more would buy."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from memrecode.model.costs.cost import Cost
from memrecode.model.decision.budget import CLOSE_DB, Market, clearly_below
from memrecode.model.decision.comparison import Entry
from memrecode.model.decision.phrases import (
    achieved,
    fault_free_note,
    offer_of,
    outlier_note,
    percent,
    price_of,
    requirement,
    supply_of,
    unseen_note,
    yield_of,
)
from memrecode.model.schemes.scheme import WRITERS
from memrecode.model.support.errors import parameter

NEGLIGIBLE_DB = 0.1
_NOTABLE_ENERGY = 0.97

_WRITERS = {
    "verified": "With verified writes, which read each word back",
    "mapped": "With contents prepared for one mapped chip",
}


@dataclass(frozen=True)
class Decision:
    """`winner` has the least error, and `same_cells` the least in the cells of the design.

    Those two ignore the budget. `recommended` is the best within it.
    """

    recommended: Entry
    winner: Entry
    same_cells: Entry
    headline: str
    reasons: list[str]
    warnings: list[str] = field(default_factory=list)


def decide(
    market: Market, cells: int, remedies: Market | None = None, repair: Market | None = None
) -> Decision:
    """`cells` is the size of a word under the tables that the user asked for.

    For a memory without rows, `remedies` holds what a row would offer. For one without spare
    rows, `repair` holds what some would.
    """
    entries, choice, aim = market.entries, market.recommended(), market.aim
    if not aim.meets(choice):
        headline, reasons = _unmet(market)
    elif choice is market.plain:
        headline = "Do nothing: store the words as they are."
        reasons = [f"No scheme gains enough within the budget of {market.budget}."]
        if aim.binds:
            how = supply_of(market, choice) if aim.supplies else yield_of(market, choice)
            reasons.append(f"Plain storage {how}.")
    else:
        headline = f"Build {choice.title} ({choice.key})."
        reasons = [
            f"It {achieved(market, choice)}, for {price_of(market, choice)}.",
            fault_free_note(market, choice),
            *([f"It {supply_of(market, choice)}."] if aim.supplies and aim.goal == "error" else []),
            *filter(
                None, [outlier_note(market, choice), choice.caveat, unseen_note(market, choice)]
            ),
            f"The budget was {market.budget}.",
        ]
    if aim.binds:
        reasons.append(f"The target was that {requirement(market)}.")
    reasons += [*_lowest_supply(market, choice), *_usual_remedy(market, choice, remedies)]
    if repair:
        offer = repair.entries[-1]
        reasons.append(
            f"Repair ({parameter('spare_rows', offer.scheme.spares)}) would offer {offer.title} "
            f"({offer.key}), which {achieved(repair, offer)}, for {price_of(repair, offer)}."
        )
    if market.plain.gates is None:
        reasons.append("The logic was not measured, so the budget limits the cells only.")
    if aim.meets(choice):
        reasons += [*_passed_over(market, choice), *_least_energy(market, choice)]
        reasons += _larger_budgets(market, choice)
        reasons += _other_writers(market)
    narrow = [entry for entry in entries if entry.cells <= cells and not entry.scheme.spares]
    winner, same_cells = (_least_error(among, market.cost) for among in (entries, narrow))
    return Decision(choice, winner, same_cells, headline, reasons, list(_doubts(market, choice)))


def _unmet(market: Market) -> tuple[str, list[str]]:
    """The headline names the scheme that would meet the aim with the least change to the budget."""
    aim, reasons = market.aim, []
    able = list(filter(aim.meets, market.entries))

    def change(entry: Entry) -> tuple[int, float]:
        """More area is a smaller change than a writer that needs to know more."""
        return 0 if market.suits(entry) else 1 + WRITERS.index(entry.scheme.writes), market.area(
            entry
        )

    if able:
        would = min(able, key=change)
        headline = (
            f"Nothing within the budget meets the target, but {would.title} ({would.key}) would, "
            f"with {_needed(market, would)}."
        )
        reasons.append(f"That scheme {achieved(market, would)}, for {price_of(market, would)}.")
    else:
        where = "at any voltage of the curve" if aim.supplies else "at these faults"
        headline = f"No scheme meets the target {where}, whatever the budget."

    def reach(entry: Entry) -> tuple[float, float]:
        return aim.yields[entry.key].highest_rate or 0, aim.yields[entry.key].share

    nearest = max(filter(market.affords, market.entries), key=reach)
    within = f"Within the budget of {market.budget}, the nearest is"
    reasons.append(f"{within} {nearest.title} ({nearest.key}), which {yield_of(market, nearest)}.")
    if not able and (best := max(market.entries, key=reach)) is not nearest:
        reasons.append(
            f"The nearest of all is {best.title} ({best.key}), which {yield_of(market, best)}."
        )
    return headline, [*reasons, "Nothing is recommended, and plain storage stands in its place."]


def _needed(market: Market, entry: Entry) -> str:
    """The changes to the budget that would let `entry` through."""
    budget, writes = market.budget, entry.scheme.writes
    used = {
        "max_area": 100 * market.added_area(entry),
        "max_extra_cells": market.extra_cells(entry),
        "max_gates": entry.gates or 0,
    }
    changes = [
        parameter(name, float(f"{up:g}") if (up := math.ceil(10 * size) / 10) % 1 else int(up))
        for name, size in used.items()
        if (limit := getattr(budget, name)) is not None and size > limit
    ]
    if WRITERS.index(writes) > WRITERS.index(budget.writes):
        changes.append(parameter("writes", writes))
    if budget.lossless and not entry.scheme.lossless:
        changes.append(f"no {parameter('lossless')}")
    return " and ".join(changes)


def _usual_remedy(market: Market, choice: Entry, remedies: Market | None) -> Iterator[str]:
    """What designers already have is always set beside the recommendation."""
    for entry in market.entries:
        if entry.is_usual_remedy and entry is choice:
            yield "It is the usual remedy, and nothing in the budget is clearly better."
        elif entry.is_usual_remedy:
            yield f"The usual remedy is {offer_of(market, entry)}"
    if remedies:
        plain, *offers = remedies.entries
        bits = offers[0].scheme.lanes * plain.scheme.word.bits
        opening = f"With {bits}-bit rows ({parameter('row_bits', bits)}), the usual remedy would be"
        yield " Or there is ".join(
            [
                f"{opening} {offer_of(remedies, offers[0])}",
                *(offer_of(remedies, e) for e in offers[1:]),
            ]
        )


def _least_error(entries: Sequence[Entry], cost: Cost) -> Entry:
    """The cheapest scheme that is close to the least error, and worth the change from plain."""
    plain, least = entries[0], min(entry.error.value for entry in entries)
    close = [
        entry
        for entry in entries
        if clearly_below(entry.error.value, plain.error.value, cost, NEGLIGIBLE_DB)
        and not clearly_below(least, entry.error.value, cost, NEGLIGIBLE_DB)
    ]
    return min(
        close, key=lambda entry: (entry.cells, entry.scheme.spares, entry.gates or 0), default=plain
    )


def _allowed(market: Market) -> list[Entry]:
    return [entry for entry in market.entries if market.affords(entry) and market.aim.meets(entry)]


def _passed_over(market: Market, choice: Entry) -> Iterator[str]:
    """The choice goes by validated errors, which the terminal's table does not show."""
    rival = min(_allowed(market), key=lambda entry: entry.error.value)
    looks_better = clearly_below(rival.error.value, choice.error.value, market.cost, CLOSE_DB)
    looks_better &= market.figure(choice) == choice.validated.value  # Or else both are ample.
    if looks_better and not market.by_snr and market.aim.goal == "error":
        yield (
            f"The error of {rival.title} ({rival.key}) is lower on these very samples. The choice "
            "goes by cross-validation, which scores a scheme on samples that it was not fitted to, "
            f"and there it has {rival.validated.value:.4g} against {choice.validated.value:.4g}."
        )


def _larger_budgets(market: Market, choice: Entry) -> Iterator[str]:
    """The cheapest step up, and the best at any size."""
    better = [e for e in market.entries if market.suits(e) and market.is_clearly_better(e, choice)]
    beyond = [entry for entry in better if not market.affords(entry)]
    if not beyond:
        yield from ["A larger budget would buy nothing clearly better."] * (
            market.aim.goal != "area"
        )
        return
    step, top = min(beyond, key=market.area), market.best(beyond)
    yield f"A larger budget would buy {offer_of(market, step)}"
    if top is not step:
        yield f"The best at any size is {offer_of(market, top)}"


def _other_writers(market: Market) -> Iterator[str]:
    for writes in WRITERS[WRITERS.index(market.budget.writes) + 1 :]:
        if offer := market.best_for_writer(writes):
            beyond = "" if market.with_writer(writes).affords(offer) else ", and a larger budget"
            way = f"{_WRITERS[writes]} ({parameter('writes', writes)}){beyond}"
            yield f"{way}: {offer_of(market, offer)} {unseen_note(market, offer)}"


def _lowest_supply(market: Market, choice: Entry) -> Iterator[str]:
    """To the millivolt, since the rounded voltage may lie below it."""
    if (supplies := market.aim.supplies) and (volts := supplies[choice.key].volts):
        yield (
            f"Keep the supply at {volts:.3f} V or more, so that {percent(market.aim.share)} of the "
            "chips meet the yield target."
        )


def _least_energy(market: Market, choice: Entry) -> Iterator[str]:
    """Where that is not the recommendation's, as after many retries or with a lossy floor."""
    supplies = market.aim.supplies
    energies = {key: supply.energy or math.inf for key, supply in supplies.items()}
    if supplies:
        least = min(filter(market.affords, market.entries), key=lambda entry: energies[entry.key])
        if energies[least.key] < energies[choice.key] * _NOTABLE_ENERGY:
            way = "" if least is market.plain else f": it {supply_of(market, least)}"
            yield f"Within the budget, {least.title} ({least.key}) takes the least energy{way}."


def _doubts(market: Market, choice: Entry) -> Iterator[str]:
    """A warning for each set of other samples on which under half of the gain carries over."""
    if market.aim.exact:
        return
    plain = market.plain
    others = {"held-out samples": (choice.held_out, plain.held_out)}
    others |= {name: (error, plain.further[name]) for name, error in choice.further.items()}
    for name, (error, reference) in others.items():
        gain = market.cost.gain_db(error.value, reference.value) if error and reference else None
        if gain is None or choice.gain_db is None or gain >= choice.gain_db / 2:
            continue
        change = f"{'loses' if gain < 0 else 'gains only'} {abs(gain):.1f} dB"
        if math.isinf(gain):
            change = "causes errors where plain storage has none"
        yield (
            f"On {name} the recommended scheme {change}. It depends on these very samples, so "
            "bring more of the data that the memory will hold."
        )
