"""Where the pixels that Pillow gives for a TIFF are not those in the file."""

import re

import numpy as np
from PIL.TiffImagePlugin import (
    BITSPERSAMPLE,
    COLORMAP,
    IMAGEDESCRIPTION,
    PHOTOMETRIC_INTERPRETATION,
    PLANAR_CONFIGURATION,
    SAMPLEFORMAT,
    SAMPLESPERPIXEL,
    TiffImageFile,
)

_SUBFILE_TYPE = 254
_REDUCED = 1
_SIGNED = 2
_WHITE_IS_ZERO = 0
_SEPARATE_PLANES = 2
_IMAGEJ_COUNT = re.compile(r"ImageJ=.*^images=(\d{1,9})", re.DOTALL | re.MULTILINE)


def picture_count(image: TiffImageFile) -> int:
    """ImageJ lists only the first picture of a large stack, and counts them in the description."""
    stated = _IMAGEJ_COUNT.match(str(image.tag_v2.get(IMAGEDESCRIPTION, "")))
    return max(image.n_frames, int(stated[1]) if stated else 1)


def unreadable(image: TiffImageFile, layout: str) -> tuple[str, str] | None:
    """If Pillow would misread it: what kind of TIFF this is, and how to save it instead."""
    is_compressed = image.tile[0].codec_name == "libtiff"
    if image.tag_v2.get(_SUBFILE_TYPE, 0) & _REDUCED:
        return "a TIFF that starts with a thumbnail, as a camera's raw file does,", "as PNG"
    # libtiff unpacks into the machine's byte order, and Pillow then swaps these modes once more.
    if image.mode in ("I", "F") and "B" in layout and is_compressed:
        return "a compressed big-endian TIFF of signed or real pixels", "uncompressed"
    # Pillow cuts colour planes to 8 bits, and takes uncompressed planes for bytes as they are.
    if image.tag_v2.get(PLANAR_CONFIGURATION) == _SEPARATE_PLANES:
        is_bytes = _depth(image) == 8 and not _is_inverted(image)
        if not is_bytes and (not is_compressed or len(image.getbands()) > 1):
            return f"a TIFF of {_depth(image)} bits in separate planes", "interleaved"
    if _depth(image) > 8 and layout.startswith("RGBa"):
        return "a 16-bit TIFF with premultiplied alpha", "as PNG"
    return None


def left_out(image: TiffImageFile) -> tuple[str, ...]:
    stored, read = image.tag_v2.get(SAMPLESPERPIXEL, 1), len(image.getbands())
    return (f"only the first {read} of its {stored} channels count",) if stored > read else ()


def mend_palette(image: TiffImageFile) -> None:
    """The entries should have 16 bits, and Pillow drops the low 8. Some programs write only 8."""
    if image.mode == "P" and max(colours := image.tag_v2[COLORMAP]) < 256:
        image.putpalette(np.reshape(colours, (3, -1)).T.ravel().tolist())


def stored_grey(image: TiffImageFile, grey: np.ndarray) -> np.ndarray:
    """Pillow gives signed bytes as unsigned and unsigned 32 bits as signed. It widens signed 16
    bits, and inverts up to 8 bits where white is 0."""
    if image.mode == "F":
        return grey
    if _is_inverted(image):
        return ~grey
    is_signed = _SIGNED in image.tag_v2.get(SAMPLEFORMAT, ())
    return grey.astype(f"{'i' if is_signed else 'u'}{-(-_depth(image) // 8)}")


def _depth(image: TiffImageFile) -> int:
    return int(np.max(image.tag_v2.get(BITSPERSAMPLE, 1)))


def _is_inverted(image: TiffImageFile) -> bool:
    meaning = image.tag_v2.get(PHOTOMETRIC_INTERPRETATION, _WHITE_IS_ZERO)
    return meaning == _WHITE_IS_ZERO and _depth(image) <= 8
