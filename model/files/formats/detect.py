"""Which format a file has. Its content decides where it can, and otherwise its name."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from memrecode.model.files.formats import columns, netpbm, raw, readmem
from memrecode.model.files.formats.registry import FORMATS
from memrecode.model.files.streams.format import Format, Head, Image, MemoryFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting
from memrecode.model.files.streams.stream import Stream, damaged
from memrecode.model.files.text.file import PROBE_BYTES
from memrecode.model.support.errors import InputError, check_type
from memrecode.model.support.files import PathLike, check_readable

MAX_FILE_BYTES = 1 << 36
MAX_SAMPLES = 1 << 36

# Text has a letter, digit or space in every fourth byte at least, even in UTF-32. A raw dump is
# nearly all 00 or FF.
_TEXT_SHARE = 0.2
# A terminal's log is text with control codes, and must be refused rather than pass for raw bytes.
_SPOILT_TEXT_SHARE = 0.6
_VIDEO_SUFFIXES = (".yuv", ".y", ".nv12", ".nv21", ".i420", ".yv12", ".uyvy", ".yuyv", ".gray")
_LOSSY_SUFFIXES = (".jpg", ".jpeg", ".gif", ".webp", ".ogg", ".oga", ".opus", ".mp3", ".m4a")

# Files that are known but not read, so that none is taken for text or for bare samples.
_WAVEFORM = "is a simulator's own waveform file; export it as VCD or FST"
_WEIGHTS = "is a model that is not read; save its weights as .safetensors, ONNX or .npz"
_VIDEO_SIGNATURE = rb"YUV4MPEG2 "
_VIDEO = "is a video with headers; convert it to bare frames, as with ffmpeg -f rawvideo"
_CONTAINER = "is of an unsupported type; save the numbers as .npy"
_REFUSED_BY_SIGNATURE = {
    rb"\x1f\x8b\x08|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "is compressed; unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a": "is an archive; unpack it first",
    rb"\xd0\xcf\x11\xe0|%PDF-": "is a spreadsheet or document; save the numbers as CSV",
    rb"PAR1|ARROW1|TDSm|CDF[\x01\x02\x05]|SIMPLE  =|SQLite format": _CONTAINER,
    rb"\x7fELF": "is an ELF program; convert it with objcopy -O ihex",
    rb"Octave-1-[LB]": "is in Octave's binary format; save it with -v7 or -text",
    rb"GHDLwave": _WAVEFORM,
    rb"lmgg|fmgg|tjgg": _WEIGHTS,
    rb"ID3[\x02-\x04]": "is MP3, or other sound behind an ID3 tag; convert it to WAV",
    rb"RIFF|\0\0\0.ftyp|\x1aE\xdf\xa3": "is an unsupported media file; convert it to WAV or PNG",
    _VIDEO_SIGNATURE: _VIDEO,
    rb'\s*\{.*"weight_map"\s*:\s*\{': "is the index of a sharded model; name one of the shards",
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the real file with git lfs pull",
}
# These have no signature that text or bare samples could not start with.
_REFUSED_BY_SUFFIX = {
    ".pbm .pam .pfm .tga .jp2 .jxl .heic .avif .exr": (
        "is an unsupported kind of picture; save it as PNG or .npy"
    ),
    ".mp3 .m4a .aac .au .caf": "is an unsupported kind of sound file; convert it to WAV",
}
# Text under these names is read as any other text.
_REFUSED_BINARY_BY_SUFFIX = {
    ".wlf .wdb .fsdb .vpd .lxt .lxt2 .vzt": _WAVEFORM,
    ".pt .pth .ckpt .pb .ort .caffemodel .mlmodel": _WEIGHTS,
    ".pkl .pickle .joblib": "holds pickled objects, which are never loaded; save an array as .npy",
    ".tar": "is an archive; unpack it first",
}


def open_stream(path: PathLike, options: ReadOptions) -> Stream:
    format = _samples_format(_head(path), options)
    takes = format.takes + ("file_type",) * bool(format.file_types)
    options.refuse_unused(f"{path}, which is {_with_article(format.noun)}", takes=takes)
    stream = format.stream(path, options)
    if not stream.count:
        raise InputError(f"{path} holds no samples; name a file with data in it")
    if stream.count > MAX_SAMPLES:
        raise InputError(f"{path} has {stream.count:,} samples; the limit is {MAX_SAMPLES:,}")
    return stream


def rewriter(
    path: PathLike, options: ReadOptions, destination: PathLike
) -> Callable[[Rewriting], None]:
    """What writes the file at `path` again, under the name `destination`."""
    format = _samples_format(_head(path), options)
    suffix = Path(destination).suffix.lower()
    if not format.rewrite:
        raise InputError(
            f"{path} is {_with_article(format.noun)}, which cannot be written again; "
            "save its samples as .npy"
        )
    endings = " or ".join(each for each in format.suffixes if each not in _LOSSY_SUFFIXES)
    if suffix in _LOSSY_SUFFIXES:
        raise InputError(
            f"{destination} names a lossy type of file, which would alter the samples and hide "
            f"faults; end the name in {endings}"
        )
    if suffix not in (*format.suffixes, Path(path).suffix.lower()) and _is_taken(suffix):
        raise InputError(
            f"{path} is {_with_article(format.noun)} and keeps its type, but {destination} names "
            f"another; end the name in {endings}"
        )
    return format.rewrite


def image_writer(path: PathLike) -> Callable[[Image, IO[bytes]], None]:
    """What writes a memory's image under this name. An unknown ending gives raw bytes."""
    suffix = Path(path).suffix.lower()
    format = next((each for each in FORMATS if suffix in each.image_suffixes), None)
    if not format and _is_taken(suffix):
        endings = ", ".join(each.image_suffixes[0] for each in FORMATS if each.write)
        raise InputError(f"an image cannot be written as {suffix}; end {path} in one of {endings}")
    write = (format or raw.FORMAT).write
    assert write
    return write


