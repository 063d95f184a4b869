"""A scheme: how a word is kept in cells. It is all that the steps after a search know."""

import dataclasses
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, get_type_hints

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.data.quantizer import LlrChannel
from memrecode.model.data.words import WordFormat, bit_patterns, check_word
from memrecode.model.memory.faulty_memory import MAX_CELLS
from memrecode.model.schemes.interface import FamilyInterface, Flips
from memrecode.model.schemes.nearest import nearest_labels
from memrecode.model.support.arrays import Bools, Ints
from memrecode.model.support.errors import InputError, check_choice, check_type

WRITERS = ("blind", "verified", "mapped")
"""What a writer may know of a row's stuck cells, from least to most."""

AnyScheme = TypeVar("AnyScheme", bound="Scheme")


@dataclass(frozen=True, kw_only=True)
class Score:
    """What a design costs on the data and faults that it was made for.

    Attributes:
        name: The cost's name, such as "mse".
        value: The cost, as a mean over all chips.
        proven_optimal: Whether no tables of the same sizes and read-back rule cost less.
        lower_bound: A cost that no such tables can beat, or None if none is known.
        fault_free: The cost with no faults, where the design need not be lossless.
    """

    name: str
    value: float
    proven_optimal: bool = False
    lower_bound: float | None = None
    fault_free: float | None = None


@dataclass(frozen=True, kw_only=True)
class Scheme(FamilyInterface):
    """A way to keep a word in a memory's cells. `load_design` returns one, of any kind.

    Words and cells are passed as unsigned numbers, and `store` and `load` agree bit for bit with
    the Verilog and the C header that are built from the scheme.

    Attributes:
        kind: The name of its family in a design file, such as "tables" or "ecc".
        word: The format of the words that it stores.
        writes: What its writer knows of a row's stuck cells: nothing ("blind"), what it learns by
            reading back ("verified"), or the chip's fault map ("mapped").
        llr: For a receiver's memory, the channel and the quantizer that its words come from.
        cost: What it costs on the data and faults that it was made for, if that is known.
        baselines: The same cost for the conventional number formats, by name.
        origin: What is needed to find it again, in JSON values: the source, faults and seed.

    Example:
        >>> from memrecode import Layout, baseline_design
        >>> scheme = baseline_design("gray", Layout.of(WordFormat(4, "unsigned")))
        >>> cells = scheme.store([2, 3, 8])
        >>> scheme.kind, cells.tolist(), scheme.load(cells).tolist()
        ('tables', [3, 2, 12], [2, 3, 8])
    """

    kind: ClassVar[str]
    if not TYPE_CHECKING:
        writes = "blind"

    llr: LlrChannel | None = None
    cost: Score | None = None
    baselines: Mapping[str, float] = field(default_factory=dict, hash=False)
    origin: Mapping[str, object] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_word(self.word)
        check_choice("writes", self.writes, WRITERS)
        if self.cells > MAX_CELLS and not self.has_rows:
            raise InputError(f"a word may take {MAX_CELLS} cells at most, not {self.cells}")
        if self.llr and self.word != self.llr.quantizer.word:
            raise InputError(f"these LLRs are {self.llr.quantizer.word}, not {self.word}")

    @abstractmethod
    def __str__(self) -> str:
        """What it does to a word, in a phrase."""

    @property
    @abstractmethod
    def cells(self) -> int:
        """The number of cells that a word takes."""

    @property
    @abstractmethod
    def lossless(self) -> bool:
        """Whether a fault-free memory returns every word that can be written unchanged."""

    def store(self, words: ArrayLike, *, stuck: ArrayLike = 0, ones: ArrayLike = 0) -> Ints:
        """The pattern that its writer leaves in the row of each of `words`, with cell 0 as bit 0.

        Args:
            words: The words to write.
            stuck: For each word, the mask of its row's stuck cells. A blind writer ignores it.
            ones: The mask of those among them that are stuck at 1.

        Raises:
            InputError: If a word or a mask is too wide or negative.
        """
        words = bit_patterns("words", words, 1 << self.word.bits)
        if self.writes == "blind":
            return self.label_of(words)
        stuck, ones = (bit_patterns("stuck cells", m, 1 << self.cells) for m in (stuck, ones))
        words, stuck, ones = np.broadcast_arrays(words, stuck, ones & stuck)
        labels, faulty = np.array(self.label_of(words)), stuck != 0
        labels[faulty], _ = self.write_rows(words[faulty], stuck[faulty], ones[faulty])
        return labels

    def load(self, cells: ArrayLike) -> Ints:
        """The words that `cells` are read as. `word.values` gives the numbers that they stand for.

        Args:
            cells: The patterns that rows of the memory return, faults included.

        Raises:
            InputError: If a pattern of cells is too wide or negative.
        """
        return self.word_of(bit_patterns("cells", cells, 1 << self.cells))

    def flags(self, cells: ArrayLike) -> dict[str, Bools]:
        """The decoder's outputs "corrected" and "uncorrectable", or none if it detects no errors.

        Args:
            cells: The patterns that rows of the memory return.
        """
        return {}

    def write_rows(
        self, words: Ints, stuck: Ints, ones: Ints, flips: Flips | None = None
    ) -> tuple[Ints, Ints | None]:
        if self.writes == "blind":
            return self.label_of(words), None
        return nearest_labels(self, words, stuck, ones), None

    @property
    def _lane_scheme(self) -> "Scheme | None":
        return None

    def parameters(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in self._own_fields()}

    @classmethod
    def from_parameters(cls, word: WordFormat, parameters: dict[str, Any], **shared: Any) -> Self:
        types = get_type_hints(cls)
        fields: list[Any] = [
            (each.name, Any if types[each.name] is Scheme else types[each.name], *_default(each))
            for each in cls._own_fields()
        ]
        record = msgspec.defstruct(cls.kind, fields, kw_only=True, forbid_unknown_fields=True)
        own = msgspec.structs.asdict(msgspec.convert(parameters, record))
        return cls(**{"word": word, **own, **shared})

    @classmethod
    def _own_fields(cls) -> list[dataclasses.Field[Any]]:
        shared = {"word", *(each.name for each in dataclasses.fields(Scheme))}
        return [each for each in dataclasses.fields(cls) if each.name not in shared]


def _default(each: dataclasses.Field[Any]) -> tuple[Any, ...]:
    return () if each.default is dataclasses.MISSING else (each.default,)


def lane_scheme(scheme: Scheme) -> Scheme | None:
    """The word's scheme that a row has in each lane, if nothing lies across the lanes."""
    return scheme._lane_scheme


def check_scheme(design: object) -> None:
    check_type("design", design, Scheme, "a Scheme, such as load_design returns")


def check_word_scheme(design: Scheme, user: str) -> None:
    check_scheme(design)
    if design.has_rows:
        raise InputError(
            f"{user} takes a design for single words, but this one is for whole rows: {design}"
        )
