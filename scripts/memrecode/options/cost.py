"""The options that say what is to be minimized."""

from dataclasses import dataclass
from pathlib import Path

import click

from memrecode.model.costs.cost import Cost
from memrecode.model.costs.distance import Distortion
from memrecode.model.files.samples.matrix import read_matrix
from memrecode.model.files.text.file import TextOptions
from memrecode.model.receiver.costs.named import COST_NAMES, named_cost
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.support.errors import InputError
from memrecode.options.code import generators_option
from memrecode.options.group import Topic, option_group


@dataclass(frozen=True)
class CostOptions:
    cost: str | None
    distortion: Path | None
    generators: ConvolutionalCode

    def load(self, text: TextOptions, default: str) -> Cost:
        if self.cost and self.distortion:
            raise InputError("--cost and --distortion both name the cost; give only one")
        if self.distortion:
            return Distortion(read_matrix(self.distortion, text))
        if not self.cost and default not in COST_NAMES:
            raise InputError(f"the design's cost is {default!r}; give --distortion or --cost")
        return named_cost(self.cost or default, self.generators)


cost_options = option_group(
    "cost",
    CostOptions,
    Topic.COST.option(
        "--cost",
        type=click.Choice(COST_NAMES),
        help="Minimize this measure of the error. mse is the mean squared error, and mae the mean "
        "absolute error. The others are for log-likelihood ratios: mi is their mutual information "
        "with the sent bits, rep the bit error rate of two combined copies, msbe the mean squared "
        "error of a Viterbi decoder's branch metrics, and union-bound a bound on that decoder's "
        "bit error rate. [default: mse; for float words, a cost that counts outliers; with "
        "--delta auto, union-bound]",
    ),
    Topic.COST.option(
        "--distortion",
        type=Path,
        help="Minimize the mean of your own cost matrix. The file has a row for each written word "
        "and a column for each word that may be read.",
    ),
    generators_option,
)
