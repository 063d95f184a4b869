"""WAV and the other sound files that libsndfile reads."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from model.files import PathLike
from model.sources.formats.stream import CHUNK, Stream, damaged, decoding
from model.sources.options import ReadOptions
from model.words import WordFormat

_KIND = "sound file"
_PCM_WORDS = {
    "PCM_U8": WordFormat(8, "offset"),
    "PCM_S8": WordFormat(8),
    "PCM_16": WordFormat(16),
    "PCM_24": WordFormat(24),
    "PCM_32": WordFormat(32),
}
# libsndfile reads what is left of a file that was cut short, and tells only its log.
_SHORT_DATA = re.compile(
    r"^\s*(?:data|SSND|riff|Riff size) : (\d+) \(should be (\d+)\)", re.MULTILINE
)
# A recorder that writes to a pipe cannot know the length, and states about 2 or 4 GiB.
_UNKNOWN_LENGTHS = (1 << 31, 1 << 32)


def read_audio(path: PathLike, options: ReadOptions) -> Stream:
    with decoding(path, _KIND), Path(path).open("rb") as file, _open(file.fileno()) as sound:
        frames, channels, rate = sound.frames, sound.channels, sound.samplerate
        layout = {1: "mono", 2: "stereo"}.get(channels, f"{channels} channels")
        kind = f"{sound.format}, {sound.subtype}, {layout}, {rate} Hz"
        word = _PCM_WORDS.get(sound.subtype)
        _check_length(path, sound.extra_info)

    def chunks() -> Iterator[np.ndarray]:
        with decoding(path, _KIND), Path(path).open("rb") as file, _open(file.fileno()) as sound:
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
    )


def _check_length(path: PathLike, log: str) -> None:
    for match in _SHORT_DATA.finditer(log):
        stated, present = map(int, match.groups())
        if present < stated and all(abs(stated - length) > 1 << 16 for length in _UNKNOWN_LENGTHS):
            raise damaged(path, _KIND, f"it is cut short, at {present:,} of {stated:,} bytes")


def _open(descriptor: int) -> soundfile.SoundFile:
    """By descriptor, so that the content decides the type and not the name."""
    return soundfile.SoundFile(descriptor, closefd=False)
