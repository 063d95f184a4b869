"""PGM and PPM pictures. Pillow would stretch their values to 8 or 16 bits, and cut deep colour."""

import math
import re

import numpy as np

from memrecode.model.files.formats.image import MAX_PIXELS, image_stream
from memrecode.model.files.streams.format import StreamFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting, altering
from memrecode.model.files.streams.stream import Stream, damaged, decoding
from memrecode.model.support.files import PathLike, read_file

_KIND = "PGM or PPM picture"
_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,9})" * 3 + rb"\s")


def read_netpbm(path: PathLike, options: ReadOptions) -> Stream:
    data = read_file(path, limit=2 * MAX_PIXELS)
    if not (header := _HEADER.match(data)) or not 0 < int(header[4]) < 1 << 16:
        raise damaged(path, _KIND, "its header is not valid")
    variant, width, height, peak = map(int, header.groups())
    shape = (height, width, 3) if variant in (3, 6) else (height, width)
    count, raster = math.prod(shape), data[header.end() :]
    with decoding(path, _KIND):
        if variant in (2, 3):
            numbers = re.finditer(rb"#[^\r\n]*|([^\s#]+)", raster)
            values = np.fromiter((int(number[1]) for number in numbers if number[1]), "u2")
        else:
            dtype = np.dtype("u1" if peak < 256 else ">u2")
            # After a carriage return, the extra byte may as well be a line feed before the pixels.
            if raster[count * dtype.itemsize :].isspace() and not header[0].endswith(b"\r"):
                raster = raster[: count * dtype.itemsize]
            values = np.frombuffer(raster, dtype)
    if values.size != count or values.max(initial=0) > peak:
        raise damaged(path, _KIND, "its pixels do not match its header")
    return image_stream("Netpbm", values.reshape(shape), peak.bit_length())


def rewrite_netpbm(job: Rewriting) -> None:
    """The header stays, so a value above the largest that it states is cut to that."""
    header = _HEADER.match(read_file(job.path, limit=2 * MAX_PIXELS))
    assert header and job.stream.pixels is not None
    pixels = altering(job.change)(job.stream.pixels)
    np.minimum(pixels, int(header[4]), out=pixels)
    job.file.write(header[0])
    if header[1] in b"23":
        np.savetxt(job.file, pixels.ravel(), "%d")
    else:
        job.file.write(pixels.tobytes())


FORMAT = StreamFormat(
    noun="picture",
    signature=rb"P[2356]" + rb"(?:\s|#[^\r\n]*+)++\d+" * 2 + rb"\s",
    suffixes=(".pgm", ".ppm"),
    read=read_netpbm,
    rewrite=rewrite_netpbm,
)
