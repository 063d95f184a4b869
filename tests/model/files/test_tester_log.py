import pytest

from memrecode.model.files.chips.map_file import load_fault_map
from memrecode.model.support.errors import InputError, spelling
from memrecode.terminal.flags import flag

FAULTS = [[16, 3, 0], [482, 0, 1], [482, 7, 1]]


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (path := tmp_path / "faults.csv").write_text(content)
        return load_fault_map(path, **{"depth": 1024, "width": 8} | options)

    return load


@pytest.mark.parametrize(
    "content",
    [
        "address,expected,read\n0010,ff,f7\n01e2,00,81\n",
        "March C-\nPass;Actual;Addr (hex);Expected Data\n1;0xF7;0x10;0xFF\n2;0x81;0x1E2;0x0\n",
        "| addr | wrote | got |\n|---|---|---|\n| 16 | 255 | 247 |\n| 482 | 0 | 129 |\n",
        "addr exp got\n16 11111111 11110111\naddr exp got\n482 00000000 10000001\n",
        "Testing address 0x0 to 0x3ff\nFAIL addr=0x10 exp=0xff got=0xf7\n"
        "FAIL addr=0x1e2 exp=0x00 got=0x01\nFAIL addr=0x1e2 exp=0x00 got=0x80\n3 errors\n",
        "address,bit,stuck,note\n16,3,0,read 0 at 5 V\n482,0,1,\n482,7,1,\n",
        "Mem error @ 0x00000010: found F7, expected FF\n"
        "Mem error @ 0x000001E2: found 81, expected 00",
        "Error at 120 ns: address 16, wrote 8'hff, read 8'hf7\n"
        "Error at 130 ns: address 482, wrote 8'h00, read 8'b1000_0001\n",
        "address,bit,stuck\n0010,3,0\n1e2,0,1\n1e2,7,1\n",
        "Address (hex),bit,stuck\n10,3,0\n1E2,0,1\n1E2,7,1\n",
        "address [dec],expected (hex),read (hex)\n016,ff,f7\n482,0,81\n",
        "# radix=octal\n20,3,0\n742,0,1\n742,7,1\n",
        "1.6e+01 3.0e+00 0.0e+00\n4.82e+02 0.0e+00 1.0e+00\n4.82e+02 7.0e+00 1.0e+00\n",
        "address,bit,stuck,expected,read\n16,3,0,1,0\n0482,0,1,0,1\n482,7,1,0,1\n",
    ],
)
def test_ways_to_list_the_same_faults(load, content):
    fault_map = load(content)
    assert (fault_map.cells.tolist(), fault_map.measured) == (FAULTS, (0, 1))


@pytest.mark.parametrize(
    "line",
    [
        "UVM_ERROR tb.sv(12) @ 120: mem[0x10] exp=0xff act=0xf7",
        "Mismatch at 0x10 expected 0xff got 0xf7 at 120 ns",
        "Mismatch at 16 expected 0xff got 0xf7 at 1.5 s",
        "FAIL @0x10 expected 0xff got 0xf7 at 3",
        "FAIL addr=0x10 offset=3 exp=0xff got=0xf7",
        "FAIL addr=0x10 exp=0xff got=0xf7 (read 2 times)",
        "FAIL addr 0x10 wrote 0xff read 0xf7, bad 1",
        "addr=0x10 exp=0b1111 got=0b111",
        "offset,addr,exp,bad,read\n3,0x10,0xff,0x08,0xf7",
    ],
)
def test_times_and_counts_beside_a_failure_are_not_taken_for_it(load, line):
    assert load(line, width=32).cells.tolist() == [[16, 3, 0]]


def test_a_log_of_ones_measures_only_cells_stuck_at_0(load):
    assert load("address,expected,read\n3,ff,fe\n").measured == (0,)


@pytest.mark.parametrize(
    "content", ["address,bit,stuck\n0010,3,0\n", "address,expected,read\n10,ff,f7\n"]
)
def test_addresses_that_may_be_hex_are_asked_about(load, content):
    with pytest.raises(InputError, match=r"radix[= ]16"):
        load(content)
    assert load(content, radix=10).cells.tolist() == [[10, 3, 0]]
    assert load("# radix=16\n" + content, radix=10).cells.tolist() == [[16, 3, 0]]


def test_a_header_may_state_the_radix(load):
    for content in ("address (hex),bit,stuck\n10,3,0\n", "addr (hex),exp,got\n10,0xff,0xf7\n"):
        assert load(content).cells.tolist() == [[16, 3, 0]]


def test_our_own_map_is_decimal_whatever_the_option_says(load):
    content = "# memrecode fault map: version=1 depth=32 width=8\naddress,bit,stuck\n10,3,0\n"
    assert load(content, radix=16).cells.tolist() == [[10, 3, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("address\n16\n482\n", "does not tell which bit .* nor whether it is stuck at 0 or at 1"),
        ("0x10\n0x1e2\n", "does not tell which bit"),
        ("FAIL at address 0x10\n", "which bit|no expected word and no read word"),
        ("address,bit\n16,3\n", "gives no polarity"),
        ("address,stuck\n16,1\n", "does not tell which bit"),
        ("FAIL addr=1 exp=ff got=fe\nFAIL 0x2 0xff 0xfe\n", "line 2: there is no address"),
        ("FAIL at 120 ns: A=0x10 exp=0xff got=0xf7\n", "there is no address"),
        ("UVM_ERROR @ 120: env [MEM] exp=0xff got=0xf7\n", "there is no address"),
        ("addr=1 exp=ff got=fe; addr=2 exp=ff got=fd\n", "more than one address"),
        ("addr,exp,read,actual\n1,ff,3,fe\n", "more than one read word"),
        ("# ** Error: addr=0x10 exp=0xff got=0xf7\n", "line 1: this failure stands in a comment"),
        ("address,read\n16,f7\n", "no expected word"),
        ("FAIL addr=1 exp=ff got=fe\nFAIL addr=2\n", "line 2: there is no expected word and no"),
        ("address,expected,read\n1,ff,fx\n", "line 2: 'fx' is not a hex number"),
        ("address,expected,read\n1,ff,1fe\n", "does not fit 8 bits"),
        ("address,expected,read\n0x400,ff,fe\n", "not the address of one of 1,024 words"),
        ("address,expected,read\n1,ff,fe\n2,ff\n", "line 3: this row does not match"),
        ("address,bit,stuck\n1.00E+02,7,1\n", "line 2: '1.00E\\+02' is in exponent notation"),
        ("address,bit,stuck\n16,1e0,1\n", "'1e0' is in exponent notation"),
    ],
)
def test_a_list_that_leaves_a_fault_open_says_what_is_missing(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_the_advice_on_byte_addresses_can_be_followed(load):
    log = "address,expected,read\n" + "".join(f"{0x100 + 2 * n:#x},0x1,0x0\n" for n in range(8))
    with pytest.raises(InputError, match="load_fault_map with word_bytes=2"):
        load(log, width=16)
    with spelling(flag), pytest.raises(InputError, match="faults --log with --word-bytes 2"):
        load(log, width=16)
    found = load(log, width=16, base=0x100, word_bytes=2)
    assert found.cells.tolist() == [[address, 0, 0] for address in range(8)]
    with pytest.raises(InputError, match="not a tester's log"):
        load("address,bit,stuck\n2,0,0\n", word_bytes=2)
