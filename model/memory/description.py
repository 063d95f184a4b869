"""The memory that the words are kept in."""

from dataclasses import dataclass

from memrecode.model.memory.faulty_memory import MAX_LANES
from memrecode.model.support.errors import InputError, check_integer

MAX_DEPTH = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Memory:
    """The size of a memory, on which a scheme's price and its yield depend.

    Args:
        depth: The number of words, up to 2²⁰. It must be a multiple of `lanes`.
        lanes: The number of words that are accessed at once, each through logic of its own.

    Raises:
        InputError: If a size is out of range.
    """

    depth: int = 1024
    lanes: int = 1

    def __post_init__(self) -> None:
        check_integer("depth", self.depth, 1, MAX_DEPTH)
        check_integer("lanes", self.lanes, 1, MAX_LANES)
        if self.depth % self.lanes:
            raise InputError(f"depth must be a multiple of lanes ({self.lanes}), not {self.depth}")
        for name in ("depth", "lanes"):  # Neither Amaranth nor JSON takes a NumPy integer.
            object.__setattr__(self, name, int(getattr(self, name)))
