"""The packets that read and write the tester's 16-bit registers.

A packet is a run of bytes that carry 7 bits each, most significant first, and it ends in a CRC-21
of those. Only its first byte has the top bit set, so either end finds the next packet after any
damage, with no timer.

The board counts the writes that it has applied, and applies one only if its tag equals that count.
A write that is sent twice therefore takes effect once. Reads have no effect, and may have any tag.
A reply repeats the request's tag and kind; its data is the register, or the count after a write.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

from amaranth.lib import crc, data

VERSION = 1
GROUP_BITS = 7
FIRST_BYTE = 1 << GROUP_BITS
TAG_BITS = 11
ADDRESS_BITS = 14
DATA_BITS = 16
WRITE_COUNT = (1 << ADDRESS_BITS) - 1
"""The address at which a host that has just started reads the count."""

REQUEST = data.StructLayout(
    {"data": DATA_BITS, "address": ADDRESS_BITS, "write": 1, "tag": TAG_BITS}
)
REPLY = data.StructLayout({"data": DATA_BITS, "write": 1, "tag": TAG_BITS})

# CAN FD's polynomial. It starts from ones, so that a line stuck low makes no valid packet.
CHECKSUM = crc.Algorithm(
    crc_width=21,
    polynomial=0x102899,
    initial_crc=0x1FFFFF,
    reflect_input=False,
    reflect_output=False,
    xor_output=0,
)(data_width=GROUP_BITS)
CHECKSUM_BYTES = 3
REQUEST_BYTES = REQUEST.size // GROUP_BITS + CHECKSUM_BYTES
# A reply is the shorter, so the board keeps up with gapless requests from a host that runs fast.
REPLY_BYTES = REPLY.size // GROUP_BITS + CHECKSUM_BYTES


@dataclass(frozen=True, kw_only=True)
class Request:
    tag: int
    write: bool
    address: int
    data: int = 0

    def __bytes__(self) -> bytes:
        groups = _groups(REQUEST.const(asdict(self)).as_bits(), REQUEST.size // GROUP_BITS)
        first, *rest = groups + _groups(CHECKSUM.compute(groups), CHECKSUM_BYTES)
        return bytes([FIRST_BYTE | first, *rest])


@dataclass(frozen=True, kw_only=True)
class Reply:
    tag: int
    write: bool
    data: int


class ReplyParser:
    """Finds the intact replies in bytes that may come in any pieces."""

    def __init__(self) -> None:
        self._groups: list[int] = []

    def feed(self, received: bytes) -> Iterator[Reply]:
        for byte in received:
            if byte & FIRST_BYTE:
                self._groups = [byte - FIRST_BYTE]
            elif self._groups:
                self._groups.append(byte)
            if len(self._groups) == REPLY_BYTES:
                groups, self._groups = self._groups, []
                if CHECKSUM.compute(groups) == 0:
                    fields = REPLY.from_bits(_number(groups[:-CHECKSUM_BYTES]))
                    yield Reply(tag=fields.tag, write=bool(fields.write), data=fields.data)


def _groups(number: int, count: int) -> list[int]:
    return [(number >> (GROUP_BITS * place)) % FIRST_BYTE for place in reversed(range(count))]


def _number(groups: list[int]) -> int:
    return sum(group << (GROUP_BITS * place) for place, group in enumerate(reversed(groups)))
