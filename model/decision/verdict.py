"""Which scheme wins, and at what price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from model.costs.cost import Cost
from model.decision.robustness import Part
from model.decision.setting import Scheme
from model.ecc.secded import Secded

NEGLIGIBLE_DB = 0.1
GATES_PER_CELL = 0.5
"""The assumed area of a memory cell, with its share of the periphery, in two-input NAND gates."""


@dataclass(frozen=True)
class Entry:
    """One line of the comparison. `gates` and `depth` are of one encoder with one decoder."""

    scheme: Scheme
    error: float
    gain_db: float | None
    gates: float | None = None
    depth: int | None = None

    def area(self, words: int, lanes: int) -> float | None:
        """The memory and its logic, in gates."""
        if self.gates is None:
            return None
        return words * self.scheme.cells * GATES_PER_CELL + lanes * self.gates


@dataclass(frozen=True)
class Verdict:
    """`winner` has the least error, and `same_cells` the least in the cells of the design."""

    winner: Entry
    same_cells: Entry
    headline: str
    reasons: list[str]
    warnings: list[str] = field(default_factory=list)


def decide(
    entries: Sequence[Entry], cost: Cost, *, words: int, lanes: int, held_out: Part | None = None
) -> Verdict:
    """`entries` start with plain storage. Within `NEGLIGIBLE_DB`, the cheaper scheme wins."""
    plain = entries[0]
    ours = next(entry for entry in entries if entry.scheme.name == "ours")
    cells = ours.scheme.cells
    winner = _best(entries, cost)
    narrow, middle = (
        _best([entry for entry in entries if entry.scheme.cells <= most], cost)
        for most in (cells, cells + 1)
    )
    if winner is plain:
        reason = f"No other scheme lowers the error by {NEGLIGIBLE_DB} dB."
        return Verdict(plain, plain, "Do nothing: store the words as they are.", [reason])

    advice, reasons = _action(winner), [f"Least error: {_offer(winner, plain, words, lanes)}"]
    if winner.scheme.cells > cells:
        if middle not in (winner, narrow):
            reasons.append(f"In {cells + 1} cells: {_offer(middle, plain, words, lanes)}")
        if narrow is plain:
            reasons.append(f"In {cells} cells, nothing gains {NEGLIGIBLE_DB} dB on plain storage.")
        else:
            reasons.append(f"In {cells} cells: {_offer(narrow, plain, words, lanes)}")
        if words <= (even := _break_even(winner, narrow, lanes)):
            reasons.append(
                f"Up to about {even:,} words the extra cells take less area than the logic that "
                f"they save, and this memory has {words:,}."
            )
        elif narrow is ours and winner is middle:
            advice = "recode, with one more cell a word if you can spare it"
        else:
            extra = winner.scheme.cells - narrow.scheme.cells
            advice += (
                f" if you can spare {extra} more cell{'s' * (extra > 1)} a word; "
                f"otherwise {_action(narrow)}"
            )
    advises_tables = narrow is ours or winner.scheme.name == "spare-cell"
    warnings = _overfit(ours, held_out) if held_out and advises_tables else []
    return Verdict(winner, narrow, f"{advice[0].upper()}{advice[1:]}.", reasons, warnings)


def _overfit(ours: Entry, held_out: Part) -> list[str]:
    """A warning if under half of the gain carries over to other samples."""
    if held_out.gain_db is None or ours.gain_db is None or held_out.gain_db >= ours.gain_db / 2:
        return []
    change = f"{'lose' if held_out.gain_db < 0 else 'gain only'} {abs(held_out.gain_db):.1f} dB"
    if not held_out.plain:
        change = "cause errors where plain storage has none"
    return [
        f"On held-out samples the tables {change}. "
        "They depend on these very samples, so bring more of the data that the memory will hold."
    ]


def _best(entries: Sequence[Entry], cost: Cost) -> Entry:
    """The cheapest scheme that is close to the least error, and worth the change from plain."""
    plain, least = entries[0], min(entry.error for entry in entries)
    close = [
        entry
        for entry in entries
        if clearly_below(entry.error, plain.error, cost)
        and not clearly_below(least, entry.error, cost)
    ]
    return min(close, key=lambda entry: (entry.scheme.cells, entry.gates or 0), default=plain)


def clearly_below(error: float, other: float, cost: Cost) -> bool:
    gain = cost.gain_db(error, other)
    if gain is None:
        return other - error > abs(other) * (1 - 10 ** (-NEGLIGIBLE_DB / 10))
    return gain >= NEGLIGIBLE_DB


def _action(entry: Entry) -> str:
    if isinstance(entry.scheme.storage, Secded):
        return "add an ECC"
    actions = {"plain": "do nothing", "ours": "recode", "spare-cell": "recode with a spare cell"}
    return actions.get(entry.scheme.name, f"store the words as {entry.scheme.title}")


def _offer(entry: Entry, plain: Entry, words: int, lanes: int) -> str:
    """What a scheme gives, and what it takes."""
    if entry.gain_db is None or math.isinf(entry.gain_db):
        gain = f"{entry.error:.4g} against {plain.error:.4g} for plain"
    else:
        gain = f"{entry.gain_db:.1f} dB better than plain"
    extra = entry.scheme.cells - plain.scheme.cells
    price = f"{extra / plain.scheme.cells:.0%} more cells" if extra else "no more cells"
    area, plain_area = entry.area(words, lanes), plain.area(words, lanes)
    if area and plain_area:
        price += f" and {entry.gates:,.0f} gates ({area / plain_area - 1:+.0%} area in all)"
    return f"{entry.scheme.title}, {gain}, for {price}."


def _break_even(wide: Entry, narrow: Entry, lanes: int) -> int:
    """The most words for which `wide` takes no more area than `narrow`."""
    if wide.gates is None or narrow.gates is None or wide.scheme.cells <= narrow.scheme.cells:
        return 0
    per_word = (wide.scheme.cells - narrow.scheme.cells) * GATES_PER_CELL
    return math.floor(lanes * (narrow.gates - wide.gates) / per_word)
