"""What a recommendation must meet, and what it should be least in."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from memrecode.model.decision.chips import CHIPS, WANTED_YIELD, Yield
from memrecode.model.decision.comparison import Entry
from memrecode.model.decision.voltage import Supply
from memrecode.model.support.errors import InputError, check_choice, check_number, parameter

GOALS = ("error", "voltage", "energy", "area")
_LEAST_BAD_CHIPS = 4


@dataclass(frozen=True, kw_only=True)
class Aim:
    """The `share` of chips must be good: `exact`, or with an error of at most `target`.

    That binds the choice only if the user asked for any of it. `yields` and, with a voltage curve,
    `supplies` then cover every scheme.
    """

    goal: str = "error"
    share: float = WANTED_YIELD
    target: float | None = None
    exact: bool = False
    binds: bool = False
    yields: Mapping[str, Yield] = field(default_factory=dict)
    supplies: Mapping[str, Supply] = field(default_factory=dict)

    def meets(self, entry: Entry) -> bool:
        """At the given faults or, with a curve, at some voltage."""
        if not self.binds:
            return True
        if self.supplies:
            return self.supplies[entry.key].volts is not None
        return self.yields[entry.key].share >= self.share


def stated_aim(
    *, goal: str | None, share: float | None, target: float | None, exact: bool, has_curve: bool
) -> Aim:
    """From what the user gave, with the defaults for the rest."""
    if exact and target is not None:
        raise InputError(
            f"{parameter('exact', True)} allows no error, so {parameter('yield_target')} has no "
            "meaning; give only one"
        )
    has_target = exact or target is not None
    usual = "voltage" if has_target and has_curve else "area" if exact else "error"
    check_choice("goal", goal := goal or usual, GOALS)
    if goal in ("voltage", "energy") and not has_curve:
        raise InputError(f"{parameter('goal', goal)} needs {parameter('curve')}")
    if share is not None:
        check_number("the yield", share, 0, 1)
        # An exact yield is calculated, and any other is counted on simulated chips.
        most = 1 - 1e-9 if exact else 1 - _LEAST_BAD_CHIPS / CHIPS
        if not 0 < share <= most:
            raise InputError(f"the yield must lie above 0 and be at most {most:.9g}, not {share:g}")
    return Aim(
        goal=goal,
        share=WANTED_YIELD if share is None else share,
        target=target,
        exact=exact,
        binds=has_target or share is not None or goal != "error",
    )
