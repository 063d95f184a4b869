"""PGM and PPM pictures. Pillow would stretch their values to 8 or 16 bits, and cut deep colour."""

import math
import re
from dataclasses import replace

import numpy as np

from model.files import PathLike, read_file
from model.sources.formats.image import MAX_PIXELS, image_stream
from model.sources.formats.stream import Stream, damaged, decoding
from model.sources.options import ReadOptions
from model.words import WordFormat

_KIND = "PGM or PPM picture"
_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,9})" * 3 + rb"\s")


def read_netpbm(path: PathLike, options: ReadOptions) -> Stream:
    data = read_file(path, limit=2 * MAX_PIXELS)
    if not (header := _HEADER.match(data)) or not 0 < int(header[4]) < 1 << 16:
        raise damaged(path, _KIND, "its header is not valid")
    variant, width, height, peak = map(int, header.groups())
    shape = (height, width, 3) if variant in (3, 6) else (height, width)
    with decoding(path, _KIND):
        if variant in (2, 3):
            values = np.fromiter(
                (int(n[0]) for n in re.finditer(rb"\S+", data[header.end() :])), "u2"
            )
        else:
            values = np.frombuffer(data, "u1" if peak < 256 else ">u2", offset=header.end())
    if values.size != math.prod(shape) or values.max(initial=0) > peak:
        raise damaged(path, _KIND, "its pixels do not match its header")
    stream = image_stream("Netpbm", values.reshape(shape))
    return replace(stream, word=WordFormat(max(peak.bit_length(), 2), "unsigned"))
