"""TIFF pictures, with their pixels as they are stored."""

import logging
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from memrecode.model.files.formats.image import MAX_PIXELS, image_stream, too_many_pixels
from memrecode.model.files.streams.format import StreamFormat, import_extra
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting, altering
from memrecode.model.files.streams.stream import Stream, damaged, decoding
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

_NOUN = "picture"
_GREY, _RGB, _PALETTE, _CMYK, _YCBCR = (0, 1), 2, 3, 5, 6
_JPEG = (6, 7)
_ALPHA = (1, 2)
_MAX_CHANNELS = 8
_UNCOMPRESSED = 1
_PACKING_VERSIONS = {"imagecodecs": (2026, 3, 6), "tifffile": (2026, 3, 3)}
# These describe the pixels' layout, are passed apart, or point to places in the old file.
_LAYOUT_TAGS = {270, 305, 320, 330, 347, 530, 531, 532, 34665, 34853}
_IMAGEJ_COUNT = re.compile(r"ImageJ=.*^images=(\d{1,9})", re.DOTALL | re.MULTILINE)


def read_tiff(path: PathLike, options: ReadOptions) -> Stream:
    from tifffile import TiffFile

    with decoding(path, _NOUN), _unlogged(), TiffFile(path) as file:
        page = file.pages.first
        _check_readable(path, file, page)
        stored = _upright(page, _stored(path, page))
        kept = 1 if page.photometric in (*_GREY, _PALETTE) else 3
        has_alpha = any(extra in _ALPHA for extra in page.extrasamples)
        notes: tuple[str, ...] = ("the alpha channel is left out",) * has_alpha
        if stored.shape[2] > kept + has_alpha:
            notes += (f"only the first {kept} of its {stored.shape[2]} channels count",)
        if page.photometric == _PALETTE:
            return image_stream("TIFF, palette", _colours(page, stored[..., 0]), None, notes)
        pixels = stored[..., 0] if kept == 1 else stored[..., :3]
        if pixels.dtype.kind == "b":
            return image_stream("TIFF", pixels.astype(np.uint8), 1, notes)
        is_narrow = pixels.dtype.kind == "u" and page.bitspersample < min(8 * pixels.itemsize, 32)
        return image_stream("TIFF", pixels, page.bitspersample if is_narrow else None, notes)


def rewrite_tiff(job: Rewriting) -> None:
    """With the same tags. Any compression becomes Deflate, and a palette gives way to colours."""
    from tifffile import TIFF, TiffFile, imwrite

    assert job.stream.pixels is not None
    with decoding(job.path, _NOUN), _unlogged(), TiffFile(job.path) as file:
        page = file.pages.first
        stored, order = _stored(job.path, page), file.byteorder
        is_palette = page.photometric == _PALETTE
        skipped = _LAYOUT_TAGS | set(TIFF.TAG_FILTERED)
        tags = [tag.astuple() for tag in page.tags if tag.code not in skipped]
    pixels = np.atleast_3d(altering(job.change)(job.stream.pixels))
    colours = pixels.shape[2]
    if is_palette:
        stored = np.dstack([stored[..., :1]] * (colours - 1) + [stored]).astype(np.uint8)
    _upright(page, stored)[..., :colours] = pixels
    is_compressed = page.compression != _UNCOMPRESSED
    is_packed = not is_palette and 1 < page.bitspersample < 8 * stored.itemsize
    if is_packed and stored.dtype.kind == "u":
        _check_packing(job.path)
    with _unlogged():
        imwrite(
            job.file,
            stored if stored.shape[2] > 1 else stored[..., 0],
            byteorder=order,
            photometric=_RGB if colours == 3 else _GREY[1] if is_palette else page.photometric,
            planarconfig="contig" if stored.shape[2] > 1 else None,
            extrasamples=page.extrasamples or None,
            bitspersample=page.bitspersample if is_packed and stored.dtype.kind == "u" else None,
            compression="zlib" if is_compressed and not is_packed else None,
            resolution=page.resolution,
            resolutionunit=page.resolutionunit,
            description=page.description.encode() or None,
            software=page.software.encode() or False,
            metadata=None,
            extratags=tags,
        )


