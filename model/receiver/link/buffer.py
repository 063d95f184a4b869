"""The LLR memory of the hardware blocks: its shape, and what it gives back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.data.quantizer import Quantizer
from memrecode.model.schemes.scheme import Scheme, check_word_scheme
from memrecode.model.schemes.writers import RetryingScheme, verified
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import InputError, check_integer, parameter

DEFAULT_DEPTH = 8192
MIN_DEPTH = 64
MAX_DEPTH = 1 << 18
MAX_LANES = 3


@dataclass(frozen=True)
class LlrBuffer:
    """A memory of `depth` rows of `lanes` LLRs, stored by `design` with blind or verified writes.

    An LLR's address is its row above its lane, so with three lanes every fourth address is unused.

    >>> from memrecode.model.receiver.mappings.named import paper_design
    >>> LlrBuffer(paper_design(), depth=64, lanes=3).addresses([2, 3, 191, 192]).tolist()
    [2, 4, 254, 0]
    """

    design: Scheme
    depth: int = DEFAULT_DEPTH
    lanes: int = 1

    def __post_init__(self) -> None:
        check_word_scheme(self.design, "the LLR memory")
        if self.design.llr is None:
            raise InputError(
                f"this block needs a design for LLRs; make one with {parameter('optimize_llr')}"
            )
        if not can_buffer(self.design):
            raise InputError(
                f"an LLR memory has no fault map for a {self.design.writes} writer; "
                "use a design with blind or verified writes"
            )
        check_depth(self.depth)
        check_integer("the LLR memory's lanes", self.lanes, 1, MAX_LANES)
        for name in ("depth", "lanes"):  # Amaranth takes no NumPy integer as a width
            object.__setattr__(self, name, int(getattr(self, name)))

    @property
    def quantizer(self) -> Quantizer:
        assert self.design.llr
        return self.design.llr.quantizer

    @property
    def verified(self) -> RetryingScheme | None:
        """The design, if its writer reads back."""
        return verified(self.design)

    @property
    def attempt_bits(self) -> int:
        """The width of the number of a verified writer's try."""
        return (self.verified.tries - 1).bit_length() if self.verified else 0

    @property
    def capacity(self) -> int:
        """How many LLRs it holds."""
        return self.depth * self.lanes

    @property
    def row_bits(self) -> int:
        return (self.depth - 1).bit_length()

    @property
    def lane_bits(self) -> int:
        return (self.lanes - 1).bit_length()

    @property
    def address_bits(self) -> int:
        return self.row_bits + self.lane_bits

    def places(self, positions: ArrayLike) -> Ints:
        """`positions`, counted along the rows, as row above lane."""
        row, lane = np.divmod(np.asarray(positions, dtype=np.int64), self.lanes)
        return row << self.lane_bits | lane

    def addresses(self, positions: ArrayLike) -> Ints:
        """Where the LLRs at `positions` lie, if the last row is followed by the first."""
        return self.places(np.asarray(positions) % self.capacity)


def can_buffer(design: Scheme) -> bool:
    """Whether the LLR memory has the writer that `design` needs."""
    return not design.has_rows and (design.writes == "blind" or verified(design) is not None)


def check_depth(depth: int) -> None:
    check_integer("the LLR memory's depth", depth, MIN_DEPTH, MAX_DEPTH)
    if depth.bit_count() != 1:
        raise InputError(f"the LLR memory's depth must be a power of two, not {depth}")
