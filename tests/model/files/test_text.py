import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from memrecode.model.files.samples.samples import read_samples
from memrecode.model.files.text.file import MAX_TEXT_BYTES
from memrecode.model.support.errors import InputError

SAME_SAMPLES = [
    ("3\n-2\n100\n", {}),
    ("value\r\n3\r\n-2\r\n100", {}),
    ("3\r-2\r100\r", {}),
    ("Run 7 of 2024\n\nvalue\n3\n\n  \n-2\n100\n\n\x1a", {}),
    ("3.0\n−2.\n1e2\n", {}),
    ("+3\n-2\n0x64\n", {}),
    ("3, -2, 100,\n", {}),
    ("3 -2\t100\n", {}),
    ("3,\n-2,\n100\n", {}),
    ('"value"\n"3"\n"-2"\n"100"\n', {}),
    ("# made by a script\n3\n// half way\n-2\n100\n", {}),
    (",0\n0,3\n1,-2\n2,100\n", {}),
    (",level\n0,3\n1,-2\n2,100\n", {"column": "all"}),
    ("when,level\n2024-01-01 10:00,3\n2024-01-02 10:00,-2\n2024-01-03 10:00,100\n", {}),
    (
        'name,level\n"a,\nb",3\n#2,-2\nc\x1b[0m and a name long enough to be text'
        + "." * 60
        + ",100\n",
        {},
    ),
    ("Messung;;\nt;Wert;\n0,1;3,0;\n;;\n0,2;-2,0;\n0,3;1,0E+02;\n", {"column": "wert"}),
    ("sep=;\nt;v\n1;3\n2;-2\n3;100\n", {"column": "v"}),
    ("t, v\n1, 3\n2, -2\n3, 100\n", {"column": "v"}),
    ("t\tmy v\n1\t3\n2\t-2\n3\t100\n", {"column": "my v"}),
    ("t,v\ns,mV\n1,3\n2,-2\n3,100\n", {"column": "v"}),
    ("rate,48000\nt,v\n1,3\n2,-2\n3,100\n", {"column": "v"}),
    ("# t v\n1 3\n2 -2\n3 100\n", {"column": "v"}),
    ("0,5 3,0\n1,5 -2,0\n2,5 100,0\n", {"column": "2"}),
    ("1,3\n2,-2\n3,100\n", {"column": "2"}),
    ("3,-2\n100\n", {"column": "all"}),
    ("3,0\n-2,0\n100,0\n", {"decimal": "comma"}),
    ("3,1\n-2,2\n100,3\n", {"decimal": "point", "column": "1"}),
    ("t;v\n1;3,000\n2;-2,000\n3;100,000\n", {"column": "v", "decimal": "comma"}),
    (
        "t;v\n1;3\n2;-2\n3;100\n".replace("v", "ток").encode("cp1251"),
        {"column": "ток", "encoding": "cp1251"},
    ),
    ("03\n-2\n100\n", {"file_type": "csv"}),
]

