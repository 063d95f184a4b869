"""The vendors' formats of memory contents, as samples and as dumps."""

import bincopy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from memrecode.model.files.chips.dump_file import DumpLayout
from memrecode.model.files.chips.dumps import read_dump
from memrecode.model.files.chips.patterns import Pattern
from memrecode.model.files.samples.samples import read_samples
from memrecode.model.support.errors import InputError

DIGITS = {2: "{:016b}", 8: "{:o}", 10: "{:d}", 16: "{:04X}"}
MIF = "WIDTH=8; DEPTH=8; ADDRESS_RADIX=HEX; DATA_RADIX={};\nCONTENT BEGIN\n{}\nEND;\n"
ILA = "Sample in Buffer,Sample in Window,TRIGGER,a/x[7:0],a/y[7:0]\n"


def coe(words, radix):
    body = ",\n".join(map(DIGITS[radix].format, words))
    return f"; 1, 2\nmemory_initialization_radix = {radix}; 3\nMEMORY_INITIALIZATION_VECTOR={body};"


def mif(words, radix):
    name = {2: "BIN", 8: "oct", 10: "UNS", 16: "hex"}[radix]
    rows = [f"{DIGITS[radix].format(a)} : {DIGITS[radix].format(w)};" for a, w in enumerate(words)]
    return (
        f"% 1;\n2 %\nWIDTH = 16; -- 3;\ndepth={len(words)};\nADDRESS_RADIX={name};\n"
        f"DATA_RADIX={name};\nCONTENT\nBEGIN\n[0..0]:1;\n" + "\n".join(reversed(rows)) + "\nEND;\n"
    )


def lattice(words, radix):
    header = (
        f"#Format={'Bin' if radix == 2 else 'AddrHex'}\n#Depth={len(words)}\n#Width=16\n#Data\n"
    )
    rows = (f"{w:016b}" if radix == 2 else f"{a:X} : {w:X}" for a, w in enumerate(words))
    return header + "\n".join(rows)


def modelsim(words, radix):
    """From the highest address down, as for an array that is declared `downto`."""
    letter = {2: "s", 8: "o", 10: "u", 16: "h"}[radix]
    cells = [DIGITS[radix].format(word) for word in reversed(words)]
    rows = (
        f"{len(words) - 1 - n:3}: {' '.join(cells[n : n + 2])}" for n in range(0, len(words), 2)
    )
    return f"// format=mti addressradix=d dataradix={letter} version=1.0\n" + "\n".join(rows)


def ila(words, radix):
    name = {2: "BINARY", 8: "OCTAL", 10: "UNSIGNED", 16: "HEX"}[radix]
    rows = (f"{n},{n},0,{DIGITS[radix].format(word)}" for n, word in enumerate(words))
    return (
        "Sample in Buffer,Sample in Window,TRIGGER,q[15:0]\n"
        f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{name}\n" + "\n".join(rows)
    )


def c_array(words, radix):
    literal = {2: "0b{:b}", 8: "0{:o}", 10: "{}u", 16: "(uint16_t)0x{:x}"}[radix]
    body = ", /* 1, */\n".join(map(literal.format, words))
    return f'#include "a{{.h"\nconst uint16_t rom[] PROGMEM =\n{{ // 2\n{body},\n}};\n'


def quartus_hex(words, radix):
    image = bincopy.BinFile(word_size_bits=16)
    image.add_binary(b"".join(word.to_bytes(2, "big") for word in words))
    return image.as_ihex(number_of_data_bytes=4 if radix == 2 else 2)


@settings(max_examples=150)
@given(
    words=st.lists(st.integers(0, 0xFFFF), min_size=3, max_size=9),
    write=st.sampled_from([coe, mif, lattice, modelsim, ila, c_array, quartus_hex]),
    radix=st.sampled_from(list(DIGITS)),
    line_end=st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    encoding=st.sampled_from(["ascii", "utf-8-sig", "utf-16"]),
)
def test_any_format_gives_its_words_as_samples_and_as_a_dump(
    tmp_path_factory, in_order, words, write, radix, line_end, encoding
):
    path = tmp_path_factory.getbasetemp() / "contents.txt"
    path.write_bytes(write(words, radix).replace("\n", line_end).encode(encoding))
    assert in_order(path, bits=16, format="unsigned") == words
    written = Pattern((words[0] ^ 1, *words[1:]))
    dump = read_dump(path, DumpLayout(width=16), written=written)
    assert dump.wrong.tolist() == [1] + [0] * (len(words) - 1)


@pytest.mark.parametrize("writer", ["as_ihex", "as_srec", "as_verilog_vmem"])
@pytest.mark.parametrize("order", ["little", "big"])
def test_bytes_are_joined_only_in_a_stated_order(save, in_order, writer, order):
    image, words = bincopy.BinFile(), [0x1234, 0x0A78, 1, 0xFF]
    data = b"".join(word.to_bytes(2, order) for word in words)
    image.add_binary(data[4:], address=0x20000)
    image.add_binary(data[:4], address=0xFFFE)
    path = save("a.txt", getattr(image, writer)())
    assert in_order(path, format="unsigned") == list(data)
    assert in_order(path, format="unsigned", bits=16, byte_order=order) == words
    assert in_order(path, format="unsigned", bits=16, word_bytes=1) == list(data)
    with pytest.raises(InputError, match="byte_order='little' or byte_order='big'"):
        read_samples(path, bits=16)
    with pytest.raises(InputError, match="do not make whole, aligned words of 4 bytes"):
        read_samples(path, bits=32, byte_order=order)


