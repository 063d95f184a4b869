"""A sound file's length beside the one that its header states.

libsndfile reads whatever is there of a file that was cut short, and stops where a stale header says
so. It tells only its log, which ends after 2 KiB.
"""

import io
from typing import IO, Literal, NamedTuple

_MAX_CHUNKS = 10_000
# A recorder that writes to a pipe cannot know the length, and states a number near one of these.
_UNKNOWN_LENGTHS = (0x7F00_0000, 1 << 31, 1 << 32, 1 << 63, 1 << 64)
_NEAR = 1 << 16
_RF64_SIZES_AT = 20
_BLOCK_SIZE_AT = 12
_PROBE_BYTES = 1 << 17
_OGG_PAGE = b"OggS\0"
_OGG_HEADER_BYTES = 27
_OGG_LAST_PAGE = 0x04
_OGG_TAIL_BYTES = 1 << 17  # A page has under 64 KiB.


class _Container(NamedTuple):
    """A name, a size and a type, and then chunks of a name, a size and a body."""

    order: Literal["little", "big"]
    data_name: bytes
    name_bytes: int = 4
    size_bytes: int = 4
    alignment: int = 2
    counts_header: bool = False

    @property
    def header(self) -> int:
        return self.name_bytes + self.size_bytes

    def chunk(self, file: IO[bytes], place: int) -> tuple[bytes, int]:
        """Its name and the size of its body."""
        file.seek(place)
        name, size = file.read(self.name_bytes), file.read(self.size_bytes)
        return name[:4], int.from_bytes(size, self.order) - self.header * self.counts_header

    def find_data(self, file: IO[bytes]) -> tuple[int, int] | None:
        """The place of the chunk of samples, and the size of its body."""
        file_size, place = file.seek(0, io.SEEK_END), self.header + self.name_bytes
        for _ in range(_MAX_CHUNKS):
            name, size = self.chunk(file, min(place, file_size))
            if name == self.data_name:
                return place, size
            place += self.header + size + -size % self.alignment
        return None


_CONTAINERS = {
    b"RIFF": _Container("little", b"data"),
    b"RIFX": _Container("big", b"data"),
    b"RF64": _Container("little", b"data"),
    b"FORM": _Container("big", b"SSND"),
    b"riff": _Container("little", b"data", 16, 8, 8, counts_header=True),
}


class Mismatch(NamedTuple):
    """The bytes of samples that the file lacks, and those that lie past its stated end."""

    missing: int = 0
    surplus: int = 0


def samples_offset(file: IO[bytes]) -> tuple[int | None, bool]:
    """Where the samples start in a file of the WAV family, and whether they are big-endian."""
    container = _CONTAINERS.get(file.read(4))
    if not container or container.data_name != b"data" or not (found := container.find_data(file)):
        return None, False
    return found[0] + container.header, container.order == "big"


def padded_samples(file: IO[bytes], channels: int, size: int) -> tuple[int, int] | None:
    """The offset and the block size of WAV samples of `size` bytes that lie in larger blocks.

    libsndfile would read the padding as sound. Some headers only state a wrong size of block.
    """
    offset, is_big_endian = samples_offset(file)
    file.seek(0)
    if not offset or is_big_endian:
        return None
    container = _CONTAINERS[file.read(4)]
    if not (found := container._replace(data_name=b"fmt ").find_data(file)):
        return None
    file.seek(found[0] + container.header + _BLOCK_SIZE_AT)
    block, rest = divmod(int.from_bytes(file.read(2), "little"), channels)
    if rest or not size < block <= 4:
        return None
    file.seek(offset + (file.seek(0, io.SEEK_END) - offset) // (4 * block) * block)
    data = file.read(_PROBE_BYTES)
    data = data[: len(data) // 2]  # Other chunks may follow the samples.
    is_padded = not data[block - 1 :: block].strip(b"\0\xff") or not any(data[::block])
    return (offset, block) if is_padded else None


def length_mismatch(file: IO[bytes]) -> Mismatch:
    file_size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if not (container := _CONTAINERS.get(mark := file.read(4))):
        return Mismatch()
    if not (found := container.find_data(file)):
        return Mismatch()
    (place, size), header, stated_size = found, container.header, container.chunk(file, 0)[1]
    if mark == b"RF64":
        file.seek(_RF64_SIZES_AT)
        stated_size, size = (int.from_bytes(file.read(8), "little") for _ in range(2))
    data_end = place + header + size
    if data_end > file_size:
        is_unknown = any(abs(size - length) <= _NEAR for length in _UNKNOWN_LENGTHS)
        return Mismatch(missing=0 if is_unknown else data_end - file_size)
    stated_end = max(header + stated_size, data_end + -size % container.alignment)
    return Mismatch(surplus=max(file_size - stated_end, 0))


def is_cut_ogg(file: IO[bytes]) -> bool:
    """Ogg states no length, but marks the last page of a stream, which must be there whole."""
    file.seek(0)
    if file.read(len(_OGG_PAGE)) != _OGG_PAGE:
        return False
    file.seek(max(file.seek(0, io.SEEK_END) - _OGG_TAIL_BYTES, 0))
    tail = file.read()
    page = tail[max(tail.rfind(_OGG_PAGE), 0) :]
    if not page.startswith(_OGG_PAGE) or len(page) < _OGG_HEADER_BYTES:
        return True
    body = _OGG_HEADER_BYTES + page[_OGG_HEADER_BYTES - 1]
    is_whole = len(page) >= body + sum(page[_OGG_HEADER_BYTES:body])
    return not (is_whole and page[len(_OGG_PAGE)] & _OGG_LAST_PAGE)
