import struct
import subprocess
import sys
import wave
import zlib

import numpy as np
import pytest
import soundfile
import tifffile
from PIL import Image

from memrecode.model.files.samples.samples import read_samples
from memrecode.model.support.errors import InputError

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


def tiff(pixels, dtype, compress, more_tags=()):
    order, (height, width, channels) = dtype[0], pixels.shape
    data = pixels.astype(dtype).tobytes()
    data = zlib.compress(data) if compress else data
    tags = {
        256: width,
        257: height,
        258: 8 * np.dtype(dtype).itemsize,  # bits
        259: 8 if compress else 1,
        262: 2 if channels == 3 else 1,  # colour or grey
        277: channels,
        279: len(data),
        339: 2 if "i" in dtype else 1,
    } | dict(more_tags)
    tags[273] = 14 + 12 * (len(tags) + 1)  # start of the data
    header = struct.pack(f"{order}2sHIH", b"II" if order == "<" else b"MM", 42, 8, len(tags))
    entries = b"".join(
        struct.pack(f"{order}HHIH2x", tag, 3, 1, n) for tag, n in sorted(tags.items())
    )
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


@pytest.mark.parametrize("compress", [False, True])
def test_a_signed_big_endian_tiff(save, values_of, compress):
    content = tiff(np.array([[[-2], [5]]]), ">i2", compress)
    assert values_of(read_samples(save("a.tif", content))) == [-2, 5]


@pytest.mark.parametrize(
    ("mode", "compression"), [("RGB", "tiff_lzw"), ("L", "packbits"), ("1", "group4")]
)
def test_a_tiff_that_libtiff_compressed(tmp_path, mode, compression):
    image = Image.fromarray(BYTES[..., :3]).convert(mode)
    image.save(path := tmp_path / "a.tif", compression=compression)
    assert np.array_equal(
        read_samples(path).preview.words, np.asarray(image) != 0 if mode == "1" else image
    )


def test_a_tiff_of_deep_colour_in_separate_planes(tmp_path):
    planes = np.moveaxis(PIXELS[..., :3], 2, 0)
    tifffile.imwrite(path := tmp_path / "a.tif", planes, photometric="rgb", planarconfig="separate")
    assert np.array_equal(read_samples(path).preview.words, PIXELS[..., :3])


@pytest.mark.parametrize(("bits", "values"), [(1, [0, 1]), (2, [1, 3]), (4, [5, 15])])
def test_narrow_grey_is_not_stretched(save, values_of, bits, values):
    byte = (values[0] << bits | values[1]) << (8 - 2 * bits)
    packed = np.array([[[byte]]])
    for content in (
        png(2, 1, bits, 0, bytes([0, byte])),
        tiff(packed, "<u1", False, {256: 2, 258: bits}),
        tiff(packed, "<u1", True, {256: 2, 258: bits, 262: 0}),
    ):
        samples = read_samples(save("a", content))
        assert (values_of(samples), samples.source.word.bits) == (values, max(bits, 2))


def test_a_twelve_bit_tiff_has_twelve_bit_words(save, values_of):
    packed = np.array([[[0x12], [0x3F], [0xED]]])
    samples = read_samples(save("a.tif", tiff(packed, "<u1", False, {256: 2, 258: 12})))
    assert (values_of(samples), samples.source.word.bits) == ([0x123, 0xFED], 12)


@pytest.mark.parametrize("dtype", ["<u1", "<u2"])
def test_a_tiff_in_which_white_is_zero_gives_its_stored_values(save, values_of, dtype):
    content = tiff(np.array([[[2], [5]]]), dtype, False, {262: 0})
    assert values_of(read_samples(save("a.tif", content))) == [2, 5]


