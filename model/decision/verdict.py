"""What to build, at what price, and what more would buy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from memrecode.model.costs.cost import Cost
from memrecode.model.decision.budget import CLOSE_DB, Market, clearly_below
from memrecode.model.decision.chips import WANTED_YIELD
from memrecode.model.decision.comparison import Entry
from memrecode.model.decision.voltage import Supply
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


def decide(market: Market, cells: int, supplies: Mapping[str, Supply] | None = None) -> Decision:
    """`cells` is the size of a word under the tables that the user asked for."""
    entries, choice = market.entries, market.recommended()
    narrow = [entry for entry in entries if entry.scheme.cells <= cells]
    if choice is market.plain:
        headline = "Do nothing: store the words as they are."
        reasons = [f"No scheme gains enough within the budget of {market.budget}."]
    else:
        headline = f"Build {choice.title} ({choice.key})."
        reasons = [
            f"It {_gain(market, choice)}, for {_price(market, choice)}.",
            _fault_free(market, choice),
            *([f"It {_supply(market, choice, supplies)}."] if supplies else []),
            *filter(None, [_outliers(market, choice), choice.caveat, _unseen(market, choice)]),
            f"The budget was {market.budget}.",
        ]
    reasons += [*_lowest_supply(choice, supplies or {}), *_passed_over(market, choice)]
    if market.plain.gates is None:
        reasons.append("The logic was not measured, so the budget limits the cells only.")
    reasons += _least_energy(market, choice, supplies or {})
    reasons += [*_larger_budgets(market, choice), *_other_writers(market)]
    winner, same_cells = (_least_error(among, market.cost) for among in (entries, narrow))
    return Decision(choice, winner, same_cells, headline, reasons, list(_doubts(market, choice)))


def _least_error(entries: Sequence[Entry], cost: Cost) -> Entry:
    """The cheapest scheme that is close to the least error, and worth the change from plain."""
    plain, least = entries[0], min(entry.error.value for entry in entries)
    close = [
        entry
        for entry in entries
        if clearly_below(entry.error.value, plain.error.value, cost, NEGLIGIBLE_DB)
        and not clearly_below(least, entry.error.value, cost, NEGLIGIBLE_DB)
    ]
    return min(close, key=lambda entry: (entry.scheme.cells, entry.gates or 0), default=plain)


def _passed_over(market: Market, choice: Entry) -> Iterator[str]:
    """The choice goes by validated errors, which the terminal's table does not show."""
    rival = min(filter(market.affords, market.entries), key=lambda entry: entry.error.value)
    looks_better = clearly_below(rival.error.value, choice.error.value, market.cost, CLOSE_DB)
    if looks_better and not market.by_snr:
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
        yield "A larger budget would buy nothing clearly better."
        return
    step, top = min(beyond, key=market.area), market.best(beyond)
    yield f"A larger budget would buy {_offer(market, step)}"
    if top is not step:
        yield f"The best at any size is {_offer(market, top)}"


def _other_writers(market: Market) -> Iterator[str]:
    for writes in WRITERS[WRITERS.index(market.budget.writes) + 1 :]:
        if offer := market.best_for_writer(writes):
            beyond = "" if market.with_writer(writes).affords(offer) else ", and a larger budget"
            way = f"{_WRITERS[writes]} ({parameter('writes', writes)}){beyond}"
            yield f"{way}: {_offer(market, offer)} {_unseen(market, offer)}"


def _lowest_supply(choice: Entry, supplies: Mapping[str, Supply]) -> Iterator[str]:
    """To the millivolt, since the rounded voltage may lie below it."""
    if supplies and (volts := supplies[choice.key].volts):
        yield (
            f"Keep the supply at {volts:.3f} V or more, so that {WANTED_YIELD:.0%} of the chips "
            "meet the yield target."
        )


def _least_energy(market: Market, choice: Entry, supplies: Mapping[str, Supply]) -> Iterator[str]:
    """Where that is not the recommendation's, as after many retries or with a lossy floor."""
    energies = {key: supply.energy or math.inf for key, supply in supplies.items()}
    if supplies:
        least = min(filter(market.affords, market.entries), key=lambda entry: energies[entry.key])
        if energies[least.key] < energies[choice.key] * _NOTABLE_ENERGY:
            way = "" if least is market.plain else f": it {_supply(market, least, supplies)}"
            yield f"Within the budget, {least.title} ({least.key}) takes the least energy{way}."


