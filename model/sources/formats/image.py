"""Pictures. Every colour channel of every pixel is a sample."""

import re
import sys
import warnings

import numpy as np
from PIL import Image, ImageFile

from model.errors import InputError
from model.files import PathLike
from model.sources.formats.stream import Stream, chunks_of, decoding, word_of
from model.sources.options import ReadOptions

MAX_PIXELS = 1 << 26

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP")
_TIFF_BITS, _TIFF_PLANES, _TIFF_SAMPLE_FORMAT = 258, 284, 339
_TIFF_SIGNED = 2
_DEEP_COLOUR = re.compile(r"RGB[AX]?;16[BLN]|LA;16B")


def read_image(path: PathLike, options: ReadOptions) -> Stream:
    with decoding(path, "image"), warnings.catch_warnings(action="ignore"):
        with _open(path) as image:
            # Decoding alone skips a PNG's checksums.
            image.verify()
        with _open(path) as image:
            if (frames := getattr(image, "n_frames", 1)) > 1 and image.format != "MPO":
                raise InputError(f"{path} holds {frames} pictures; save one, or all as .npy")
            notes = ("the alpha channel is left out",) if image.has_transparency_data else ()
            kind = f"{image.format}, palette" if image.mode in ("P", "PA") else f"{image.format}"
            pixels = _pixels(path, image)
    return image_stream(kind, pixels, notes)


def image_stream(kind: str, pixels: np.ndarray, notes: tuple[str, ...] = ()) -> Stream:
    height, width = pixels.shape[:2]
    return Stream(
        kind=f"{kind}, {width}×{height} {'grey' if pixels.ndim == 2 else 'colour'}",
        count=pixels.size,
        chunks=chunks_of(pixels),
        word=word_of(pixels.dtype),
        pixels=pixels,
        notes=notes,
    )


def _open(path: PathLike) -> ImageFile.ImageFile:
    too_large = InputError(f"{path} has over {MAX_PIXELS:,} pixels; crop it, or save it as .npy")
    try:
        image = Image.open(path, formats=_FORMATS)
    except Image.DecompressionBombError:
        raise too_large from None
    if image.width * image.height > MAX_PIXELS:
        image.close()
        raise too_large
    return image


def _pixels(path: PathLike, image: ImageFile.ImageFile) -> np.ndarray:
    """By row, column and, for colour, channel."""
    tags = getattr(image, "tag_v2", {})
    layout = _layout(image.tile[0].args) if image.tile else ""
    if _DEEP_COLOUR.fullmatch(layout) and tags.get(_TIFF_PLANES, 1) == 1:
        return _deep_colour(path, layout)
    depth = int(np.max(tags.get(_TIFF_BITS, 8)))
    # libtiff unpacks into the machine's byte order, and Pillow then swaps these modes once more.
    if image.mode in ("I", "F") and "B" in layout and image.tile[0].codec_name == "libtiff":
        raise InputError(
            f"{path}: a compressed big-endian TIFF of signed or real pixels cannot be read; "
            "save it uncompressed, or as .npy"
        )
    if image.mode.startswith(("I", "F")):
        pixels = np.asarray(image)
        if image.mode == "I" and image.format == "TIFF":
            is_signed = _TIFF_SIGNED in tags.get(_TIFF_SAMPLE_FORMAT, ())
            return pixels.astype(f"{'i' if is_signed else 'u'}{depth // 8}")
        return pixels
    if depth > 8 or image.mode not in ("1", "L", "LA", "P", "PA", "RGB", "RGBA"):
        raise InputError(
            f"{path}: {depth}-bit {image.mode} {image.format} cannot be read without loss; "
            "save it as PNG or .npy"
        )
    if image.mode in ("1", "L", "LA"):
        grey = np.asarray(image.convert("L"))
        return grey.view(np.int8) if _TIFF_SIGNED in tags.get(_TIFF_SAMPLE_FORMAT, ()) else grey
    colours = np.asarray(image if image.mode == "RGB" else image.convert("RGBA"))[..., :3]
    is_grey_palette = image.mode in ("P", "PA") and (colours == colours[..., :1]).all()
    return colours[..., 0] if is_grey_palette else colours


def _layout(decoder_arguments: object) -> str:
    """Pillow's name for how the pixels' bytes are arranged in the file."""
    return str(decoder_arguments[0] if isinstance(decoder_arguments, tuple) else decoder_arguments)


def _deep_colour(path: PathLike, layout: str) -> np.ndarray:
    """Pillow keeps only the high byte of 16-bit colour. Told the other byte order, it keeps the
    low one."""

    def decode(as_layout: str) -> np.ndarray:
        with _open(path) as image:
            image.tile = [
                tile._replace(
                    args=(as_layout, *tile.args[1:]) if isinstance(tile.args, tuple) else as_layout
                )
                for tile in image.tile
            ]
            return np.asarray(image).astype(np.uint16)

    if layout == "LA;16B":
        all_bytes = decode("RGBA")
        return all_bytes[..., 0] << 8 | all_bytes[..., 1]
    is_big_endian = layout.endswith("B") or (layout.endswith("N") and sys.byteorder == "big")
    return (decode(layout) << 8 | decode(layout[:-1] + ("L" if is_big_endian else "B")))[..., :3]
