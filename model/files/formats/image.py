"""Pictures that Pillow reads. Every colour channel of every pixel is a sample."""

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.files.formats.png_writer import with_pixels
from memrecode.model.files.streams.format import StreamFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting, altering
from memrecode.model.files.streams.stream import Stream, chunks_of, decoding, word_of
from memrecode.model.files.text.file import read_head
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

MAX_PIXELS = 1 << 26

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP")
_GREY_MODES = ("1", "L", "LA", "I;16", "I;16B")
_COLOUR_MODES = ("P", "PA", "RGB", "RGBA")
_DEEP_COLOUR = re.compile(r"(RGBA?|LA);16B")
_ODD_GREY = re.compile(r"L;([24])")
_OS2_BMP_HEADER = 12
_METADATA = ("dpi", "exif", "icc_profile")


def read_image(path: PathLike, options: ReadOptions) -> Stream:
    with decoding(path, "picture"), warnings.catch_warnings(action="ignore"):
        with _open(path) as image:
            # Decoding alone skips a PNG's checksums.
            image.verify()
        with _open(path) as image:
            layout = _layout(image)
            _check_readable(path, image, layout)
            kind = f"{image.format}, palette" if image.mode in ("P", "PA") else f"{image.format}"
            notes = _notes(image, layout)
            pixels, bits = _pixels(path, image, layout)
    return image_stream(kind, pixels, bits, notes)


def image_stream(
    kind: str, pixels: np.ndarray, bits: int | None, notes: tuple[str, ...] = ()
) -> Stream:
    """`bits` is the width of unsigned pixels that do not fill their type."""
    height, width = pixels.shape[:2]
    return Stream(
        kind=f"{kind}, {width}×{height} {'grey' if pixels.ndim == 2 else 'colour'}",
        count=pixels.size,
        chunks=chunks_of(pixels),
        word=WordFormat(max(bits, 2), "unsigned") if bits else word_of(pixels.dtype),
        pixels=pixels,
        notes=notes,
    )


def rewrite_image(job: Rewriting) -> None:
    """As PNG or BMP. Alpha stays, and a palette gives way to the colours themselves."""
    from PIL import Image

    assert job.stream.pixels is not None
    with decoding(job.path, "picture"), warnings.catch_warnings(action="ignore"):
        with _open(job.path) as image:
            old_type, metadata = (
                image.format,
                {k: image.info[k] for k in _METADATA if k in image.info},
            )
            alpha = _alpha(job.path, image)
    new_type = {".png": "PNG", ".bmp": "BMP"}.get(job.suffix, old_type)
    if new_type != "PNG" and (new_type, old_type) != ("BMP", "BMP"):
        raise InputError(f"{job.path} can be written again without loss only as .png; name it so")
    pixels = np.dstack([altering(job.change)(job.stream.pixels), *alpha])
    if old_type == "PNG":
        job.file.write(with_pixels(Path(job.path).read_bytes(), pixels))
        return
    is_bilevel = job.stream.word == WordFormat(2, "unsigned")
    pixels = pixels[..., 0] if pixels.shape[2] == 1 else pixels
    Image.fromarray(pixels > 0 if is_bilevel else pixels).save(job.file, new_type, **metadata)


def _alpha(path: PathLike, image: "ImageFile") -> list[np.ndarray]:
    """The alpha channel, if there is one or the palette has one."""
    if (layout := _layout(image)) in ("RGBA;16B", "LA;16B"):
        return [_deep_channels(path, layout)[..., -1]]
    has_alpha = "A" in image.mode or (image.mode == "P" and image.has_transparency_data)
    return [np.asarray(image.convert("RGBA"))[..., 3]] if has_alpha else []


def too_many_pixels(path: PathLike) -> InputError:
    return InputError(f"{path} has over {MAX_PIXELS:,} pixels; crop it, or save it as .npy")