def _supply(market: Market, entry: Entry, supplies: Mapping[str, Supply]) -> str:
    own, plain = supplies[entry.key], supplies[market.plain.key]
    if own.volts is None:
        reach = "on the curve" if own.limited_by_curve else "at all"
        return f"meets the yield target at no voltage {reach}"
    text = f"runs at {own.volts:.2f} V"
    if own.energy is None or plain.volts is None:
        text += ", while plain storage meets the yield target nowhere on the curve"
    else:
        change = f"{abs(1 - own.energy):.0%} {'less' if own.energy <= 1 else 'more'} energy"
        rival = f"{plain.volts:.2f} V"
        text += ", as plain storage does" if text.endswith(rival) else f" instead of {rival}"
        text += f", for {change}"
    return text + "; the curve ends there, and it might go lower" * own.limited_by_curve


def _doubts(market: Market, choice: Entry) -> Iterator[str]:
    """A warning for each set of other samples on which under half of the gain carries over."""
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


def _offer(market: Market, entry: Entry) -> str:
    lost = "" if entry.scheme.lossless else f" {_fault_free(market, entry)}"
    gain, price = _gain(market, entry, held_out=False), _price(market, entry)
    return f"{entry.title} ({entry.key}), which {gain}, for {price}.{lost}"


def _gain(market: Market, entry: Entry, *, held_out: bool = True) -> str:
    plain, cost = market.plain, market.cost
    if market.by_snr and entry.snr_db is not None:
        reference = "never does" if plain.snr_db is None else f"needs {plain.snr_db:.2f} dB"
        return f"reaches an error rate of 1e-5 at {entry.snr_db:.2f} dB, where plain {reference}"
    if entry.gain_db is None or math.isinf(entry.gain_db):
        errors = f"{entry.error.value:.4g} against {plain.error.value:.4g}"
        return f"has an error of {errors} for plain storage"
    spread = 10 * math.log10(1 + entry.error.relative_margin)
    text = f"gains {entry.gain_db:.1f}{f' ± {spread:.1f}' * (spread >= 0.05)} dB"
    pair = (entry.held_out.value, plain.held_out.value) if entry.held_out and plain.held_out else ()
    unseen = cost.gain_db(*pair) if pair else None
    # An offer beside the recommendation is kept short, unless the two gains differ.
    differs = unseen is not None and abs(unseen - entry.gain_db) > CLOSE_DB
    if unseen is not None and math.isfinite(unseen) and (held_out or differs):
        text += f" ({unseen:.1f} dB on held-out samples)"
    return text


def _price(market: Market, entry: Entry) -> str:
    extra = market.extra_cells(entry)
    parts = [f"{extra} extra cell{'s' * (extra > 1)} a word" if extra else "no extra cell"]
    if (most := entry.scheme.most_accesses) > 1:
        parts.append(f"{entry.error.accesses:.2f} accesses a write ({most} at most)")
    if entry.gates is not None:
        parts.append(f"{entry.gates:,.0f} gates ({market.added_area(entry):+.1%} area in all)")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _fault_free(market: Market, entry: Entry) -> str:
    if entry.scheme.lossless:
        return "It is lossless: without faults, every word reads back unchanged."
    if not entry.fault_free:
        return "Without faults it alters none of this data, though it would alter other words."
    error = f"its error ({market.cost.name}) is {entry.fault_free:.4g}"
    return f"It is lossy: even without faults, {error}."


def _outliers(market: Market, entry: Entry) -> str:
    plain = market.plain
    if not (entry.outliers and entry.inliers and plain.outliers and plain.inliers):
        return ""
    return (
        f"The share of reads that are outliers goes from {plain.outliers.value:.2g} to "
        f"{entry.outliers.value:.2g}, and the mean squared error of the rest from "
        f"{plain.inliers.value:.3g} to {entry.inliers.value:.3g}."
    )


def _unseen(market: Market, entry: Entry) -> str:
    """The price of a writer that relies on knowing the faults."""
    if not entry.unseen:
        return ""
    if entry.break_even_late is None:
        return "It still pays if its writer sees none of the stuck cells."
    gain = market.cost.gain_db(entry.unseen.value, market.plain.error.value)
    worse = "more error" if gain is None or math.isinf(gain) else f"{-gain:.1f} dB more error"
    percent = float(f"{100 * entry.break_even_late:.2g}")
    return (
        f"Faults that its writer does not see cause {worse} than in plain storage, so it stops "
        f"paying if {percent:g}% of the stuck cells appear after the write."
    )
