"""Text files that state the radix, width, sign or scale of their words."""

import json
from pathlib import Path

import bincopy
import numpy as np
import pytest

from memrecode.model.files.samples.samples import read_samples
from memrecode.model.support.errors import InputError

FIELD = Path(__file__).with_name("field")
VALUES = json.loads((FIELD / "stated_values.json").read_text())
MIF = "WIDTH=8; DEPTH=4; DATA_RADIX={};\nCONTENT BEGIN\n0: {};\nEND;\n"
ILA = "Sample in Buffer,q[11:0]\nRadix - UNSIGNED,{}\n0,5\n1,100\n"
TAP = "Groups:\nu|q[3..0] =, u|q[3], u|q[0],  {}\n\nData:\ntime unit: ns, u|q[3..0], u|q[3], \n"


@pytest.mark.parametrize(
    ("name", "options", "bits"),
    [
        ("words16.s28", {}, 16),
        ("gowin_width10.mi", {}, 10),
        ("gowin_addr.mi", {}, 8),
        ("gowin_bin.mi", {}, 8),
        ("ti_txt.txt", {}, 8),
        ("signaltap.csv", {"column": "2"}, 6),
        ("signaltap.csv", {}, 6),
        ("saleae_binary.csv", {"column": "Value"}, 8),
    ],
)
def test_field_files_give_their_words(in_order, name, options, bits):
    assert in_order(FIELD / name, **options) == VALUES[name]
    assert str(read_samples(FIELD / name, **options).source.word) == f"{bits}-bit unsigned"


def test_hex_without_a_letter_is_hex_if_the_header_says_so(in_order):
    assert in_order(FIELD / "gowin_digits.mi", format="unsigned") == VALUES["gowin_digits.mi"]


def test_a_fixed_point_type_sets_the_word_and_the_scale(values_of):
    samples = read_samples(FIELD / "hls_fixed.h")
    assert (str(samples.source.word), samples.scale) == ("16-bit twos", 1024)
    assert values_of(samples) == sorted(VALUES["hls_fixed.h"])
    assert read_samples(FIELD / "hls_fixed.h", bits=8).scale == pytest.approx(127 * 1024 / 17)


@pytest.mark.parametrize(
    ("name", "content", "note", "is_noted"),
    [
        ("a.txt", "@C000\n80 8F 9E AD\n", "lacks the closing q", True),
        ("a.txt", "@0000C000\n80 8F 9E AD\n", "lacks the closing q", False),
        ("a.h", "static const weight2_t w[] = {0.5, 1};", "'weight2_t' is ignored", True),
        ("a.h", "static const float w[] = {0.5, 1};", "is ignored", False),
    ],
)
def test_what_a_file_leaves_open_is_noted(save, name, content, note, is_noted):
    notes = read_samples(save(name, content), format="unsigned").notes
    assert any(note in each for each in notes) == is_noted


def test_a_type_is_followed_through_several_names(save):
    path = save("a.h", "typedef ap_fixed<8,2> a_t;\nusing b_t = a_t;\nb_t w[] = {0.5, 1.25};")
    assert read_samples(path).scale == 64


def test_rows_without_a_value_do_not_hide_the_header(save, in_order):
    assert in_order(save("a.csv", "name,v\na,\nb,\nc,1\nd,2\n"), column="v") == [1, 2]


def test_a_macro_that_is_a_list_is_an_array(in_order):
    assert in_order(FIELD / "cmsis_define.h", tensor="FC1_WT") == VALUES["cmsis_define.h"]


