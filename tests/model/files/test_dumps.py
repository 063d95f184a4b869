import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from memrecode.model.files.chips.dump_file import DumpLayout
from memrecode.model.files.chips.dumps import inverted_cells, map_from_dumps, read_dump
from memrecode.model.files.chips.patterns import Pattern
from memrecode.model.support.errors import InputError

DEPTH = 24
WRITERS = {
    "readmemh": lambda words, digits, width: (
        "// dump\n@0\n" + "".join(f"{w:0{digits}x}\n" for w in words)
    ),
    "readmemb": lambda words, digits, width: "".join(f"{w:0{width}b}\r\n" for w in words),
    "hex-line": lambda words, digits, width: "".join(f"{w:0{digits}X}" for w in words),
}


@pytest.fixture
def dump(tmp_path):
    def dump(content, *, written=1, width=8, **layout):
        path = tmp_path / f"dump{written}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dump(path, DumpLayout(width=width, **layout), written=written)

    return dump


@settings(max_examples=150)
@given(
    width=st.integers(1, 64) | st.integers(65, 1024),
    form=st.sampled_from([*WRITERS, "little", "big"]),
    encoding=st.sampled_from(["ascii", "utf-8-sig", "utf-16"]),
    data=st.data(),
)
def test_planted_faults_are_found_in_every_form(tmp_path_factory, width, form, encoding, data):
    cell = st.tuples(st.integers(0, DEPTH - 1), st.integers(0, width - 1))
    faults = data.draw(st.dictionaries(cell, st.integers(0, 1), max_size=4))
    layout = DumpLayout(width=width, byte_order="big" if form == "big" else None)
    dumps = []
    for written in (0, 1):
        words = [
            sum(faults.get((address, bit), written) << bit for bit in range(width))
            for address in range(DEPTH)
        ]
        path = tmp_path_factory.getbasetemp() / "planted"
        if form in WRITERS:
            path.write_bytes(WRITERS[form](words, -(-width // 4), width).encode(encoding))
        else:
            path.write_bytes(b"".join(word.to_bytes(-(-width // 8), form) for word in words))
        dumps.append(read_dump(path, layout, written=written))
    found = map_from_dumps(dumps)
    assert (found.depth, found.width, found.measured) == (DEPTH, width, (0, 1))
    assert found.cells.tolist() == sorted([*cell, stuck] for cell, stuck in faults.items())


@pytest.mark.parametrize(
    ("content", "layout"),
    [
        (b"\xff\xfe" + b"\xff" * 18, {}),  # starts like UTF-16
        (b"\xff\0\xfe\0" + b"\xff\0" * 18, {"word_bytes": 2}),
        ("fffe" + "ff" * 8 + "\n" + "ff" * 10 + "\n", {}),
        ("fffe\n" + "ffff\n" * 9, {"file_type": "hex-line"}),
        ("f @0 ff fe" + " ff" * 18, {}),
        ("@101 fe" + " ff" * 18 + " @100 ff", {}),
    ],
)
def test_ways_to_save_the_same_dump(dump, content, layout):
    found = map_from_dumps([dump(content, **layout)])
    assert (found.depth, found.cells.tolist(), found.measured) == (20, [[1, 0, 0]], (0,))


@pytest.mark.parametrize(
    ("content", "layout", "message"),
    [
        ("00 00 01", {}, "read 0, though it is given as the dump after all ones"),
        ("ffff ffff", {}, "does not fit 8 bits"),
        ("ff ff", {"width": 16}, "lists bytes, and a word has 16 bits; give byte_order"),
        ("fff fff", {"width": 16}, "words of 3 digits, but width=16 needs 4"),
        ("00 00", {"width": 16, "written": 0}, "words of 2 digits, but width=16 needs 4"),
        ("f f f", {}, "words of 1 digits"),
        ("ff\nff\nf", {}, "ends inside a word"),
        ("ff @5 ff", {}, "leaves out 4 addresses"),
        ("fffffff", {}, "7 hex digits"),
        ("ffffgf", {}, "'g' at character 5"),
        (b"\x1f\x8b\x08" + bytes(20), {"written": 0}, "is compressed"),
        ("ff xx", {}, "undefined"),
        ("00 \x1b[31m01\x1b[0m 00 00\n", {"written": 0}, "binary data where text is expected"),
        (b"\xff" * 3, {"width": 16}, "no whole number of 2-byte words"),
        (b"\xff\xff\xff\x7f", {"width": 12}, "does not fit 12 bits"),
        ("fff fff", {"width": 12, "byte_order": "big"}, "numbers that are not bytes"),
        ("ff ff", {"width": 1025}, "width must be"),
    ],
)
def test_a_doubtful_dump_is_refused_with_its_cause(dump, content, layout, message):
    with pytest.raises(InputError, match=message):
        dump(content, **layout)


def test_dumps_of_different_sizes(dump):
    with pytest.raises(InputError, match="whole dumps of one memory"):
        map_from_dumps([dump("ff ff"), dump("00", written=0)])


def test_a_cell_that_is_wrong_in_both_dumps_is_counted_and_kept(dump):
    dumps = [dump("03 00", written=0), dump("fe ff")]
    assert inverted_cells(dumps) == 1
    assert np.array_equal(map_from_dumps(dumps).cells, [[0, 0, 0], [0, 1, 1]])


@pytest.mark.parametrize(
    "line",
    ["{:08x} ffffffff", "{:07o} ffffffff ffffffff", "{} 0xffffffff"],
    ids=["hex", "od", "ten"],
)
def test_a_column_of_addresses_does_not_pass_for_faults(dump, line):
    listing = "\n".join(line.format(4 * address) for address in range(20))
    with pytest.raises(InputError, match="look like addresses"):
        dump(listing, width=32)


def test_padded_hex_does_not_pass_for_binary(dump):
    ones, zeros = "000000ff 000000ff", "00000000 00000010"
    with pytest.raises(InputError, match="give file_type"):
        map_from_dumps([dump(ones), dump(zeros, written=0)])
    found = map_from_dumps([dump(ones), dump(zeros, written=0, file_type="readmemh")])
    assert found.cells.tolist() == [[1, 4, 1]]


@pytest.mark.parametrize("written", [0, 1])
@pytest.mark.parametrize(
    "words",
    [
        [0x55, 0xAA] * 32,
        [0xAA] * 64,
        [0x00] * 32 + [0xFF] * 32,
        [1 << n % 8 for n in range(64)],
        [0xFF ^ 1 << n % 8 for n in range(64)],
        list(range(64)),
        np.random.default_rng(0).integers(0, 256, 64).tolist(),
    ],
    ids=["checkerboard", "stripes", "halves", "walking 1", "walking 0", "addresses", "random"],
)
def test_another_pattern_does_not_pass_for_faults(dump, words, written):
    with pytest.raises(InputError, match="given as the dump after all"):
        dump(" ".join(f"{word:02x}" for word in words), written=written, radix=16)


def test_a_dead_column_or_many_faults_are_no_pattern(dump):
    assert dump("fb " * 64).faults == 64
    assert dump(("fb " * 15 + "7b ") * 4 + "fb " * 3).faults == 67 + 4
    is_stuck = np.random.default_rng(0).random((256, 8)) < 0.3
    assert dump(np.packbits(~is_stuck).tobytes(), file_type="raw").faults == is_stuck.sum()


@pytest.mark.parametrize(
    ("content", "written", "radix"),
    [("0 0 64 0 16", 0, 10), ("255 255 191 255 239", 1, 10), ("0 0 1000000 0 10000", 0, 2)],
)
def test_a_dump_that_may_not_be_hex_is_asked_about(dump, content, written, radix):
    with pytest.raises(InputError, match=r"radix=|set radix"):
        dump(content, written=written)
    assert dump(content, written=written, radix=radix).wrong.tolist() == [0, 0, 64, 0, 16]


def test_hex_without_leading_zeros_is_still_read(dump):
    assert dump("0 0 40 0 10", written=0).wrong.tolist() == [0, 0, 64, 0, 16]


def test_a_dump_of_bytes_or_of_signed_numbers(dump):
    assert dump("@0 ff ff fe ff", width=16, byte_order="little").wrong.tolist() == [0, 1]
    assert dump("// format=mti dataradix=d\n0: -1 -2 127").wrong.tolist() == [0, 1, 128]


def test_a_dump_must_fill_its_stated_depth_and_width(dump):
    with pytest.raises(InputError, match="leaves out 2 addresses"):
        dump("#Format=Hex\n#Depth=4\nff\nff\n")
    with pytest.raises(InputError, match="states words of 16 bits"):
        dump("#Format=Hex\n#Depth=1\n#Width=16\n00ff\n")


def test_a_second_pass_does_not_hide_the_first_in_silence(dump):
    [note] = dump("@0 ff f7 ff\n@0 ff ff ff\n").notes
    assert note.endswith("the earlier words are left out: 3")


def test_a_pattern_of_bytes_is_not_taken_for_wider_words(tmp_path):
    (path := tmp_path / "a.hex").write_text("5555\naaaa\n" * 8 + "5554\n")
    with pytest.raises(InputError, match="fills only 8 of 16 bits"):
        read_dump(path, DumpLayout(width=16), written=Pattern((0x55, 0xAA)))
    assert read_dump(path, DumpLayout(width=16), written=Pattern((0x5555, 0xAAAA))).faults == 1
    path.write_text("0055\n00aa\n" * 8 + "0155\n")
    assert read_dump(path, DumpLayout(width=16), written=Pattern((0x55, 0xAA))).faults == 1
