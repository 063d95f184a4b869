"""What a scheme gains and what it costs, in words."""

import math

from memrecode.model.costs.cost import Cost
from memrecode.model.decision.budget import AMPLE_DB, CLOSE_DB, Market
from memrecode.model.decision.comparison import Entry
from memrecode.model.families.catalog import repair_price


def offer_of(market: Market, entry: Entry) -> str:
    lost = "" if entry.scheme.lossless else f" {fault_free_note(market, entry)}"
    gain, price = achieved(market, entry, held_out=False), price_of(market, entry)
    return f"{entry.title} ({entry.key}), which {gain}, for {price}.{lost}"


def achieved(market: Market, entry: Entry, *, held_out: bool = True) -> str:
    """In the terms of the aim."""
    aim = market.aim
    if aim.binds and aim.supplies and aim.goal != "error":
        return supply_of(market, entry)
    if aim.exact:
        return yield_of(market, entry)
    gain = gain_of(market, entry, held_out=held_out)
    return f"{gain} and {yield_of(market, entry)}" if aim.binds and not aim.supplies else gain


def requirement(market: Market) -> str:
    aim = market.aim
    good = (
        "hold any contents exactly" if aim.exact else f"have an error of at most {aim.target:.4g}"
    )
    return f"{percent(aim.share)} of the chips must {good}"


def yield_of(market: Market, entry: Entry) -> str:
    found = market.aim.yields[entry.key]
    text = f"has a yield of {percent(found.share)}"
    if found.highest_rate:
        rate = f"{found.highest_rate:.1e}".replace("e-0", "e-")
        text += f" ({percent(market.aim.share)} up to ε = {rate})"
    return text


def percent(share: float) -> str:
    """Rounded down, so that a yield never seems to meet a target that it misses."""
    digits = min(max(2 - math.floor(math.log10(1 - share)), 4), 11) if share < 1 else 0
    return f"{math.floor(round(share * 10**digits, 4)) * 100 / 10**digits:.9g}%"


def gain_of(market: Market, entry: Entry, *, held_out: bool = True) -> str:
    plain, cost = market.plain, market.cost
    if market.by_snr and entry.snr_db is not None:
        reference = "never does" if plain.snr_db is None else f"needs {plain.snr_db:.2f} dB"
        return f"reaches an error rate of 1e-5 at {entry.snr_db:.2f} dB, where plain {reference}"
    if entry.scheme.spares and (entry.gain_db or 0) > AMPLE_DB:
        return f"gains over {AMPLE_DB} dB"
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


def price_of(market: Market, entry: Entry) -> str:
    extra = entry.cells - market.plain.cells
    scheme, accesses = entry.scheme, entry.error.accesses
    count, unit = round(extra * scheme.lanes), "row" if scheme.has_rows else "word"
    parts = [f"{count} extra cell{'s' * (count > 1)} a {unit}" if count else "no extra cell"]
    clocks, in_registers = repair_price(scheme)
    if spares := scheme.spares:
        parts.append(f"{spares} spare row{'s' * (spares > 1)}{' in registers' * in_registers}")
    if clocks:
        parts.append(f"a self-test of {clocks:,} clocks")
    if scheme.most_accesses > 1:
        parts.append(f"{accesses:.2f} accesses a write ({scheme.most_accesses} at most)")
    if (partial := scheme.partial_write_accesses(accesses)) > accesses:
        parts.append(f"{partial:.3g} accesses for a write to part of a row")
    if entry.gates is not None:
        parts.append(f"{entry.gates:,.0f} gates ({market.added_area(entry):+.1%} area in all)")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def fault_free_note(market: Market, entry: Entry) -> str:
    if entry.scheme.lossless:
        return "It is lossless: without faults, every word reads back unchanged."
    largest = entry.largest_fault_free_error
    change = f"change by up to {largest:.4g}" if math.isfinite(largest) else "cease to be finite"
    if not entry.fault_free:
        return f"Without faults it alters none of this data, but other words can {change}."
    error = f"its error ({market.cost.name}) is {entry.fault_free:.4g}"
    return f"It is lossy: even without faults, {error}, and a word can {change}."


def map_doubt(cost: Cost, predicted: tuple[float, float], mapped: tuple[float, float]) -> str:
    """If under half of the gain holds on the chip. Each pair is a scheme's error and plain's."""
    promised, found = cost.gain_db(*predicted), cost.gain_db(*mapped)
    if promised is None or found is None or not mapped[0]:
        return ""
    if found >= min(promised / 2, promised - CLOSE_DB):
        return ""
    return (
        f"On the mapped chip itself the gain is {found:.1f} dB, where independent faults at its "
        f"columns' rates give {promised:.1f} dB."
    )


def outlier_note(market: Market, entry: Entry) -> str:
    plain = market.plain
    if not (entry.outliers and entry.inliers and plain.outliers and plain.inliers):
        return ""
    return (
        f"The share of reads that are outliers goes from {plain.outliers.value:.2g} to "
        f"{entry.outliers.value:.2g}, and the mean squared error of the rest from "
        f"{plain.inliers.value:.3g} to {entry.inliers.value:.3g}."
    )


def unseen_note(market: Market, entry: Entry) -> str:
    """The price of a writer that relies on knowing the faults."""
    if not entry.unseen:
        return ""
    if market.aim.exact:
        return "It is exact only where its writer saw every stuck cell."
    if entry.break_even_late is None:
        return "It still pays if its writer sees none of the stuck cells."
    gain = market.cost.gain_db(entry.unseen.value, market.plain.error.value)
    worse = "more error" if gain is None or math.isinf(gain) else f"{-gain:.1f} dB more error"
    percent = float(f"{100 * entry.break_even_late:.2g}")
    return (
        f"Faults that its writer does not see cause {worse} than in plain storage, so it stops "
        f"paying if {percent:g}% of the stuck cells appear after the write."
    )


def supply_of(market: Market, entry: Entry) -> str:
    own, plain = (market.aim.supplies[each.key] for each in (entry, market.plain))
    if own.volts is None:
        reach = "on the curve" if own.limited_by_curve else "at all"
        return f"meets the yield target at no voltage {reach}"
    text = f"runs at {own.volts:.2f} V"
    if own.energy is None or plain.volts is None:
        text += ", while plain storage meets the yield target nowhere on the curve"
    elif entry is not market.plain:
        change = f"{abs(1 - own.energy):.0%} {'less' if own.energy <= 1 else 'more'} energy"
        rival = f"{plain.volts:.2f} V"
        text += ", as plain storage does" if text.endswith(rival) else f" instead of {rival}"
        text += f", for {change}"
    return text + "; the curve ends there, and it might go lower" * own.limited_by_curve
