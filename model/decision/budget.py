"""What the user can afford, and the best scheme within that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from memrecode.model.costs.cost import Cost
from memrecode.model.decision.aim import Aim
from memrecode.model.decision.comparison import Entry
from memrecode.model.families.catalog import tiling_of
from memrecode.model.schemes.scheme import WRITERS
from memrecode.model.support.errors import (
    InputError,
    check_choice,
    check_number,
    check_positive,
    check_type,
)

USUAL_MAX_AREA = 10.0
GATES_PER_CELL = 0.5
"""The usual area of a memory cell, with its share of the periphery, in two-input NAND gates."""

CLOSE_DB = 0.3
CLOSE_SNR_DB = 0.05
AMPLE_DB = 100
"""Each spare row lowers the mean error, but beyond this gain only on chips that are never made."""
_CLOSE_SHARE = {"voltage": 0.005, "energy": 0.01, "area": 0.001}


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Limits on the recommendation. With none of the three upper limits, `max_area` is 10.

    Args:
        max_area: The most that cells and logic may add, in percent of the plain memory's area.
        max_extra_cells: The most redundant cells for each word. A row's are shared among its
            words, and so are the spare rows.
        max_gates: The most logic, as the area of so many two-input NAND gates.
        lossless: Whether a fault-free memory must return every word unchanged.
        writes: The most that a writer may know of the stuck cells: "blind", "verified" or "mapped".
        cell_area: The area of one memory cell, in those gates. The default is that of the memory's
            macro, or else 0.5.

    Raises:
        InputError: If a limit is negative or no number.
    """

    max_area: float | None = None
    max_extra_cells: float | None = None
    max_gates: float | None = None
    lossless: bool = False
    writes: str = "blind"
    cell_area: float | None = None

    def __post_init__(self) -> None:
        limits = {
            "the limit on area": self.max_area,
            "the limit on extra cells": self.max_extra_cells,
            "the limit on gates": self.max_gates,
        }
        for name, limit in limits.items():
            if isinstance(limit, int | float) and limit < 0:
                raise InputError(f"{name} is {limit:g}, but even plain storage adds 0; raise it")
            check_number(name, 0 if limit is None else limit, 0, math.inf)
        check_type("lossless", self.lossless, bool, "True or False")
        check_choice("writes", self.writes, WRITERS)
        if self.cell_area is not None:
            check_positive("the area of a cell", self.cell_area)
            check_number("the area of a cell", self.cell_area, 1e-6, 1e6)
        if all(limit is None for limit in limits.values()):
            object.__setattr__(self, "max_area", USUAL_MAX_AREA)

    def __str__(self) -> str:
        limits = {
            "{:g}% more area": self.max_area,
            "{:g} extra cell" + "s" * (self.max_extra_cells != 1): self.max_extra_cells,
            "{:,g} gates": self.max_gates,
        }
        text = " and ".join(t.format(limit) for t, limit in limits.items() if limit is not None)
        return f"at most {text}{', lossless' * self.lossless}, with {self.writes} writes"


