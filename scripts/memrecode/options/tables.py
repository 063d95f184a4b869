"""The options that shape the tables and their search."""

from dataclasses import dataclass

import click

from memrecode.options.group import option_group
from model.design.design import READBACKS


@dataclass(frozen=True)
class TableOptions:
    table_bits: int | None
    label_bits: int | None
    readback: str | None
    effort: float
    seed: int
    jobs: int | None


table_options = option_group(
    "tables",
    TableOptions,
    click.option(
        "--table-bits",
        type=int,
        help="Top bits of a word that are recoded, at most 12. [default: all, up to 8]",
    ),
    click.option("--label-bits", type=int, help="Cells that store them. [default: as many]"),
    click.option(
        "--readback",
        type=click.Choice(READBACKS),
        help="lossless: every word survives a fault-free memory. optimal: not if that lowers the "
        "cost. paper: the paper's rule for the spare label of LLRs. [default: lossless]",
    ),
    click.option("--effort", default=1.0, show_default=True, help="Scales the work of the search."),
    click.option(
        "--seed", default=0, show_default=True, help="The same seed gives the same tables."
    ),
    click.option("--jobs", type=int, help="Threads of the search. [default: one per core]"),
)
