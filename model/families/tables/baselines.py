"""The conventional number formats, as recoding tables to compare against."""

from functools import lru_cache

import numpy as np

from memrecode.model.costs.cost import Cost, table_cost
from memrecode.model.costs.layout import Layout, check_layout
from memrecode.model.costs.problem import Problem
from memrecode.model.costs.structure import usual_layout
from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.data.words import number_format
from memrecode.model.families.tables.design import Design
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.setting import Setting
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import check_choice

BASELINES = ("plain", "twos", "sign-magnitude", "gray")


def baseline_design(
    name: str, layout: Layout, *, llr: LlrChannel | None = None, paper_readback: bool = False
) -> Design:
    """The tables that store a word's top bits in a conventional number format.

    Unsigned words are taken as offset from mid-scale. Redundant cells hold 0 and are ignored.

    Args:
        name: "plain" (the bits unchanged), "twos", "sign-magnitude" or "gray".
        layout: The word's format and the tables' sizes.
        llr: For a receiver's memory, the channel and the quantizer that its words come from.
        paper_readback: Whether the label of the quantizer's unused word reads as the most negative
            value in use, as it does in the paper.

    Returns:
        The tables, with no `cost`. `evaluate` gives that.

    Raises:
        InputError: If the name is unknown, or `llr` does not fit the layout.

    Example:
        >>> from memrecode import WordFormat
        >>> baseline_design("sign-magnitude", Layout.of(WordFormat(3))).encode
        (0, 1, 2, 3, 4, 7, 6, 5)
    """
    check_choice("a baseline", name, BASELINES)
    check_layout(layout)
    ranks = _ranks(number_format(layout.word), layout)
    if name == "gray":
        encode = ranks ^ (ranks >> 1)
    else:
        encode = np.argsort(
            _ranks(number_format(layout.word) if name == "plain" else name, layout)
        )[ranks]
    decode = np.argsort(encode)
    if paper_readback:
        decode = read_unused_as_paper(decode, layout)
    return Design(
        layout=layout,
        encode=encode.tolist(),
        decode=np.resize(decode, layout.labels).tolist(),
        readback="paper" if paper_readback else "lossless",
        llr=llr,
    )


def score_baselines(problem: Problem, cost: Cost, readback: str) -> dict[str, float]:
    """The cost of each conventional format, by name."""
    llr, objective = problem.source.llr, cost.objective(problem)
    paper = readback == "paper" and llr is not None
    designs = {
        n: baseline_design(n, problem.layout, llr=llr, paper_readback=paper) for n in BASELINES
    }
    # One at a time, since a 12-bit table's arrays take hundreds of megabytes.
    return {name: table_cost(objective, d.encode, d.decode) for name, d in designs.items()}


def conventional_costs(scheme: Scheme, setting: Setting) -> dict[str, float]:
    """The cost of each conventional format, by name, for setting `scheme` beside them."""
    if isinstance(scheme, Design):
        return dict(_costs_in(setting, scheme.layout, scheme.readback))
    layout = usual_layout(scheme.word, setting.faults, setting.cost)
    return dict(_costs_in(setting, layout, "lossless"))


@lru_cache(maxsize=8)
def _costs_in(setting: Setting, layout: Layout, readback: str) -> dict[str, float]:
    problem = Problem(setting.source, setting.faults_for(layout.cells), layout)
    return score_baselines(problem, setting.cost, readback)


def read_unused_as_paper(decode: Ints, layout: Layout) -> Ints:
    """Make the label of the quantizer's unused word read as the most negative used value."""
    unused = layout.tops // 2
    return np.where(decode == unused, unused + 1, decode)


def _ranks(word_format: str, layout: Layout) -> Ints:
    """Each symbol's place when the symbols are sorted by the values that they cover."""
    symbols, half = np.arange(layout.tops), layout.tops // 2
    if word_format == "twos":
        return symbols ^ half
    if word_format != "sign-magnitude":
        return symbols
    # Above low bits, the symbol −0 covers the small negative values. As a whole word it covers
    # none, and stands for the most negative value, so that the table stays lossless.
    negative = layout.tops - 1 - symbols if layout.low_bits else (layout.tops - symbols) % half
    return np.where(symbols < half, symbols + half, negative)