@dataclass(frozen=True)
class Market:
    """The `entries`, plain storage first, as they compare in a memory of `words` words.

    With `by_snr`, they rank by the SNR that a receiver needs, and otherwise by validated error,
    unless the `aim` has another goal.
    """

    entries: Sequence[Entry]
    cost: Cost
    budget: Budget
    words: int
    lanes: int = 1
    by_snr: bool = False
    aim: Aim = field(default_factory=Aim)

    @property
    def plain(self) -> Entry:
        return self.entries[0]

    @property
    def cell_area(self) -> float:
        own = tiling.macro.cell_area if (tiling := tiling_of(self.plain.scheme)) else None
        return self.budget.cell_area or own or GATES_PER_CELL

    def cells(self, entry: Entry) -> float:
        """All that must be paid for. A macro counts whole."""
        tiling = tiling_of(entry.scheme)
        return tiling.all_cells if tiling else self.words * entry.cells + _spare_cells(entry)

    def area(self, entry: Entry) -> float:
        """The memory and its logic, in gates. Logic that was not measured counts as none."""
        cells = self.cells(entry) * self.cell_area
        # A row's logic is measured whole.
        return cells + (1 if entry.scheme.has_rows else self.lanes) * (entry.gates or 0)

    def added_area(self, entry: Entry) -> float:
        """As a share of plain storage."""
        return self.area(entry) / self.area(self.plain) - 1

    def extra_cells(self, entry: Entry) -> float:
        """For each word, with its share of the spare rows."""
        return entry.cells - self.plain.cells + _spare_cells(entry) / self.words

    def largest_added_area(self) -> float:
        """The limit on area. Under other limits, the largest scheme that they let through."""
        if self.budget.max_area is not None and math.isfinite(self.budget.max_area):
            return self.budget.max_area / 100
        return max(map(self.added_area, filter(self.affords, self.entries)))

    def figure(self, entry: Entry) -> float:
        """What the front is drawn in. Less is better."""
        if self.aim.exact:
            return 1 / rate if (rate := self.aim.yields[entry.key].highest_rate) else math.inf
        if not self.by_snr:
            return max(entry.validated.value, self._ample_error)
        return math.inf if entry.snr_db is None else entry.snr_db

    @cached_property
    def _ample_error(self) -> float:
        plain = self.plain.validated.value
        has_spares = any(entry.scheme.spares for entry in self.entries)
        return plain * 10 ** (-AMPLE_DB / 10) if has_spares and plain > 0 else -math.inf

    def merit(self, entry: Entry) -> float:
        """What the goal ranks by. Less is better."""
        match self.aim.goal:
            case "voltage":
                return self.aim.supplies[entry.key].volts or math.inf
            case "energy":
                return self.aim.supplies[entry.key].used or math.inf
            case "area":
                return self.area(entry)
        return entry.validated.value if self.aim.exact else self.figure(entry)

    def is_clearly_better(self, entry: Entry, other: Entry) -> bool:
        if not (self.aim.meets(entry) and self.aim.meets(other)):
            return self.aim.meets(entry)
        own, rival = self.merit(entry), self.merit(other)
        if self.aim.goal != "error":
            return own < rival * (1 - _CLOSE_SHARE[self.aim.goal])
        if self.by_snr:
            return own < rival - CLOSE_SNR_DB
        return clearly_below(own, rival, self.cost, CLOSE_DB) and not self._loses(entry)

    def _loses(self, entry: Entry) -> bool:
        """A scheme can validate well on few samples, and yet lose to plain storage on them all."""
        by_error = self.aim.goal == "error" and not self.by_snr
        return (
            by_error and entry.error.value > self.plain.error.value and self.aim.meets(self.plain)
        )

    def suits(self, entry: Entry) -> bool:
        """Whether its writer and its losses are allowed, whatever its size."""
        scheme, budget = entry.scheme, self.budget
        is_lossless = scheme.lossless or entry is self.plain
        return _knows(entry) <= WRITERS.index(budget.writes) and is_lossless >= budget.lossless

    def affords(self, entry: Entry) -> bool:
        limits = (
            (100 * self.added_area(entry), self.budget.max_area),
            (self.extra_cells(entry), self.budget.max_extra_cells),
            (entry.gates or 0, self.budget.max_gates),
        )
        fits = all(limit is None or used <= limit + 1e-9 for used, limit in limits)
        return entry is self.plain or (fits and self.suits(entry))

    def best(self, among: Sequence[Entry]) -> Entry:
        """Of those that are close to the best figure, the smallest."""
        among = [entry for entry in among if not self._loses(entry)] or among
        leader = min(among, key=self.merit)
        close = [entry for entry in among if not self.is_clearly_better(leader, entry)]
        if any(entry is self.plain for entry in close):
            return self.plain
        return min(close, key=lambda entry: (self.area(entry), _knows(entry), self.figure(entry)))

    def recommended(self) -> Entry:
        """Plain storage stands in if nothing in the budget meets the aim."""
        among = [entry for entry in self.entries if self.affords(entry) and self.aim.meets(entry)]
        return self.best(among) if among else self.plain

    def best_for_writer(self, writes: str) -> Entry | None:
        """The recommendation with that writer allowed, or else its best in the fewest cells.

        None if no scheme with such a writer is clearly better than the recommendation.
        """
        choice, market = self.recommended(), self.with_writer(writes)
        own = [
            entry
            for entry in self.entries
            if entry.scheme.writes == writes and market.suits(entry)
            if self.is_clearly_better(entry, choice)
        ]
        fewest = min((entry.scheme.cells for entry in own), default=0)
        offers = [entry for entry in own if market.affords(entry)]
        if writes != "blind":
            offers = offers or [entry for entry in own if entry.scheme.cells == fewest]
        return self.best(offers) if offers else None

    def with_writer(self, writes: str) -> "Market":
        return replace(self, budget=replace(self.budget, writes=writes))

    def is_on_front(self, entry: Entry) -> bool:
        """Whether no entry is as good in figure, area and what its writer needs, all at once."""
        if (self.budget.lossless or self.aim.exact) and not entry.scheme.lossless:
            return False
        if self._loses(entry):
            return False
        own, place = (self.figure(entry), self.area(entry), _knows(entry)), self._place(entry)
        for other in self.entries:
            rival = (self.figure(other), self.area(other), _knows(other))
            as_good = all(a <= b or math.isclose(a, b) for a, b in zip(rival, own, strict=True))
            is_tie = all(map(math.isclose, rival, own))
            counts = other.scheme.lossless >= self.budget.lossless and not self._loses(other)
            if as_good and counts and (not is_tie or self._place(other) < place):
                return False
        return True

    def front(self) -> list[Entry]:
        """The entries on the front that suit the budget, by rising area."""
        found = [entry for entry in self.entries if self.suits(entry) and self.is_on_front(entry)]
        return sorted(found, key=self.area)

    def _place(self, entry: Entry) -> int:
        return [each.key for each in self.entries].index(entry.key)


def clearly_below(error: float, other: float, cost: Cost, decibels: float) -> bool:
    gain = cost.gain_db(error, other)
    if gain is None:
        return other - error > abs(other) * (1 - 10 ** (-decibels / 10))
    return gain >= decibels


def _spare_cells(entry: Entry) -> int:
    return entry.scheme.spares * entry.scheme.cells


def _knows(entry: Entry) -> int:
    return WRITERS.index(entry.scheme.writes)