@pytest.mark.parametrize(
    ("content", "options", "values", "word"),
    [
        (
            MIF.format("DEC", "[0..4]: -1 2; 5: 3 4 5;"),
            {},
            [-1, 2, -1, 2, -1, 3, 4, 5],
            "8-bit twos",
        ),
        (MIF.format("HEX", "0: fe;"), {"format": "twos"}, [-2], "8-bit twos"),
        ("radix=10; coefdata=-0.5, 1e0,\n; 7\n.25;", {}, [-0.5, 1, 0.25], "8-bit twos"),
        (
            "radix=16;\ncoefficient_width=10;\ncoefdata=3fe 1;",
            {"format": "twos"},
            [-2, 1],
            "10-bit twos",
        ),
        ("memory_initialization_vector=1 10;", {"radix": 2}, [1, 2], "2-bit unsigned"),
        ("// format=mti addressradix=h dataradix=d\n0: -3 x 4", {}, [-3, 4], "4-bit twos"),
        ("// format=hex addressradix=h dataradix=h\n@0 10 11", {}, [16, 17], "8-bit unsigned"),
        ("int8_t a[2][2] = {{0xff, 1}, {-2, 010}};", {}, [-1, 1, -2, 8], "8-bit twos"),
        ("q15_t a[] = {1};\nfloat b[] = {.5f, -1.};", {"tensor": "b"}, [0.5, -1], "8-bit twos"),
        ("short a[] = {1}; short b[] = {2};", {"column": "*"}, [1, 2], "16-bit twos"),
        (ILA + "0,0,1,1e,-3\n1,1,0,0a,4\n", {"column": "x"}, [30, 10], "8-bit unsigned"),
        ("q[7:0];Sample in Buffer\nHEX;Radix - UNSIGNED\n20;0\n", {}, [32], "8-bit unsigned"),
        (ILA + "0,0,1,1e,-3\n1,1,0,0a,4\n", {"column": "5"}, [-3, 4], "4-bit twos"),
    ],
)
def test_what_the_file_states_is_used(save, in_order, content, options, values, word):
    path = save("a.txt", content)
    assert (in_order(path, **options), str(read_samples(path, **options).source.word)) == (
        values,
        word,
    )


@pytest.mark.parametrize(
    ("name", "content", "note"),
    [
        ("a.mif", MIF.format("HEX", "0: 1 2;"), "gives no word are left out: 6"),
        ("a.mem", "0a xx 1z 0b", "unknown (x, z) bits are left out: 2"),
        ("a.h", "int a[5] = {1, 2};", "gives no word are left out: 3"),
        ("a.s19", "S106000010203099", "may be cut short"),
        ("a.coe", "radix=10;\ncoefdata=1,\n2,\n", "may be cut short"),
    ],
)
def test_what_is_left_out_is_counted(save, name, content, note):
    assert note in read_samples(save(name, content)).notes[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (MIF.format("HEX", "[0..FFFFFFFFFF]: 0;"), {}, "line 3: the ranges fill over 16,777,216"),
        (MIF.format("HEX", "8: 1;"), {}, "address 8, past its stated depth"),
        (MIF.format("HEX", "0: 100;"), {}, "stated width of 8 bits"),
        (MIF.format("BIN", "0: 1;\n1: 2;"), {}, "line 4: '2' is not a binary word"),
        (MIF.format("HEX", "0: 1\n1: 2;"), {}, "line 3: .* is not 'address : words;'"),
        (MIF.format("HEX", "[0..1]: 1 2 3;"), {}, "too short for its words"),
        (MIF.format("HEX", "0: 1;")[:-5], {}, "cut short"),
        (MIF.format("HEX", "0: 1;") + "1: 2;", {}, "line 5: text follows END"),
        (MIF.format("DOZ", "0: 1;"), {}, "line 1: 'DATA_RADIX=DOZ;' is no valid"),
        (MIF.format("HEX", "0: 1;"), {"radix": 10}, "states that it is hex"),
        ("radix=10;\ncoefdata=1;\n2;\n", {}, "line 3: '2' stands outside"),
        ("radix=10;\ncoefdata=1;2;3;\n", {}, "line 2: '2' stands outside"),
        ("radix=10;\ncoefdata=1;\ncoefdata=2;\n", {}, "line 3: .* twice"),
        ("coefdata=1;\n", {}, "give radix"),
        (":0100000001FF\n:00000001FF\n", {}, "line 1: .* wrong checksum"),
        (":0100000001FE\n", {}, "no end record"),
        ("S106000010203099\nS5030002FA\n", {}, "1 of the 2 records"),
        ("int a[] = {1,\nN + 1};", {}, r"line 2: 'N \+ 1' is not a plain number"),
        ("int a[] = {1,\n#if A\n2,\n#endif\n};", {}, "line 2: .* not a plain number"),
        ("int a[] = {1, 'a'};", {}, "not a plain number"),
        ("point a[] = {{1, 2}, {3, 4}};", {}, "holds structures"),
        ("uint8_t a[] = {256};", {}, "256 does not fit"),
        ("int a[] = {1, 2", {}, "cut short"),
        ("int a[] = {1};\nint b[] = {2};", {}, "'a', 'b'; set tensor"),
        (ILA + "0,0,1,1e,3\n", {}, r"column to one of 'a/x\[7:0\]', 'a/y"),
        (ILA + "0,0,1,1e,3\n1,1,0,0", {"column": "x"}, "line 3: 4 cells"),
        (
            ILA + "Radix - UNSIGNED,UNSIGNED,UNSIGNED,ASCII,HEX\n0,0,1,A,3\n",
            {"column": "x"},
            "ASCII",
        ),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(save, content, options, message):
    with pytest.raises(InputError, match=message):
        read_samples(save("a.txt", content), **options)


def test_a_header_that_is_a_bare_list_is_read_as_text(save, in_order):
    assert in_order(save("taps.h", "3,\n-2,\n100\n")) == [3, -2, 100]
