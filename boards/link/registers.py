"""The tester's registers.

A register wider than 16 bits is written by writing its upper words to `STAGE`, the highest first,
and then its lowest word to the register itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

from amaranth.lib import data

from memrecode.boards.link.protocol import DATA_BITS
from memrecode.model.memory.draws import HALF_BITS
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.tester.config import ReceiverParameters, TesterParameters

COUNTERS = ("frames", "frame_errors", "bit_errors", "squared_errors", "corrupted_words")
COUNTER_WORDS = 4
MAGIC = 0x4D52
IDENTITY_WORDS = 4
_GENERATOR_WORDS = 3
_PARAMETER_FIELDS = [field for field in fields(ReceiverParameters) if field.name != "code"]
DESCRIPTION_WORDS = 2 + IDENTITY_WORDS + _GENERATOR_WORDS + len(_PARAMETER_FIELDS)


class Register(IntEnum):
    """Where a register starts. An array starts at a multiple of its size, rounded up to 2^n."""

    DESCRIPTION = 0x0000  # read: see `Description`
    COUNTERS = 0x0020  # read while not busy: 4 words each, the lowest first; or a pass's accesses
    STATUS = 0x0040  # read
    STAGE = 0x0041
    RESET = 0x0042  # ends a run, and clears the noise generators and the fault rates
    MODE = 0x0043
    DELTA = 0x0044
    FRAME_BITS = 0x0045
    ENCODE = 0x0046  # shifts in an entry, the first one first
    DECODE = 0x0047
    DATA_SEED = 0x0048
    START = 0x0049  # takes the number of frames
    NOISE_SEED = 0x004C  # by lane
    FAULTS = 0x0050  # by column: loads that column and those above it
    ROW_FAULTS = 0x0080  # by column, in a row's tester: loads that column alone
    NOISE_TABLE = 0x0200  # by entry
    FAULT_MAP = 0x1000  # by address in the memory: the stuck cells' values, above their mask
    MEMORY = 0x2000  # in direct mode: write by row, read by address
    # A row's tester gives the lowest 16 bits of all its rows there, then the next 16, and so on.


MODE = data.StructLayout({"coded": 1, "erase_second": 1, "direct": 1, "redraw": 1, "use_map": 1})
STATUS = data.StructLayout({"busy": 1, "countdown": 7})
"""`countdown` is the low bits of the number of frames yet to begin: a sign of life."""
PASS = data.StructLayout({"last": 12, "reads": 1})
"""What `START` takes in a scheme's tester: the last address, and whether to read or to write."""


def faults_layout(parameters: TesterParameters) -> data.StructLayout:
    rates = ["stuck0", "stuck1"] if parameters.compact else ["stuck0", "stuck1", "flip"]
    return data.StructLayout({"seed": HALF_BITS} | dict.fromkeys(rates, parameters.rate_bits + 1))


def words_of(value: int, count: int) -> list[int]:
    """`value` as `count` words, the lowest first."""
    return [(value >> (DATA_BITS * place)) % (1 << DATA_BITS) for place in range(count)]


def value_of(words: Sequence[int]) -> int:
    return sum(word << (DATA_BITS * place) for place, word in enumerate(words))


@dataclass(frozen=True)
class Description:
    """What a tester says of itself, after `MAGIC` and the protocol's version."""

    identity: int
    parameters: ReceiverParameters

    def words(self) -> list[int]:
        generators = [*self.parameters.code.generators, 0][:_GENERATOR_WORDS]
        numbers = [int(getattr(self.parameters, field.name)) for field in _PARAMETER_FIELDS]
        return [*words_of(self.identity, IDENTITY_WORDS), *generators, *numbers]

    @classmethod
    def from_words(cls, words: Sequence[int]) -> "Description":
        identity, rest = value_of(words[:IDENTITY_WORDS]), words[IDENTITY_WORDS:]
        code = ConvolutionalCode(tuple(filter(None, rest[:_GENERATOR_WORDS])))
        numbers: dict[str, Any] = {
            field.name: bool(word) if field.type is bool else word
            for field, word in zip(_PARAMETER_FIELDS, rest[_GENERATOR_WORDS:], strict=True)
        }
        return cls(identity, ReceiverParameters(code=code, **numbers))
