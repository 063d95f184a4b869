"""A PNG file with other pixels. Pillow writes no 16-bit colour, and drops unknown chunks."""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

_SIGNATURE_BYTES = 8
_HEADER = struct.Struct(">IIBBBBB")
_PALETTE = 3
_TYPE_BY_CHANNELS = {1: 0, 2: 4, 3: 2, 4: 6}
_OF_A_PALETTE = (b"PLTE", b"tRNS", b"bKGD", b"hIST", b"sBIT")


def with_pixels(png: bytes, pixels: np.ndarray) -> bytes:
    """`pixels` are by row, column and channel, alpha included. A palette gives way to them."""
    chunks = list(_chunks(png))
    width, height, depth, colour_type, *_ = _HEADER.unpack(chunks[0][1])
    dropped = _OF_A_PALETTE if colour_type == _PALETTE else ()
    depth = 8 if dropped else depth
    header = _HEADER.pack(width, height, depth, _TYPE_BY_CHANNELS[pixels.shape[2]], 0, 0, 0)
    replaced = {b"IHDR": [header], b"IDAT": [zlib.compress(_scanlines(pixels, depth))]}
    parts = [png[:_SIGNATURE_BYTES]]
    for name, body in chunks:
        if name in replaced:
            bodies, replaced[name] = replaced[name], []
        else:
            bodies = [body] * (name not in dropped)
        for each in bodies:
            checksum = zlib.crc32(each, zlib.crc32(name))
            parts += [struct.pack(">I", len(each)), name, each, struct.pack(">I", checksum)]
    return b"".join(parts)


def _chunks(png: bytes) -> Iterator[tuple[bytes, bytes]]:
    place, name = _SIGNATURE_BYTES, b""
    while name != b"IEND":
        size, name = struct.unpack_from(">I4s", png, place)
        yield name, png[place + 8 : place + 8 + size]
        place += size + 12


def _scanlines(pixels: np.ndarray, depth: int) -> bytes:
    """Each row starts with a 0, which says that it is not filtered."""
    pixels = np.minimum(pixels, (1 << depth) - 1)  # Pixels of one bit are words of two.
    rows = pixels.reshape(len(pixels), -1).astype(">u2" if depth == 16 else "u1").view(np.uint8)
    if depth < 8:
        bits = np.unpackbits(rows[..., None], axis=2)[..., -depth:]
        rows = np.packbits(bits.reshape(len(rows), -1), axis=1)
    return np.pad(rows, ((0, 0), (1, 0))).tobytes()
