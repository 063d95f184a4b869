"""WAV and the other sound files that libsndfile reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.files.streams.format import StreamFormat, import_extra
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.packed import Element
from memrecode.model.files.streams.rewriting import Rewriting, altering
from memrecode.model.files.streams.sound_length import (
    is_cut_ogg,
    length_mismatch,
    padded_samples,
    samples_offset,
)
from memrecode.model.files.streams.stream import CHUNK, Stream, damaged, decoding
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

if TYPE_CHECKING:
    from soundfile import SoundFile

_KIND = "sound file"
_PCM_WORDS = {
    "PCM_U8": WordFormat(8, "offset"),
    "PCM_S8": WordFormat(8),
    "PCM_16": WordFormat(16),
    "PCM_24": WordFormat(24),
    "PCM_32": WordFormat(32),
}
_FLOATS = {"FLOAT": "float32", "DOUBLE": "float64"}
_CONTAINERS = {".wav": ("WAV", "WAVEX", "RF64"), ".flac": ("FLAC",), ".aiff": ("AIFF",)}
_UNKNOWN_FRAMES = (1 << 63) - 1


def read_audio(path: PathLike, options: ReadOptions) -> Stream:
    with _open(path) as sound:
        frames, channels, rate = sound.frames, sound.channels, sound.samplerate
        subtype = sound.subtype
        layout = {1: "mono", 2: "stereo"}.get(channels, f"{channels} channels")
        kind = f"{sound.format}, {subtype}, {layout}, {rate} Hz"
    word, notes = _PCM_WORDS.get(subtype), _check_length(path, frames)
    if word:
        _check_unpadded(path, channels, word.bits)
    elif subtype not in _FLOATS:
        notes += (f"the samples are the decoded sound, and not the {subtype} codes",)

    def chunks() -> Iterator[np.ndarray]:
        with _open(path) as sound:
            while (block := sound.read(CHUNK // channels, "int32" if word else "float64")).size:
                yield block.ravel() >> (32 - word.bits) if word else block.ravel()

    return Stream(
        kind=kind,
        count=frames * channels,
        chunks=chunks,
        word=word or WordFormat(16),
        full_scale=None if word else 1.0,
        rate=rate,
        channels=channels,
        notes=notes,
    )


def rewrite_audio(job: Rewriting) -> None:
    """In the container that the ending names. Coded sound, which would lose more, becomes PCM."""
    soundfile = import_extra(job.path, "soundfile")
    with _open(job.path) as sound:
        old, subtype, tags = sound.format, sound.subtype, sound.copy_metadata()
    word, alter, stream = _PCM_WORDS.get(subtype), altering(job.change), job.stream
    is_coded, containers = not word and subtype not in _FLOATS, _CONTAINERS.get(job.suffix, (old,))
    with Path(job.path).open("rb") as file:
        offset, is_big_endian = samples_offset(file)
    if old in containers and offset and not is_coded:
        # Only the samples change, so cue points and all other chunks stay.
        element = Element(f"int{word.bits}" if word else _FLOATS[subtype], is_big_endian)
        job.copy(0, offset)
        for chunk in map(alter, stream.chunks()):
            numbers = chunk - word.minimum if word and word.format == "offset" else chunk
            job.file.write(element.encode(numbers.astype(element.dtype)).data)
        job.copy(job.file.tell())
        return
    container, subtype = containers[0], "PCM_16" if is_coded else subtype
    if word and word.bits == 8 and not soundfile.check_format(container, subtype):
        subtype = "PCM_U8" if subtype == "PCM_S8" else "PCM_S8"  # The sound stays the same.
    if not soundfile.check_format(container, subtype):
        raise InputError(
            f"{container} cannot hold {subtype} samples; end the output's name in .wav"
        )
    options = {"samplerate": stream.rate, "channels": stream.channels, "subtype": subtype}
    try:
        with soundfile.SoundFile(
            job.file.fileno(), "w", format=container, closefd=False, **options
        ) as new:
            for name, text in tags.items():
                setattr(new, name, text)
            for chunk in map(alter, stream.chunks()):
                if is_coded:
                    chunk = (
                        np.rint(chunk * (1 << 15)).clip(-1 << 15, (1 << 15) - 1).astype(np.int16)
                    )
                new.write(
                    (chunk << (32 - word.bits) if word else chunk).reshape(-1, stream.channels)
                )
    except soundfile.LibsndfileError as error:
        raise InputError(f"cannot write this sound as {container}: {error.error_string}") from None


def _check_unpadded(path: PathLike, channels: int, bits: int) -> None:
    with Path(path).open("rb") as file:
        padded = padded_samples(file, channels, bits // 8)
    if padded:
        offset, block = padded
        raise InputError(
            f"{path} holds each {bits}-bit sample in {block} bytes, as arecord -f S24_LE does, "
            f"which is not read; cut off its header with tail -c +{offset + 1}, and give "
            f"{parameter('raw', f'int{8 * block}le')}"
        )


def _check_length(path: PathLike, frames: int) -> tuple[str, ...]:
    """Returns a note on any bytes that are not read."""
    with Path(path).open("rb") as file:
        if is_cut_ogg(file):
            raise damaged(path, _KIND, "it is cut short, and lacks the page that ends it")
        missing, surplus = length_mismatch(file)
    if missing:
        raise damaged(path, _KIND, f"it is cut short by {missing:,} bytes")
    if frames == _UNKNOWN_FRAMES or (surplus and not frames):
        raise InputError(
            f"{path} does not state its length, as when it was piped or never closed; "
            "convert it to a new WAV file, as with ffmpeg"
        )
    return (f"{surplus:,} bytes lie past the end that the header states",) if surplus else ()


@contextmanager
def _open(path: PathLike) -> Iterator["SoundFile"]:
    """By descriptor, so that the content decides the type and not the name."""
    soundfile = import_extra(path, "soundfile")
    with decoding(path, _KIND), Path(path).open("rb") as file:
        try:
            with soundfile.SoundFile(file.fileno(), closefd=False) as sound:
                yield sound
        except soundfile.LibsndfileError as error:
            raise damaged(path, _KIND, error.error_string.removeprefix("Error : ")) from None


FORMAT = StreamFormat(
    noun=_KIND,
    signature=rb"(RIF[FX]|RF64)....WAVE|riff\.\x91|fLaC|OggS\0|FORM....AIF[FC]",
    suffixes=(".wav", ".flac", ".aiff"),
    read=read_audio,
    rewrite=rewrite_audio,
)
