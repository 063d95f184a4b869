"""A picture or a sound as each scheme returns it, in files that a browser shows or plays."""

import io
import wave
from dataclasses import dataclass

import numpy as np
from PIL import Image

from memrecode.model.apply.playback import Playback
from memrecode.model.apply.whole_rows import padding
from memrecode.model.data.words import WordFormat
from memrecode.model.decision.study import Study
from memrecode.model.families.tables.family import ASKED
from memrecode.model.files.samples.preview import AudioPreview, ImagePreview
from memrecode.model.memory.chip import MAX_SEED
from memrecode.model.schemes.scheme import WRITERS
from memrecode.model.support.arrays import Ints

_MAX_CHANNELS = 2
_MAX_FRAMES = 480_000
_ADDRESSES_AT_ONCE = 1 << 22
_PLAYABLE_RATES = (8_000, 192_000)


@dataclass(frozen=True)
class Clip:
    """`mse` is measured on this very clip. The original has none."""

    title: str
    content: bytes
    mse: float | None


def clips(study: Study, preview: ImagePreview | AudioPreview, seed: int) -> list[Clip]:
    """Plain storage, our tables, the recommendation for each kind of writer, and the original."""
    word, words, addresses = study.setting.source.word, preview.words, _addresses(preview)
    if isinstance(preview, AudioPreview):
        words, addresses = (each[:_MAX_FRAMES, :_MAX_CHANNELS] for each in (words, addresses))
    original = word.values(words)

    def file(values: Ints) -> bytes:
        if isinstance(preview, AudioPreview):
            return _wav(values, word, preview.rate)
        return _png(values, original, word)

    market, found = study.market, []
    recommended = [study.verdict.recommended, *map(market.best_for_writer, WRITERS)]
    shown = {e.key: e for e in (market.plain, study.contest.entry(ASKED), *recommended) if e}
    for entry in shown.values():
        chip = study.setting.chip_of(entry.scheme)
        playback = Playback(entry.scheme, *chip, seed & MAX_SEED)
        values = word.values(_played(playback, words, addresses))
        mse = float(np.mean((values - original).astype(float) ** 2))
        title = f"{entry.title} (recommended)" if entry is recommended[0] else entry.title
        found.append(Clip(title, file(values), mse))
    return [*found, Clip("original", file(original), None)]


def _addresses(preview: ImagePreview | AudioPreview) -> Ints:
    """Where `inject` puts these words, as it stores the whole file."""
    shape = preview.words.shape
    if isinstance(preview, AudioPreview):
        return np.arange(preview.words.size).reshape(shape)
    rows, columns, channels = np.atleast_3d(preview.words).shape
    row, column, channel = np.ogrid[:rows, :columns, :channels]
    pixel = (row * preview.columns + column) * preview.stride
    return (pixel * channels + channel).reshape(shape)


def _played(playback: Playback, words: Ints, addresses: Ints) -> Ints:
    """A row that the preview holds only in part is filled with the next words that it has.

    The faults are `inject`'s in any case, but a code or masks may then meet other contents.
    """
    scheme, flat, addresses, read = playback.scheme, words.ravel(), addresses.ravel(), []
    for some in np.array_split(addresses, addresses[-1] // _ADDRESSES_AT_ONCE + 1):
        rows, at = np.unique(some // scheme.lanes, return_inverse=True)
        wanted = rows[:, None] * scheme.lanes + np.arange(scheme.lanes)
        written = np.append(flat, padding(scheme.word, 1))[np.searchsorted(addresses, wanted)]
        written = written if scheme.has_rows else written[:, 0]
        played, _ = playback.read(written, int(rows[0]), rows - rows[0])
        read.append(played.reshape(wanted.shape)[at, some % scheme.lanes])
    return np.concatenate(read).reshape(words.shape)


def _png(values: Ints, original: Ints, word: WordFormat) -> bytes:
    """Black to white is the range of an 8-bit word. Wider ones seldom fill theirs."""
    low, high = min(original.min(), 0), max(original.max(), 1)
    if word == WordFormat(8, "unsigned"):
        high = word.maximum
    levels = np.rint(np.clip((values - low) / (high - low), 0, 1) * 255).astype(np.uint8)
    file = io.BytesIO()
    Image.fromarray(levels).save(file, "PNG")
    return file.getvalue()


def _wav(values: Ints, word: WordFormat, rate: int) -> bytes:
    centred = values - word.top_bit * (word.format == "unsigned")
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setnchannels(values.shape[1])
        sound.setsampwidth(2)
        sound.setframerate(int(np.clip(rate, *_PLAYABLE_RATES)))
        sound.writeframes((centred << 16 >> word.bits).astype(np.int16).tobytes())
    return file.getvalue()