def _check_packing(path: PathLike) -> None:
    for library, least in _PACKING_VERSIONS.items():
        version = import_extra(path, library, "tiff").__version__
        if tuple(map(int, re.findall(r"\d+", version))) < least:
            raise InputError(
                f"{path} has packed pixels, which {library} {version} cannot write; run "
                "pip install '.[tiff]' in memrecode's folder"
            )


def _stored(path: PathLike, page: "TiffPage") -> np.ndarray:
    """By row, column and channel."""
    planes, _, height, width, _ = page.shaped
    try:
        by_plane = page.asarray(maxworkers=1).reshape(planes, height, width, -1)
    except (ImportError, NotImplementedError, ValueError) as error:
        # By itself, tifffile undoes only a few kinds of compression and packing.
        if "imagecodecs" in str(error):
            import_extra(path, "imagecodecs", "tiff")
        raise
    return np.moveaxis(by_plane, 0, 2).reshape(height, width, -1)


def _check_readable(path: PathLike, file: "TiffFile", page: "TiffPage") -> None:
    tile = math.prod(page.chunks[:2])
    if max(page.imagewidth * page.imagelength, tile) > MAX_PIXELS:
        raise too_many_pixels(path)
    # ImageJ lists only the first picture of a large stack, and counts them in the description.
    stated = _IMAGEJ_COUNT.match(page.description)
    if (count := max(len(file.pages), page.imagedepth, int(stated[1]) if stated else 1)) > 1:
        raise InputError(f"{path} holds {count} pictures; save one, or all as .npy")
    is_colour = page.photometric == _RGB or (
        page.photometric == _YCBCR and page.compression in _JPEG
    )
    problem = None
    if page.is_reduced:
        problem = "a TIFF that starts with a thumbnail, as a camera's raw file does,"
    elif not (page.photometric in (*_GREY, _PALETTE) or (is_colour and page.samplesperpixel > 2)):
        problem = f"a TIFF in {'CMYK' if page.photometric == _CMYK else 'this colour space'}"
    elif page.dtype is None or page.dtype.kind not in "biuf" or type(page.bitspersample) is tuple:
        problem = "a TIFF with this kind of pixel"
    elif page.samplesperpixel > _MAX_CHANNELS:
        problem = f"a TIFF of over {_MAX_CHANNELS} channels"
    if problem:
        raise InputError(f"{path}: {problem} cannot be read; save it as PNG, or as .npy")
    # tifffile fills what is missing with zeros.
    spans = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if len(spans) < math.prod(page.chunked) or not all(
        start and size and start + size <= file.filehandle.size for start, size in spans
    ):
        raise damaged(path, _NOUN, "some of its pixels are missing")


def _upright(page: "TiffPage", pixels: np.ndarray) -> np.ndarray:
    """The orientations 1 to 4 start in each corner in turn, and 5 to 8 do so by columns."""
    by_columns, corner = divmod(int(page.tags.valueof("Orientation", 1)) - 1, 4)
    pixels = pixels.swapaxes(0, 1) if by_columns == 1 else pixels
    return pixels[:: -1 if corner in (2, 3) else 1, :: -1 if corner in (1, 2) else 1]


def _colours(page: "TiffPage", indices: np.ndarray) -> np.ndarray:
    """The entries should have 16 bits, but some programs write only 8."""
    palette = np.asarray(page.colormap).T
    colours = (palette >> 8 if palette.max() > 0xFF else palette).astype(np.uint8)
    pixels = colours[indices.astype(np.uint16)]
    return pixels[..., 0] if (pixels == pixels[..., :1]).all() else pixels


@contextmanager
def _unlogged() -> Iterator[None]:
    """tifffile logs each odd tag, and only the pixels matter here."""
    logger = logging.getLogger("tifffile")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.disabled = was_disabled


FORMAT = StreamFormat(
    noun=_NOUN,
    signature=rb"II[*+]\0|MM\0[*+]",
    suffixes=(".tif", ".tiff"),
    read=read_tiff,
    rewrite=rewrite_tiff,
)
