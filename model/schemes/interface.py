"""What the general routines ask of a family's scheme."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.memory.faults import CellFaults
from memrecode.model.memory.pieces import Pieces
from memrecode.model.memory.resizing import fitted
from memrecode.model.support.arrays import Floats, Ints

MAX_LISTED_CELLS = 12
"""Up to this many cells, the nearest label is found by trying them all."""

Flips = Callable[[int, Ints], Ints | int]
"""Given a try's number and the places of some rows, the cells that flip as these are read back."""


class Cover(NamedTuple):
    """The faults that a code and masks undo, whatever the data."""

    codewords: tuple[int, ...]
    """For each cell, the number of its codeword, or −1 if it has none."""
    corrects: int
    columns: tuple[int, ...] = ()
    """For each cell, the flags that invert it. A code around masks is one codeword."""


class Remaining(NamedTuple):
    """What repair does to the mean over all chips."""

    weights: Floats
    """For each severity, how many times as common such rows become."""
    relative_margin: float
    """Of the error, where the chance of a bad row is known only from a sample."""


class FamilyInterface(ABC):
    """The part of a `Scheme` that no release promises. Its methods do not check their arrays."""

    has_rows: ClassVar[bool] = False
    """Whether its words and its labels have a last axis, for the lanes and for the `Pieces`."""
    file_version: ClassVar[int] = 2
    """The first version of the design file that has its kind."""

    if TYPE_CHECKING:
        # A family makes each of these a field or a property.
        @property
        def word(self) -> WordFormat: ...
        @property
        def writes(self) -> str: ...
        @property
        def cells(self) -> int: ...

    @property
    def lanes(self) -> int:
        """The words that share its `cells`."""
        return 1

    @property
    def pieces(self) -> Pieces:
        return Pieces((self.cells,))

    @property
    def cover(self) -> Cover | None:
        """None if only a trial can tell which faults it undoes."""
        return None

    @property
    def spares(self) -> int:
        """The rows that a self-test can put in place of bad ones."""
        return 0

    @property
    def unrepaired(self) -> Self:
        return self

    def severities(self, stuck: Ints) -> Ints:
        """For a flat array of whole rows, how much a self-test wants to replace each, from 0 up."""
        raise NotImplementedError

    def severity_chances(self, faults: CellFaults) -> Floats:
        """Those of each of the `severities`."""
        raise NotImplementedError

    def after_repair(self, faults: CellFaults) -> Remaining | None:
        """None if repair changes nothing."""
        return None

    @abstractmethod
    def label_of(self, words: Ints) -> Ints:
        """The labels of `words` in a row with no stuck cell."""

    @abstractmethod
    def word_of(self, cells: Ints) -> Ints: ...

    @abstractmethod
    def write_rows(
        self, words: Ints, stuck: Ints, ones: Ints, flips: Flips | None = None
    ) -> tuple[Ints, Ints | None]:
        """The labels that its writer leaves in flat arrays of rows, and the accesses if they vary.

        `stuck` holds the stuck cells that a writer can learn of, and `ones` those of them at 1.
        """

    @property
    def most_accesses(self) -> int:
        """How many accesses a whole write takes at most, whatever the row returns."""
        return 1

    def partial_write_accesses(self, whole: float) -> float:
        """The mean accesses of the smallest write, given those of a `whole` one."""
        return whole

    def fitted(self, faults: CellFaults) -> CellFaults:
        """A user's rates for all of its cells. They may leave out the redundant ones."""
        return fitted(faults, self.word.bits, self.cells)

    def near_labels(self, words: Ints, stuck: Ints, ones: Ints) -> Iterator[Ints]:
        """The labels among which a mapped writer chooses, besides the usual one."""
        for label in range(1 << self.cells if self.cells <= MAX_LISTED_CELLS else 0):
            yield np.full(words.shape, label)

    def all_labels(self, words: Ints) -> list[Ints]:
        """Every label that reads as `words`, if they are few. It only makes that choice quicker."""
        return []

    @property
    def protected_bits(self) -> int:
        """How many of the word's top bits an error-correcting code covers."""
        return 0

    @property
    def dropped_bits(self) -> int:
        """How many of the word's lowest bits give way to a code's checks."""
        return 0

    def check_stored(self) -> None:  # noqa: B027
        """Refuse parameters that a bench may compare with hardware, but a file must not hold."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """What the design file holds besides the keys that all kinds have."""

    @classmethod
    @abstractmethod
    def from_parameters(cls, word: WordFormat, parameters: dict[str, Any], **shared: Any) -> Self:
        """The inverse of `parameters`. `shared` holds the fields that all kinds have."""
