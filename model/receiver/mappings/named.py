"""The mappings that error-rate runs compare: the paper's, and our best."""

from functools import cache

from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import check_faults
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.source import Source
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.families.tables.design import Design
from memrecode.model.families.tables.optimize import optimize
from memrecode.model.memory.faults import CellFaults, Faults
from memrecode.model.receiver.costs.named import error_rate_cost, named_cost
from memrecode.model.receiver.link.code import (
    OTHER_CODES,
    UMTS_HALF_RATE,
    ConvolutionalCode,
    check_code,
)
from memrecode.model.receiver.mappings.optimize import optimize_llr
from memrecode.model.receiver.mappings.verified import verified_design
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import check_choice, check_type
from memrecode.model.support.progress import Progress, silent

OWN_DELTA = ("best", "verified")
"""The mappings that choose δ themselves. The others are the paper's."""
MAPPINGS = ("twos", "sign-magnitude", "mi", "rep", "msbe", *OWN_DELTA)

PAPER_CHANNEL = LlrChannel(5.0, Quantizer(bits=3, delta=0.6))
PAPER_EPS = 0.1


@cache
def paper_design() -> Design:
    """The paper's Viterbi receiver: MSBE-optimized at 5 dB, δ = 0.6 and ε = 0.1.

    >>> round(paper_design().cost.value, 6)
    1.407289
    """
    return mapping_tables("msbe", PAPER_CHANNEL, CellFaults.stuck_at(PAPER_EPS))


def mapping_design(
    name: str,
    channel: LlrChannel,
    faults: Faults,
    code: ConvolutionalCode | str = UMTS_HALF_RATE,
    *,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Scheme:
    """A named way to store log-likelihood ratios (LLRs), made for one channel.

    Quantize as the result's `llr` says, since some mappings choose the scale δ themselves.

    Args:
        name: "twos", "sign-magnitude", "mi", "rep" and "msbe" are the paper's, and keep the
            channel's δ and the paper's read-back rule. "best" chooses δ and both tables for the
            error rate. "verified" does so for a writer that reads back and avoids stuck cells.
        channel: The signal-to-noise ratio and the quantizer.
        faults: The faults of an LLR's cells, which are as many as its bits.
        code: The code whose error rate counts: a convolutional code, "rep" or "none".
        jobs: The number of threads. The default is one for each core.
        progress: Called with a stage's name and the share of it that is done.

    Returns:
        A `Design`, or for "verified" a scheme of the kind "ranked".

    Raises:
        InputError: If the name is unknown, or "verified" gets a cross-over matrix or LLRs of more
            than 5 bits.
    """
    check_choice("a mapping", name, MAPPINGS)
    check_type("channel", channel, LlrChannel, "like LlrChannel(5, Quantizer(delta=0.6))")
    check_code(code, OTHER_CODES)
    if name == "verified":
        check_faults(faults)
        return verified_design(channel, faults, error_rate_cost(code), progress)
    return mapping_tables(name, channel, faults, code, jobs=jobs, progress=progress)


def mapping_tables(
    name: str,
    channel: LlrChannel,
    faults: Faults,
    code: ConvolutionalCode | str = UMTS_HALF_RATE,
    *,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Design:
    """`mapping_design` for the mappings that are a pair of tables."""
    if name in ("twos", "sign-magnitude"):
        layout = Layout.of(channel.quantizer.word)
        return baseline_design(name, layout, llr=channel, paper_readback=True)
    if name != "best":
        cost = named_cost(name, code if isinstance(code, ConvolutionalCode) else UMTS_HALF_RATE)
        source = Source.from_llr(channel)
        return optimize(source, faults, cost, readback="paper", jobs=jobs, progress=progress)
    return optimize_llr(
        [channel.snr_db],
        channel.quantizer,
        faults,
        error_rate_cost(code),
        choose_delta=True,
        readback="optimal",
        jobs=jobs,
        progress=progress,
    )
