import pytest

from memrecode.model.files.samples.samples import read_samples
from memrecode.model.support.errors import InputError


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("a.hex", "03\nfe\n64\n", {}),
        ("a.mem", "// 11 22\n@10 03 /* 33\n44 */ F_E// 55\n@0\n0x64", {}),
        ("a.mem", "@0 03 77 64\n@1 fe\n", {}),
        ("a.mem", "03\r\nfe\r\n64\r\n".encode("utf-16"), {}),
        ("a.txt", "// words\n@0\n03\nfe\n64\n", {}),
        ("a.txt", "03\nfe\n64\n", {"file_type": "readmemh"}),
        ("a.mem", "00000011\n11111110\n01100100\n", {"bits": 8}),
        ("a.mem", "11\n11111110\n1100100\n", {"file_type": "readmemb"}),
        ("a.txt", "0: 03 fe\n1 : fe 64\n", {}),
        ("a.hex", "0x03, 0xfe,0x64,\n", {}),
        ("a.mem", "3\n254\n100\n", {"radix": 10}),
        ("a.mif", "11\n11111110\n1100100\n", {}),
        ("a.mem", "003\n3fe\n064\n", {"bits": 10}),
    ],
)
def test_ways_to_save_the_same_words(save, values_of, name, content, options):
    samples = read_samples(save(name, content), format="twos", **options)
    assert values_of(samples) == [-2, 3, 100]


@pytest.mark.parametrize(
    ("format", "values"),
    [("unsigned", [1, 15]), ("twos", [-1, 1]), ("sign-magnitude", [-7, 1]), ("offset", [-7, 7])],
)
def test_the_format_gives_the_words_their_meaning(save, values_of, format, values):
    assert values_of(read_samples(save("a.hex", "1 f"), format=format)) == values


def test_what_is_assumed_is_told(save, values_of):
    samples = read_samples(save("a.dat", "07e\n08a\n081\n"))
    assert (values_of(samples), str(samples.source.word)) == ([126, 129, 138], "12-bit unsigned")
    assert [note.split("; ")[1].split()[0] for note in samples.notes] == ["format", "bits"]


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.hex", "01 ff 02 fe", {}, "look signed; give format='twos'"),
        ("a.hex", "01 81 02 82", {}, "give format='sign-magnitude'"),
        ("a.hex", "001 3ff", {"format": "twos"}, r"bits to the width \(10 to 12\)"),
        ("a.hex", "01 1ff", {"bits": 8}, "1ff does not fit 8 bits; give bits=9"),
        ("a.hex", "123456789", {}, "does not fit 32 bits"),
        ("a.hex", "f" * 40, {}, "over 64 bits"),
        ("a.mem", "0101\n0011\n", {}, "file_type='readmemb' or"),
        ("a.txt", "ff\n10\n20\n", {}, "file_type to csv, readmemh"),
        ("a.txt", "07\n10\n20\n", {}, "file_type to csv, readmemh"),
        ("a.hex", "xx\nzz\n", {}, "every word has unknown"),
        ("a.hex", "0a\n-2\n", {}, "line 2: '-2' is not a hex word"),
        ("a.hex", "0a\n-- 12\n", {}, "line 2: '--' is not a hex word"),
        ("a.hex", "01\n@\n02", {}, "line 2: '@' is not"),
        ("a.hex", "01\n/* 02\n03", {}, "line 2: a comment starts and never ends"),
        ("a.hex", "// nothing\n@4", {}, "holds no words"),
        ("a.hex", ":00000001FF\n", {}, "holds no words"),
        ("a.hex", "12 13", {"scale": 2}, "leave out scale"),
        (
            "a.coe",
            "memory_initialization_radix=16;\n10,\n20,\n",
            {},
            "line 2: '10,' stands outside",
        ),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(save, name, content, options, message):
    with pytest.raises(InputError, match=message):
        read_samples(save(name, content), **options)


def test_a_column_of_addresses_is_refused_unless_it_is_said_to_be_words(save):
    path = save("a.hex", "00 7e\n01 81\n02 7f\n")
    with pytest.raises(InputError, match="look like addresses"):
        read_samples(path, format="unsigned")
    assert read_samples(path, format="unsigned", file_type="readmemh").count == 6