def _open(path: PathLike) -> "ImageFile":
    from PIL import Image

    try:
        image = Image.open(path, formats=_FORMATS)
    except Image.DecompressionBombError:
        raise too_many_pixels(path) from None
    except Image.UnidentifiedImageError:
        raise InputError(
            f"{path} is damaged, or its kind of pixel cannot be read; save the pixels as .npy"
        ) from None
    if image.width * image.height > MAX_PIXELS:
        image.close()
        raise too_many_pixels(path)
    return image


def _layout(image: "ImageFile") -> str:
    """Pillow's name for how the pixels' bytes are arranged in the file."""
    arguments = image.tile[0].args if image.tile else ""
    return str(arguments[0] if isinstance(arguments, tuple) else arguments)


def _check_readable(path: PathLike, image: "ImageFile", layout: str) -> None:
    """Refuse what Pillow would give only a part of, or other values for."""
    count, problem = getattr(image, "n_frames", 1), None
    # The further pictures of a camera's JPEG are its previews.
    if count > 1 and image.format != "MPO":
        raise InputError(f"{path} holds {count} pictures; save one, or all as .npy")
    if image.mode not in _GREY_MODES + _COLOUR_MODES:
        problem = f"a {image.mode} {image.format}"
    # Pillow goes by a grey palette's length, and not by the pixels' own width.
    if image.format == "BMP" and (assumed := {"1": 1, "L": 8}.get(image.mode)):
        head = read_head(path)
        if (bits := head[24 if head[14] == _OS2_BMP_HEADER else 28]) != assumed:
            problem = f"a BMP of {bits} bits with this grey palette"
    if problem:
        raise InputError(f"{path}: {problem} cannot be read without loss; save it as PNG or .npy")


def _notes(image: "ImageFile", layout: str) -> tuple[str, ...]:
    notes: tuple[str, ...] = ()
    if image.has_transparency_data:
        notes += ("the alpha channel is left out",)
    if layout in ("BGR;15", "BGR;16"):
        notes += ("its colours of 5 or 6 bits are stretched to 8",)
    return notes


def _pixels(path: PathLike, image: "ImageFile", layout: str) -> tuple[np.ndarray, int | None]:
    """By row, column and, for colour, channel; and their width unless it is that of their type."""
    if _DEEP_COLOUR.fullmatch(layout):
        channels = _deep_channels(path, layout)
        return (channels[..., 0] if layout == "LA;16B" else channels[..., :3]), None
    if image.mode in _GREY_MODES:
        return _grey(image, layout)
    colours = np.asarray(image if image.mode == "RGB" else image.convert("RGBA"))[..., :3]
    is_grey_palette = image.mode in ("P", "PA") and (colours == colours[..., :1]).all()
    return (colours[..., 0] if is_grey_palette else colours), None


def _grey(image: "ImageFile", layout: str) -> tuple[np.ndarray, int | None]:
    grey = np.asarray(image.convert("L") if image.mode in ("1", "LA") else image)
    odd = _ODD_GREY.fullmatch(layout)
    bits = 1 if image.mode == "1" else int(odd[1]) if odd else None
    # Pillow stretches narrow grey to 8 bits, whose unused words would pass for a gain.
    return (grey >> (8 - bits) if bits and bits < 8 else grey), bits


def _deep_channels(path: PathLike, layout: str) -> np.ndarray:
    """All the channels of a 16-bit picture, alpha included.

    Pillow keeps only the high byte of each. Told the other byte order, it keeps the low one.
    """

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
        return all_bytes[..., ::2] << 8 | all_bytes[..., 1::2]
    return decode(layout) << 8 | decode(layout[:-1] + "L")


FORMAT = StreamFormat(
    noun="picture",
    signature=rb"\x89PNG|\xff\xd8\xff[\xc0-\xfe]|GIF8[79]a|RIFF....WEBP|BM....\0\0\0\0",
    suffixes=(".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp"),
    read=read_image,
    rewrite=rewrite_image,
)
