"""The options of the comparison that `run` reports, and the budget of its recommendation."""

import math
from dataclasses import dataclass
from pathlib import Path

import click

from memrecode.model.decision.aim import GOALS, Aim, stated_aim
from memrecode.model.decision.budget import GATES_PER_CELL, USUAL_MAX_AREA, Budget
from memrecode.model.decision.voltage import EnergyModel
from memrecode.model.schemes.scheme import WRITERS
from memrecode.model.support.errors import InputError
from memrecode.options.group import SpreadingCommand, Topic, TopicCommand, option, option_group


@dataclass(frozen=True)
class DecisionOptions:
    synthesis: bool
    yield_target: float | None
    validate: tuple[Path, ...]
    voltage_curve: Path | None
    exact: bool
    yield_share: float | None
    goal: str | None

    def __post_init__(self) -> None:
        if self.yield_target is not None and not math.isfinite(self.yield_target):
            raise InputError(f"--yield-target must be a finite number, not {self.yield_target}")
        self.aim()

    def aim(self) -> Aim:
        return stated_aim(
            goal=self.goal,
            share=self.yield_share,
            target=self.yield_target,
            exact=self.exact,
            has_curve=bool(self.voltage_curve),
        )


class ValidatingCommand(SpreadingCommand, TopicCommand):
    spread = "--validate"


budget_options = option_group(
    "budget",
    Budget,
    option(
        "--max-area",
        type=float,
        metavar="PERCENT",
        help="Recommend only a scheme whose cells and logic add at most this much to the memory's "
        f"area. [default: {USUAL_MAX_AREA:g}, unless another --max- option is given]",
    ),
    Topic.BUDGET.option(
        "--max-extra-cells",
        type=float,
        metavar="N",
        help="Recommend only a scheme that adds at most this many redundant cells to a word. A "
        "row's are shared among its words, so this may be a fraction.",
    ),
    Topic.BUDGET.option(
        "--max-gates",
        type=float,
        metavar="N",
        help="Recommend only a scheme whose logic has at most the area of this many two-input NAND "
        "gates.",
    ),
    option(
        "--lossless",
        is_flag=True,
        help="Recommend only a scheme that returns every word unchanged when no cell fails.",
    ),
    option(
        "--writes",
        type=click.Choice(WRITERS),
        default=Budget.writes,
        help="Say how a write may avoid stuck cells. A blind write cannot. A verified write reads "
        "the word back, and may try another bit pattern. A mapped write is prepared in software, "
        "from the chip's fault map.",
    ),
    Topic.BUDGET.option(
        "--cell-area",
        type=float,
        metavar="GATES",
        help="One memory cell has the area of this many two-input NAND gates. "
        f"[default: that of --macro, or else {GATES_PER_CELL:g}]",
    ),
)

decision_options = option_group(
    "decision",
    DecisionOptions,
    option(
        "--exact",
        is_flag=True,
        help="Count a chip as good only if any contents read back unchanged. This needs no "
        "samples, and the word is then a byte.",
    ),
    Topic.ENERGY.option(
        "--yield",
        "yield_share",
        type=float,
        metavar="SHARE",
        help="Recommend only a scheme under which this share of the chips is good. [default: 0.99]",
    ),
    Topic.ENERGY.option(
        "--goal",
        type=click.Choice(GOALS),
        help="Among the schemes in the budget that meet the yield, recommend the least in this. "
        "[default: with --voltage-curve and --exact or --yield-target, voltage; with --exact "
        "alone, area; otherwise error]",
    ),
    Topic.COST.option(
        "--validate",
        type=Path,
        multiple=True,
        metavar="FILE…",
        help="Also score each scheme on these files of samples, which the search does not see.",
    ),
    Topic.ENERGY.option(
        "--voltage-curve",
        type=Path,
        help="Find each scheme's lowest supply voltage, and its energy there. Each row of the file "
        "has a voltage and the share of cells that are stuck at that voltage.",
    ),
    Topic.BUDGET.option(
        "--synthesis/--no-synthesis",
        default=True,
        help="Synthesize each scheme to measure its logic. Without that, the budget limits only "
        "the cells.",
    ),
    Topic.ENERGY.option(
        "--yield-target",
        type=float,
        metavar="COST",
        help="Count a chip as good if its error, as --cost measures it, is at most this, and "
        "recommend only a scheme that meets the yield. "
        "[default: the mean error of plain storage]",
    ),
)

energy_options = option_group(
    "energy",
    EnergyModel,
    Topic.ENERGY.option(
        "--reads",
        default=EnergyModel.reads,
        metavar="SHARE",
        help="Estimate the energy as if this share of the requests were reads, and the others "
        "writes.",
    ),
    Topic.ENERGY.option(
        "--gate-energy",
        default=EnergyModel.gate_energy,
        metavar="CELLS",
        help="In one access, a logic gate takes this multiple of the energy that a memory cell "
        "takes.",
    ),
)