@pytest.mark.parametrize(
    ("dtype", "tags", "message"),
    [
        ("<u1", {254: 1}, "starts with a thumbnail"),
        ("<u1", {262: 8}, "this colour space"),
        ("<u1", {279: 1000}, "pixels are missing"),
        ("<u1", {256: 60_000, 257: 60_000}, "over 67,108,864 pixels"),
    ],
)
def test_a_tiff_that_would_give_other_values_is_refused(save, dtype, tags, message):
    with pytest.raises(InputError, match=message):
        read_samples(save("a.tif", tiff(BYTES[..., :1], dtype, False, tags)))


def test_further_channels_of_a_tiff_get_a_note(save):
    samples = read_samples(save("a.tif", tiff(BYTES, "<u1", False, {262: 2, 338: 0})))
    assert np.array_equal(samples.preview.words, BYTES[..., :3])
    assert samples.notes == ("only the first 3 of its 4 channels count",)


def test_a_tiff_palette_of_bytes(tmp_path, save, values_of):
    image = Image.frombytes("P", (2, 1), bytes([0, 1]))
    image.putpalette([10, 20, 30, 40, 50, 60])
    image.save(path := tmp_path / "a.tif")
    with Image.open(path) as saved:
        wide = np.array(saved.tag_v2[320], "<u2")
    narrow = path.read_bytes().replace(wide.tobytes(), (wide >> 8).tobytes())
    assert narrow != path.read_bytes()
    assert values_of(read_samples(save("b.tif", narrow))) == [10, 20, 30, 40, 50, 60]


def test_a_palette_gives_colours_and_not_their_numbers(tmp_path, values_of):
    image = Image.frombytes("P", (2, 1), bytes([0, 1]))
    image.putpalette([10, 20, 30, 40, 50, 60])
    image.save(tmp_path / "a.png")
    assert values_of(read_samples(tmp_path / "a.png")) == [10, 20, 30, 40, 50, 60]