def _is_taken(suffix: str) -> bool:
    others = (".txt", ".h", ".c", ".v", ".json", ".ihex", ".srec", *_LOSSY_SUFFIXES)
    return suffix in others or any(suffix in f.suffixes + f.image_suffixes for f in FORMATS)


def signed_format(path: PathLike) -> Format | None:
    """The format that the file's first bytes declare, if they do."""
    return _by_signature(_head(path))


def dump_format(path: PathLike, width: int, file_type: str | None) -> MemoryFormat | None:
    """The format of a dump of `width`-bit words, or None for raw bytes."""
    head = Head(path, dump_width=width)
    if file_type == "raw":
        return None
    format = _by_signature(head)
    if not format or head.suffix not in format.suffixes:
        if not file_type:
            _refuse_unsupported(head)
            if _is_raw_dump(head):
                return None
        formats = [format for format in FORMATS if isinstance(format, MemoryFormat)]
        format = _by_file_type(head, formats, file_type) or _by_content(head, FORMATS)
    if format is None or isinstance(format, MemoryFormat):
        return format or readmem.FORMAT
    raise InputError(
        f"{path} is {_with_article(format.noun)}, which cannot serve as a dump; "
        "save its words as a $readmemh file"
    )


def _head(path: PathLike) -> Head:
    check_type("path", path, str | os.PathLike, "a file's name (Source.from_values takes an array)")
    check_readable(path, limit=MAX_FILE_BYTES)
    return Head(path)


def _samples_format(head: Head, options: ReadOptions) -> Format:
    signed = _by_signature(head)
    named = next((format for format in FORMATS if head.suffix in format.suffixes), None)
    # Bare samples can start with a signature by chance, so `raw` yields only if the name agrees.
    if options.raw is not None and (signed is None or signed is not named):
        if re.match(_VIDEO_SIGNATURE, head.data):
            raise InputError(f"{head.path} {_VIDEO}")
        return raw.FORMAT
    # A column of numbers that is named P2 starts as a PGM picture does.
    if signed and not (signed is netpbm.FORMAT and (named is columns.FORMAT or options.file_type)):
        return signed
    if typed := _by_file_type(head, FORMATS, options.file_type):
        return typed
    _refuse_unsupported(head)
    if claimed := _by_content(head, FORMATS):
        return claimed
    if named and named.signature:
        raise damaged(head.path, named.noun, f"it does not start as a {head.suffix} file does")
    if named or not head.is_text or _is_bare_video(head):
        return named or raw.FORMAT
    return readmem.FORMAT if readmem.holds_bare_words(head, options) else columns.FORMAT


def _is_bare_video(head: Head) -> bool:
    """Its levels start at 16, so it has none of the control codes that mark a binary file."""
    if re.search(rb"[\0\n\r]", head.data):
        return False
    is_noise = head.data.decode(errors="replace").count("\ufffd") > len(head.data) / 8
    return is_noise or head.suffix in _VIDEO_SUFFIXES


def _by_signature(head: Head) -> Format | None:
    start = head.data[:PROBE_BYTES]
    return next((f for f in FORMATS if f.signature and re.match(f.signature, start, re.S)), None)


def _by_file_type(head: Head, formats: Sequence[Format], file_type: str | None) -> Format | None:
    """The last format of that type, unless the file is of an earlier and more special one."""
    typed = [format for format in formats if file_type in format.file_types]
    return _by_content(head, typed) or (typed[-1] if typed else None)


def _by_content(head: Head, formats: Sequence[Format]) -> Format | None:
    return next((format for format in formats if format.claims and format.claims(head)), None)


def _refuse_unsupported(head: Head) -> None:
    for signature, problem in _REFUSED_BY_SIGNATURE.items():
        if re.match(signature, head.data, re.DOTALL):
            raise InputError(f"{head.path} {problem}")
    for suffixes, problem in (
        _REFUSED_BY_SUFFIX | ({} if head.is_text else _REFUSED_BINARY_BY_SUFFIX)
    ).items():
        if head.suffix in suffixes.split():
            raise InputError(f"{head.path} {problem}")


def _is_raw_dump(head: Head) -> bool:
    start = head.data[:PROBE_BYTES]
    share = len(re.findall(rb"[\w\s/*#=-]", start)) / len(start)
    # The bytes of a checkerboard, 55 and AA, are letters in a legacy code page.
    is_named_raw = head.suffix in raw.FORMAT.suffixes and not re.search(rb"[\s0-9a-fA-F]", start)
    return is_named_raw or share < (_TEXT_SHARE if head.is_text else _SPOILT_TEXT_SHARE)


def _with_article(noun: str) -> str:
    return f"{'an' if re.match('(?i:[aeio])|HDF|S-', noun) else 'a'} {noun}"
