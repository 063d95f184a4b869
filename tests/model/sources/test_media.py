import struct
import wave
import zlib

import numpy as np
import pytest
import soundfile
from PIL import Image

from model.errors import InputError
from model.sources.samples import read_samples

PIXELS = np.random.default_rng(1).integers(0, 1 << 16, (5, 7, 4)).astype(np.uint16)
BYTES = (PIXELS >> 8).astype(np.uint8)


def png(width, height, depth, colour_type, rows):
    def chunk(name, data):
        return (
            struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        )

    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + chunks


def tiff(pixels, dtype, compress):
    order, (height, width, channels) = dtype[0], pixels.shape
    data = pixels.astype(dtype).tobytes()
    data = zlib.compress(data) if compress else data
    tags = {
        256: width,
        257: height,
        258: 16,  # bits
        259: 8 if compress else 1,
        262: 2 if channels == 3 else 1,  # colour or grey
        273: 122,  # start of the data
        277: channels,
        279: len(data),
        339: 2 if "i" in dtype else 1,
    }
    header = struct.pack(f"{order}2sHIH", b"II" if order == "<" else b"MM", 42, 8, len(tags))
    entries = b"".join(struct.pack(f"{order}HHIH2x", tag, 3, 1, n) for tag, n in tags.items())
    return header + entries + bytes(4) + data


@pytest.mark.parametrize(
    ("suffix", "pixels"),
    [(suffix, BYTES[..., 0]) for suffix in ("png", "bmp", "tif", "pgm", "gif")]
    + [(suffix, BYTES[..., :3]) for suffix in ("png", "bmp", "tif", "ppm", "gif")]
    + [(suffix, PIXELS[..., 0]) for suffix in ("png", "tif", "pgm")],
)
def test_pictures_keep_every_value(tmp_path, values_of, suffix, pixels):
    Image.fromarray(pixels).save(path := tmp_path / f"a.{suffix}")
    samples = read_samples(path)
    assert str(samples.source.word) == f"{8 * pixels.itemsize}-bit unsigned"
    assert values_of(samples) == sorted(pixels.ravel())
    assert np.array_equal(samples.preview.words, pixels)


@pytest.mark.parametrize(
    ("colour_type", "channels", "kept"), [(2, 3, slice(3)), (6, 4, slice(3)), (4, 2, 0)]
)
def test_deep_colour_keeps_its_low_bytes(save, colour_type, channels, kept):
    rows = PIXELS[..., :channels].astype(">u2").reshape(5, -1).view(np.uint8)
    left = np.pad(rows, ((0, 0), (2 * channels, 0)))[:, : rows.shape[1]]
    filtered = np.insert(rows - left, 0, 1, axis=1)  # PNG's filter 1 subtracts the left pixel
    samples = read_samples(save("a.png", png(7, 5, 16, colour_type, filtered.tobytes())))
    assert np.array_equal(samples.preview.words, PIXELS[..., kept])
    assert ("the alpha channel is left out" in samples.notes) == (channels != 3)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_deep_colour_tiff(save, order, compress):
    samples = read_samples(save("a.tif", tiff(PIXELS[..., :3], f"{order}u2", compress)))
    assert np.array_equal(samples.preview.words, PIXELS[..., :3])


def test_a_tiff_that_pillow_would_byte_swap_is_refused(save, values_of):
    pixels = np.array([[[-2], [5]]])
    assert values_of(read_samples(save("a.tif", tiff(pixels, ">i2", compress=False)))) == [-2, 5]
    with pytest.raises(InputError, match="save it uncompressed"):
        read_samples(save("a.tif", tiff(pixels, ">i2", compress=True)))


def test_a_palette_gives_colours_and_not_their_numbers(tmp_path, values_of):
    image = Image.frombytes("P", (2, 1), bytes([0, 1]))
    image.putpalette([10, 20, 30, 40, 50, 60])
    image.save(tmp_path / "a.png")
    assert values_of(read_samples(tmp_path / "a.png")) == [10, 20, 30, 40, 50, 60]


@pytest.mark.parametrize(
    "body", [b"P5 2 1 1023\n\0\5\3\xff", b"P2\n# ten bits\n2\n1\n1023\n5 1023\n"]
)
def test_a_ten_bit_pgm_is_not_stretched(save, values_of, body):
    samples = read_samples(save("a.pgm", body))
    assert (values_of(samples), samples.source.word.bits) == ([5, 1023], 10)


@pytest.mark.parametrize("dtype", ["int32", "float32"])
def test_tiff_with_negative_pixels(tmp_path, values_of, dtype):
    Image.fromarray(np.array([[-70000, 5]], dtype)).save(tmp_path / "a.tif")
    assert values_of(read_samples(tmp_path / "a.tif")) == [-70000, 5]


def test_pictures_that_cannot_be_read_whole(tmp_path, save):
    first, second = (Image.fromarray(BYTES[..., n]) for n in (0, 1))
    first.save(tmp_path / "two.tif", save_all=True, append_images=[second])
    first.convert("CMYK").save(tmp_path / "print.tif")
    save("vast.png", png(10_000, 10_000, 8, 0, b""))
    save("vaster.png", png(100_000, 100_000, 8, 0, b""))
    for name, message in {
        "two.tif": "holds 2 pictures",
        "print.tif": "CMYK",
        "vast.png": "over 67,108,864 pixels",
        "vaster.png": "over 67,108,864 pixels",
    }.items():
        with pytest.raises(InputError, match=message):
            read_samples(tmp_path / name)


def test_previews_are_bounded(tmp_path):
    Image.new("L", (2000, 30)).save(tmp_path / "a.png")
    soundfile.write(tmp_path / "a.wav", np.zeros(5000), 100)
    assert read_samples(tmp_path / "a.png").preview.words.shape == (10, 667)
    assert read_samples(tmp_path / "a.wav").preview.words.shape == (1000, 1)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_pcm_sound(tmp_path, values_of, size, channels):
    top = 1 << (8 * size - 1)
    values = [-top, -1, 2, top - 1]
    words = [value + top if size == 1 else value % (2 * top) for value in values]
    with wave.open(str(path := tmp_path / "a.wav"), "wb") as file:
        file.setparams((channels, size, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(word.to_bytes(size, "little") for word in words))
    samples = read_samples(path)
    assert values_of(samples) == values
    assert samples.preview.words.tolist() == np.reshape(words, (-1, channels)).tolist()
    assert samples.preview.rate == 8000


@pytest.mark.parametrize("subtype", ["FLOAT", "DOUBLE"])
def test_float_sound_equals_its_16_bit_form(tmp_path, values_of, subtype):
    soundfile.write(tmp_path / "a.wav", np.array([-32768, -1, 5, 40000]) / 32768, 8000, subtype)
    samples = read_samples(tmp_path / "a.wav")
    assert (values_of(samples), samples.clipped) == ([-32768, -1, 5, 32767], 0.25)


def test_sound_of_unstated_length(tmp_path, save):
    soundfile.write(tmp_path / "a.wav", np.zeros(10), 8000)
    data = (tmp_path / "a.wav").read_bytes()
    assert read_samples(save("b.wav", data[:40] + b"\xff" * 4 + data[44:])).count == 10