@pytest.mark.parametrize(
    ("content", "options", "values", "word"),
    [
        (MIF.format("DEC", "1 2 3 127"), {}, [1, 2, 3, 127], "8-bit twos"),
        (
            MIF.format("DEC", "1 2 3 127"),
            {"bits": 7, "format": "twos"},
            [-1, 1, 2, 3],
            "7-bit twos",
        ),
        (MIF.format("DEC", "100 120 130 140"), {}, [100, 120, 130, 140], "8-bit unsigned"),
        (MIF.format("UNS", "1 255 2 254"), {}, [1, 2, 254, 255], "8-bit unsigned"),
        (MIF.format("UNS", "1 255 2 254"), {"format": "twos"}, [-2, -1, 1, 2], "8-bit twos"),
        (ILA.format("SIGNED"), {}, [5, 100], "8-bit twos"),
        (ILA.format("SIGNED"), {"bits": 12}, [5, 100], "12-bit twos"),
        (ILA.format("SIGNED"), {"format": "unsigned"}, [5, 100], "7-bit unsigned"),
        (ILA.format("UNSIGNED"), {"bits": 12}, [5, 100], "12-bit unsigned"),
        (
            TAP.format("hexadecimal") + "0, X, X, \n1, 5, 0, \n2, 6, 0, \n",
            {},
            [5, 6],
            "4-bit unsigned",
        ),
        (
            TAP.format("signed decimal") + "0, 7, 0\n1, 5, 0\n",
            {"column": "q"},
            [5, 7],
            "4-bit twos",
        ),
        ("t,v\n0,0b 0000 0101\n1,0b 0000 0110\n", {"column": "v"}, [5, 6], "8-bit unsigned"),
        ("# FILE_FORMAT = hex\n#Data_width = 9\n10\n11\n", {}, [16, 17], "9-bit unsigned"),
        ("@10\n01 02 \n\n03\n@20\n04\nQ\n", {}, [1, 2, 3, 4], "8-bit unsigned"),
        ("typedef ap_ufixed<6, 2> w_t;\nw_t w[] = {1, 3};", {}, [16, 48], "6-bit unsigned"),
        ("using T = ac_fixed<8,-1,true>;\nT w[] = {-.25};", {}, [-128], "8-bit twos"),
        ("ap_int<12> w[] = {0xfff, 3};", {}, [-1, 3], "12-bit twos"),
        ("ap_uint<8> w[] = {200, 3};", {"bits": 10}, [3, 200], "10-bit unsigned"),
        ("#define INIT {0}\nshort w[] = {4};", {"tensor": "*"}, [4], "16-bit twos"),
        ("#define W \\\n {1, \\\n -2}\nshort w[] = {4};", {"tensor": "W"}, [-2, 1], "2-bit twos"),
        ("radix=10; radix = 10\ncoefdata=-1,2; width = 8 bits\n", {}, [-1, 2], "3-bit twos"),
        ("radix=10; 2; 16\ncoefdata= ; taps\n-1, ; first\n2; last\n", {}, [-1, 2], "3-bit twos"),
    ],
)
def test_what_the_file_states_holds_unless_an_option_says_otherwise(
    save, values_of, content, options, values, word
):
    samples = read_samples(save("a.txt", content), **options)
    assert (values_of(samples), str(samples.source.word)) == (values, word)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ((FIELD / "sigrok_bus.csv").read_text(), "the 8 columns are the bits of a bus"),
        (MIF.format("UNS", "1 255 2 254"), "they look signed"),
        ("ap_fixed<W,I> w[] = {0.5};", "'ap_fixed<W,I>' is ignored"),
        ("ap_fixed<8,4> w[] = {0.3};", "may truncate"),
        ("S106000010203099\nS106000010203099\nS5030002FA\n", "repeats addresses"),
    ],
)
def test_a_doubt_gets_a_note(save, content, note):
    assert any(note in each for each in read_samples(save("a.txt", content)).notes)


def test_a_long_ti_txt_file_is_known_by_its_end(save, in_order):
    data = np.random.default_rng(0).bytes(24_000)
    (image := bincopy.BinFile()).add_binary(data, address=0x4400)
    path = save("a.txt", image.as_ti_txt())
    words = in_order(path, bits=16, byte_order="little", format="unsigned")
    assert words == np.frombuffer(data, "<u2").tolist()
    with pytest.raises(InputError, match="line 3: '0G' is not 1 to 16 hex bytes"):
        read_samples(save("a.txt", "@0\n01 02\n0G\nq\n"))


@pytest.mark.parametrize("name", ["m[1]", "tb.m[1]", "/tb/m[1][7:0]", "tb.m.[1]", "e[1]"])
def test_a_waveform_gives_an_element_of_an_array(save, in_order, name):
    names = {"a": "m[0]", "b": "m[1]", "c": "\\e[1]"}
    path = save(
        "a.vcd",
        "$scope module tb $end\n$var wire 1 ! clk $end\n"
        + "".join(f"$var wire 8 {code} {each} [7:0] $end\n" for code, each in names.items())
        + "$upscope $end\n$enddefinitions $end\n#0\n0!\nb1 a\nb101 b\nb101 c\n#1\n1!\n",
    )
    assert in_order(path, column=name, clock="clk") == [5]