@pytest.mark.parametrize(
    "body",
    [
        b"P5 2 1 1023\n\0\5\3\xff",
        b"P5 2 1 1023\n\0\5\3\xff\n",
        b"P2\n# ten bits\n2\n1\n1023\n5 1023\n",
        b"P2 2 # wide\n1 1023\n# row 0\n5 1023",
    ],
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
    first.save(tmp_path / "stack.tif", description="ImageJ=1.54\nimages=9\n")
    two_greys = Image.frombytes("P", (2, 1), bytes([0, 1]))
    two_greys.putpalette([0, 0, 0, 255, 255, 255])
    two_greys.save(tmp_path / "mask.bmp")
    save("shifted.pgm", b"P5 2 1 255\r\n\5\n")
    save("bits.pbm", "P1\n8 1\n0 1 0 1 0 1 1 1\n")
    save("vast.png", png(10_000, 10_000, 8, 0, b""))
    save("vaster.png", png(100_000, 100_000, 8, 0, b""))
    for name, message in {
        "two.tif": "holds 2 pictures",
        "stack.tif": "holds 9 pictures",
        "print.tif": "CMYK",
        "mask.bmp": "BMP of 8 bits with this grey palette",
        "shifted.pgm": "do not match its header",
        "bits.pbm": "unsupported kind of picture",
        "vast.png": "over 67,108,864 pixels",
        "vaster.png": "over 67,108,864 pixels",
    }.items():
        with pytest.raises(InputError, match=message):
            read_samples(tmp_path / name)


def test_a_column_named_like_a_pgm_is_text(save, values_of):
    content = "P2\n3\n4\n5\n"
    assert values_of(read_samples(save("a.csv", content))) == [3, 4, 5]
    assert values_of(read_samples(save("a.txt", content), file_type="csv")) == [3, 4, 5]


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


def test_aiff_that_was_written_to_a_pipe(tmp_path, save):
    soundfile.write(tmp_path / "a.aiff", np.zeros(10), 8000)
    head, _, rest = (tmp_path / "a.aiff").read_bytes().partition(b"SSND")
    assert read_samples(save("b.aiff", head + b"SSND\x7f\0\0\x08" + rest[4:])).count == 10


def test_flac_that_was_written_to_a_pipe(tmp_path, save):
    soundfile.write(tmp_path / "a.flac", np.zeros(10), 8000)
    data = (tmp_path / "a.flac").read_bytes()
    with pytest.raises(InputError, match="does not state its length"):
        read_samples(save("b.flac", data[:22] + bytes(4) + data[26:]))


@pytest.mark.parametrize("format", ["WAV", "AIFF", "RF64", "W64"])
def test_sound_that_is_cut_short_behind_long_tags(tmp_path, save, format):
    with soundfile.SoundFile(path := tmp_path / "a", "w", 8000, 1, format=format) as sound:
        if format != "W64":
            sound.title = sound.artist = sound.comment = "x" * 901
        sound.write(np.zeros(100))
    assert (read_samples(path).count, read_samples(path).notes) == (100, ())
    with pytest.raises(InputError, match="cut short by 20 bytes"):
        read_samples(save("b", path.read_bytes()[:-20]))


def test_sound_whose_header_was_never_brought_up_to_date(tmp_path, save):
    soundfile.write(tmp_path / "a.wav", np.zeros(100), 8000)
    data = (tmp_path / "a.wav").read_bytes()

    def stating(size):
        sizes = struct.pack("<I", 36 + size), struct.pack("<I", size)
        return save("b.wav", data[:4] + sizes[0] + data[8:40] + sizes[1] + data[44:])

    assert read_samples(stating(20)).notes == ("180 bytes lie past the end that the header states",)
    with pytest.raises(InputError, match="does not state its length"):
        read_samples(stating(0))


def test_coded_sound_is_decoded_and_says_so(tmp_path, values_of):
    soundfile.write(tmp_path / "a.wav", np.array([-32124, 0, 8], np.int16), 8000, "ULAW")
    samples = read_samples(tmp_path / "a.wav")
    assert values_of(samples) == [-32124, 0, 8]
    assert "not the ULAW codes" in samples.notes[0]


def test_ogg_that_is_cut_short_anywhere(tmp_path, save):
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 40_000)
    soundfile.write(path := tmp_path / "a.ogg", noise, 8000)
    data = path.read_bytes()
    assert read_samples(path).count == read_samples(save("tag.ogg", data + b"TAG")).count == 40_000
    last_page = data.rindex(b"OggS")
    for length in (len(data) - 1, last_page + 10, last_page, last_page - 100):
        with pytest.raises(InputError, match="cut short"):
            read_samples(save("b.ogg", data[:length]))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_tiff_is_turned_upright(tmp_path, orientation):
    Image.fromarray(BYTES[..., :3]).save(path := tmp_path / "a.tif", tiffinfo={274: orientation})
    with Image.open(path) as image:
        assert np.array_equal(read_samples(path).preview.words, image)


def test_sound_without_its_library_names_the_remedy(tmp_path, monkeypatch):
    soundfile.write(path := tmp_path / "a.wav", np.zeros(10), 8000)
    monkeypatch.setitem(sys.modules, "soundfile", None)
    with pytest.raises(InputError, match="needs the library soundfile; run pip install soundfile"):
        read_samples(path)
    monkeypatch.delitem(sys.modules, "soundfile")
    (tmp_path / "soundfile.py").write_text("raise OSError('no libsndfile.so')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"cannot load its C library \(no libsndfile"):
        read_samples(path)


def test_only_a_tiff_that_needs_imagecodecs_asks_for_it(tmp_path):
    pixels = np.arange(12, dtype=np.uint8).reshape(2, 6)
    for compression in ("zlib", "lzw"):
        tifffile.imwrite(tmp_path / f"{compression}.tif", pixels, compression=compression)
    # tifffile looks for the library once, when it is imported.
    script = (
        "import sys; sys.modules['imagecodecs'] = None; from memrecode import read_samples;"
        "print(read_samples('zlib.tif').high); read_samples('lzw.tif')"
    )
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.stdout == "11.0\n"
    assert "needs the library imagecodecs; run pip install '.[tiff]'" in ran.stderr
