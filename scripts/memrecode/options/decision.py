"""The options of the comparison that `run` reports."""

import math
from dataclasses import dataclass

import click

from memrecode.options.group import option_group
from model.errors import InputError


@dataclass(frozen=True)
class DecisionOptions:
    synthesis: bool
    yield_target: float | None

    def __post_init__(self) -> None:
        if self.yield_target is not None and not math.isfinite(self.yield_target):
            raise InputError(f"--yield-target must be a finite number, not {self.yield_target}")


decision_options = option_group(
    "decision",
    DecisionOptions,
    click.option(
        "--synthesis/--no-synthesis",
        default=True,
        show_default=True,
        help="Measure the logic of each scheme that is compared.",
    ),
    click.option(
        "--yield-target",
        type=float,
        metavar="COST",
        help="The highest cost of a good chip. [default: the mean cost of plain storage]",
    ),
)
