"""Where a file leaves its meaning open, the result is the right one or a question."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from memrecode.model.files.samples.samples import read_samples
from memrecode.model.support.errors import InputError

RANDOM = np.random.default_rng(2)
STEPS = np.arange(512)


def hex_text(values, bits):
    return "".join(f"{value % (1 << bits):0{-(-bits // 4)}x}\n" for value in values.astype(int))


@pytest.mark.parametrize("bits", [8, 10, 16])
@pytest.mark.parametrize(
    "signal",
    [np.sin(2 * np.pi * STEPS / period) for period in (512, 64, 10.3, 4.7, 2.2)]
    + [RANDOM.uniform(-1, 1, 512), RANDOM.normal(0, 0.3, 512).clip(-1, 1), STEPS / 256 - 1],
)
def test_signed_words_are_never_taken_as_unsigned(save, signal, bits):
    path = save("a.hex", hex_text(np.rint(signal * (2 ** (bits - 1) - 1)), bits))
    with pytest.raises(InputError, match="format='twos'"):
        read_samples(path)


@pytest.mark.parametrize(
    "values",
    [
        128 + 127 * np.sin(STEPS / 10),
        STEPS // 2,
        np.where(STEPS % 16 < 8, 124 + STEPS % 8, np.where(STEPS % 16 < 12, 10, 210)),  # edges
        RANDOM.integers(0, 128, 512),
        RANDOM.normal(128, 25, 512),
        RANDOM.exponential(45, 512).clip(0, 255),
        RANDOM.integers(0, 100, 512),
        RANDOM.integers(160, 256, 512),
    ],
)
def test_words_that_are_plainly_unsigned_need_no_option(save, in_order, values):
    assert in_order(save("a.hex", hex_text(values, 8))) == values.astype(int).tolist()


@settings(max_examples=120)
@given(
    seed=st.integers(0, 1 << 30),
    notation=st.sampled_from(
        [("{:d}", 10), ("{:03d}", 10), ("{:x}", 16), ("{:02X}", 16), ("{:b}", 2), ("{:08b}", 2)]
    ),
    suffix=st.sampled_from([".mem", ".hex", ".mif", ".txt", ".csv"]),
)
def test_a_radix_is_inferred_rightly_or_asked_for(
    tmp_path_factory, in_order, seed, notation, suffix
):
    words = np.random.default_rng(seed).integers(0, 256, 32).tolist()
    path = tmp_path_factory.getbasetemp() / f"radix{suffix}"
    path.write_text("\n".join(map(notation[0].format, words)))
    try:
        values = in_order(path, format="unsigned")
    except InputError as error:
        assert re.search(r"radix=|(give|set) radix", str(error))
        values = in_order(path, format="unsigned", radix=notation[1])
    assert values == words


@pytest.mark.parametrize("header", ["n,adc\n", ""])
def test_hex_whose_only_letter_is_e_is_no_exponent(save, in_order, header):
    path = save("a.csv", f"{header}0,1e0\n1,001\n2,7e2\n")
    with pytest.raises(InputError, match="has '1e0', so it can be decimal or hex"):
        read_samples(path, column="2")
    assert in_order(path, column="2", radix=16, format="unsigned") == [0x1E0, 1, 0x7E2]
    assert in_order(path, column="2", radix=10) == [1, 1, 700]


@pytest.mark.parametrize("header", ["adc (hex)", "adc\nHEX"])
def test_a_column_that_is_called_hex_is_not_read_as_decimal(save, header):
    with pytest.raises(InputError, match="radix=16"):
        read_samples(save("a.csv", f"{header}\n200\n15\n"))


def test_a_named_hex_column_may_stand_below_a_title(save, in_order):
    path = save("a.csv", "Run 7\nwhen;ADC\n10:00;01f\n10:01;020\n")
    assert in_order(path, column="adc", radix=16) == [31, 32]


@settings(max_examples=300)
@given(
    values=st.lists(st.integers(-99, 99), min_size=3, max_size=12),
    opening=st.sampled_from(
        ["", "h = ", "taps = [", "Data: ", "x = np.array([", "{", "(", "[", "constant c : t := ("]
    ),
    separator=st.sampled_from([",\n", "\n", ", ", " ", ";\n"]),
    first_line=st.integers(1, 4),
    closing=st.sampled_from(["", ";", "]", "\n];", "\n)"]),
    title=st.sampled_from(["", "Low pass\n", "# 3 taps\n"]),
)
def test_text_that_holds_data_is_never_skipped(
    tmp_path_factory, in_order, values, opening, separator, first_line, closing, title
):
    cells = list(map(str, values))
    body = separator.join([" ".join(cells[:first_line]), *cells[first_line:]])
    path = tmp_path_factory.getbasetemp() / "wrapped.txt"
    path.write_text(title + opening + body + closing)
    try:
        read = in_order(path)
    except InputError:
        assert opening or closing or first_line > 1
    else:
        assert read == values


@pytest.mark.parametrize("cell", ["{:02x}", "8'h{:02x}", "{}mV", "[{}]"])
def test_an_index_is_not_taken_for_the_data_beside_it(save, cell):
    rows = (f"{n},{cell.format(0x1A + 0x11 * n)}\n" for n in range(6))
    with pytest.raises(InputError, match="column 2 holds data"):
        read_samples(save("a.csv", "".join(rows)))


@pytest.mark.parametrize("gap", ["NaN", "nan", "-inf", "#N/A", "NA", ""])
@pytest.mark.parametrize("row", [0, 2])
@pytest.mark.parametrize(("header", "column"), [("t,v\n", "v"), ("", "2")])
def test_a_gap_in_another_column_is_no_error(save, in_order, gap, row, header, column):
    rows = (f"{gap if n == row else n / 2},{n + 5}\n" for n in range(4))
    assert in_order(save("a.csv", header + "".join(rows)), column=column) == [5, 6, 7, 8]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [("", "0x{1:04X},\n", {}), ("t,v\n", "{0},{1:#x}\n", {"column": "v"})],
)
def test_a_column_with_0x_holds_bit_patterns(save, values_of, header, row, options):
    signed = np.rint(20000 * np.sin(STEPS / 10)).astype(int)
    path = save("a.csv", header + "".join(map(row.format, STEPS, signed % 65536)))
    with pytest.raises(InputError, match="look signed; give format='twos'"):
        read_samples(path, **options)
    assert values_of(read_samples(path, format="twos", **options)) == sorted(signed)
    assert values_of(read_samples(path, format="unsigned", **options)) == sorted(signed % 65536)


def test_signed_words_in_unsigned_decimal_are_not_just_called_too_wide(save):
    with pytest.raises(InputError, match="subtract 256 from those above 127; otherwise give bits"):
        read_samples(save("a.txt", "3\n255\n254\n"), bits=8, format="twos")
