"""A point of an error-rate curve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.schemes.scheme import Scheme, check_word_scheme
from memrecode.model.support.errors import InputError, check_type, parameter


@dataclass(frozen=True)
class Point:
    """A point of an error-rate curve, for `sweep` to measure.

    Args:
        mapping: The name of the curve, which results and the sweep file use.
        snr_db: The channel's signal-to-noise ratio (SNR) 1/σ², in dB.
        design: The scheme that stores the log-likelihood ratios (LLRs), of any kind. Its `llr`
            gives the quantizer. The SNR that it was made for plays no part.

    Raises:
        InputError: If the design is not one for LLRs, or the SNR is out of range.
    """

    mapping: str
    snr_db: float
    design: Scheme

    def __post_init__(self) -> None:
        check_type("mapping", self.mapping, str, "the name of a curve")
        check_word_scheme(self.design, "a simulated link")
        object.__setattr__(self, "snr_db", self.channel.snr_db + 0.0)  # −0 becomes 0

    @cached_property
    def channel(self) -> LlrChannel:
        """The channel at this point's SNR, with the design's quantizer."""
        if self.design.llr is None:
            raise InputError(
                f"{self.mapping} is not a design for LLRs; "
                f"make one with {parameter('optimize_llr')}"
            )
        return LlrChannel(self.snr_db, self.design.llr.quantizer)

    def __str__(self) -> str:
        return f"{self.mapping} at {self.snr_db:g} dB"


@dataclass(frozen=True, kw_only=True)
class PointSearch:
    """A point that `run` finds. It is like `draft`, but for what the search chooses."""

    draft: Point
    chooses_tables: bool
    chooses_delta: bool
    run: Callable[[], Point]