REFUSED = [
    ("", {}, "is empty"),
    ("value\n", {}, "holds no numbers"),
    ("1\n2\nx\n4\n", {}, "line 3: 'x' is not a finite number"),
    ("1\n2\n1e999\n", {}, "line 3: '1e999' is not a finite number"),
    ("1\n2\n#N/A\n4\n", {}, "line 3"),
    ("1\n2\n1_000\n4\n", {}, "line 3"),
    ("NaN\n2\n3\n", {}, "line 1: 'NaN' is neither"),
    ("1O\n2\n3\n", {}, "line 1"),
    ("1 2\n2\n3\n4\n", {}, "several columns"),
    ("value\nabout 1\n2\n3\n", {}, "line 2"),
    ("1,5\n2,25\n", {}, "decimal='comma'"),
    ("Spannung, V\n1,5\n2,25\n", {}, "decimal='comma'"),
    ("t;v\n1;1.234\n2;2.345\n", {"column": "v"}, "line 2: '1.234' can be .* decimal"),
    ("1.234\n987\n", {}, "fraction or thousands"),
    ('"1,234"\n"2,345"\n', {}, "fraction or thousands"),
    ("t;v\n1;1,5\n2;2.5\n", {"column": "v"}, "line 3: .* decimal mark"),
    ("t,v\n1,5\n2,6\n", {}, "column to one of 't', 'v'"),
    ("t,v\n1,5\n2,n/a\n3,7\n4,8\n", {}, "set column"),
    ("t,v\n1,5\n", {"column": "w"}, "no column 'w'"),
    ("v,v\n1,5\n", {"column": "v"}, "column to 1 or 2"),
    ("t,v\n1,5\n2,6,5\n3,7\n4,8\n", {"column": "v"}, "line 3: 3 cells"),
    ("name,v\na,5\nb,6\nTotal,11\n", {}, "line 4: the row 'Total'"),
    ('v,name\n5,"a\n6,b\n7,c\n', {}, "line 2: a cell does not end"),
    ("".join(f"{n},1,1,1,1,1,1,1\n" for n in range(9)), {}, "a time or an index"),
    ("t;ток\n1;3\n".encode("cp1251"), {"column": "ток"}, "give encoding"),
    ("1\n2\n".encode("utf-16")[:-1], {}, "not valid utf-16"),
    ("1\n", {"encoding": "rot13"}, "encoding='rot13' is unknown"),
    ("1\n", {"tensor": "w"}, "tensor does not apply"),
    (bytes(range(32)), {}, "binary data"),
]


@pytest.mark.parametrize(("content", "options"), SAME_SAMPLES)
def test_ways_to_save_the_same_samples(save, values_of, content, options):
    assert values_of(read_samples(save("data.csv", content), **options)) == [-2, 3, 100]


@pytest.mark.parametrize(("content", "options", "message"), REFUSED)
def test_a_doubtful_file_is_refused_with_its_cause(save, content, options, message):
    with pytest.raises(InputError, match=message):
        read_samples(save("data.csv", content), **options)


def test_thousands_are_grouped_under_either_mark(save, values_of):
    for content in ("n;v\na;1.234,0\nb;12 345\n", 'n,v\na,"1,234.0"\nb,12\'345\n'):
        assert values_of(read_samples(save("data.csv", content))) == [1234, 12345]


def test_a_wide_block_is_all_samples(save, values_of):
    samples = read_samples(save("data.txt", "9 8 7 6 5 4 3 2\n1 0\n"))
    assert values_of(samples) == list(range(10))


def test_what_is_left_out_is_told(save):
    samples = read_samples(save("data.csv", "Title\nt,v\n1,5\n2,\n3,7\n"), column="v", bits=4)
    assert samples.count == 2
    assert samples.notes == (
        "the text down to line 1 is taken as a title",
        "empty cells are left out: 1",
    )


def test_text_past_the_limit_is_refused_unread(save):
    path = save("data.csv", "1\n" * 4096)
    with path.open("r+b") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="the limit for it is 134,217,728"):
        read_samples(path)


@settings(max_examples=200)
@given(
    values=st.lists(st.integers(-4000, 4000), min_size=2, max_size=12),
    title=st.sampled_from(["", "Größen vom 3. Mai\n\n", "# a comment, with 2 parts\n"]),
    separators=st.sampled_from([(",", "."), (", ", "."), (";", ","), ("\t", ","), ("  ", ".")]),
    notation=st.sampled_from(["{:.2f}", "{:.5e}", "{:g}", '"{:.2f}"']),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
)
def test_any_dialect_gives_the_same_samples(
    tmp_path_factory, values_of, values, title, separators, notation, line_end, encoding
):
    delimiter, mark = separators
    rows = [
        f"{n}{delimiter}{notation.format(v / 4).replace('.', mark)}" for n, v in enumerate(values)
    ]
    text = title + "\n".join([f"n{delimiter}Größe", *rows])
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    samples = read_samples(path, column="Größe", scale=4, bits=16, format="twos")
    assert values_of(samples) == sorted(values)
