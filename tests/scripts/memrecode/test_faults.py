from pathlib import Path

import pytest
from PIL import Image

from memrecode.model.files.chips.map_file import load_fault_map


@pytest.fixture
def faults(memrecode):
    Path("ones.hex").write_text("ff fb ff 7b")
    Path("zeros.bin").write_bytes(bytes([0, 0, 1, 0]))
    return lambda *arguments: memrecode("faults", "--width", 8, *arguments)


def test_two_dumps_give_a_map_rates_and_a_picture(faults):
    result = faults("--ones", "ones.hex", "--zeros", "zeros.bin", "-o", "chip/a.csv", "--json").json
    assert Path("chip/a.csv").read_text() == (
        "# memrecode fault map: version=1 depth=4 width=8 measured=both faults=4\n"
        "address,bit,stuck\n1,2,0\n2,0,1\n3,2,0\n3,7,0\n"
    )
    assert result["stuck0"]["rates"] == [0, 0, 0.5, 0, 0, 0, 0, 0.25]
    assert result["stuck1"]["counts"] == [1, 0, 0, 0, 0, 0, 0, 0]
    assert result["clustering"]["words"]["observed"] == 1
    assert result["clustering"]["words"]["clustered"] is False
    assert result["files"] == ["chip/a.csv", "chip/a.png"]
    with Image.open(result["files"][1]) as picture:
        colours = {colour[:3] for _, colour in picture.getcolors(1 << 24)}
    assert {(0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00)} <= colours


def test_one_dump_says_what_it_cannot_reveal(faults):
    finished = faults("--ones", "ones.hex")
    assert "Read ones.hex (readmemh): 4 words of 8 bits, 3 cells not 1" in finished.stdout
    assert "cannot reveal cells stuck at 1" in finished.stdout
    assert load_fault_map("map.csv").measured == (0,)


def test_a_flawless_chip(faults):
    Path("zeros.bin").write_bytes(bytes(4))
    result = faults("--zeros", "zeros.bin", "--json").json
    assert (result["faults"], result["clustering"], result["stuck0"]["rates"]) == (0, None, None)
    assert min(result["stuck0"]["estimates"] + result["stuck1"]["estimates"]) > 0
    assert load_fault_map("map.csv").depth == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no dump is given"),
        (["--dump", "ones.hex"], "one --pattern or one --written for each --dump"),
        (["--dump", "ones.hex", "--pattern", "1ff"], "hex words of 8 bits"),
        (["--log", "ones.hex"], "give --depth"),
        (["--log", "ones.hex", "--depth", 4], "does not tell which bit"),
        (["--ones", "missing.hex"], "cannot read missing.hex"),
        (["--ones", "zeros.bin", "--zeros", "ones.hex"], "check --ones, --zeros"),
        (["--ones", "ones.hex", "-o", "ones.hex"], "would replace the input"),
        (["--ones", "ones.hex", "-o", "map.png"], "the picture's name"),
        (["--ones", "ones.hex", "-o", "."], "cannot write"),
    ],
)
def test_bad_input_leaves_earlier_files_whole(faults, arguments, message):
    Path("map.csv").write_text("earlier")
    finished = faults(*arguments)
    assert (finished.status, message in finished.stderr) == (2, True)
    assert (Path("map.csv").read_text(), Path("ones.hex").read_text()) == ("earlier", "ff fb ff 7b")


def test_a_pattern_and_its_inverse_find_both_polarities(faults):
    Path("a.hex").write_text("55 aa 54 aa")
    Path("b.bin").write_bytes(bytes([0xAA, 0x55, 0xAA, 0x57]))
    half = faults("--dump", "a.hex", "--pattern", "55,aa", "--json").json
    assert "only 50.0% of the cells were written 1" in half["notes"][0]
    both = ["--dump", "a.hex", "--pattern", "55,aa", "--dump", "b.bin", "--pattern", "aa,55"]
    assert faults(*both, "--json").json["notes"] == []
    assert load_fault_map("map.csv").cells.tolist() == [[2, 0, 0], [3, 1, 1]]


def test_a_file_of_the_written_contents(faults):
    Path("rom.coe").write_text("radix=10;\nmemory_initialization_vector=255,250,255,251;\n")
    assert (
        "2 cells not as in rom.coe" in faults("--dump", "ones.hex", "--written", "rom.coe").stdout
    )
    assert load_fault_map("map.csv").cells.tolist() == [[1, 0, 1], [3, 7, 0]]
    assert (
        "would replace"
        in faults("--ones", "ones.hex", "--written", "rom.coe", "-o", "rom.coe").stderr
    )


def test_a_log_of_byte_addresses(memrecode):
    lines = (f"FAIL at 0x{0x2000_0000 + 4 * n:x}: wrote 0x0, read 0x100\n" for n in range(8))
    Path("test.log").write_text("".join(lines))
    command = ["faults", "--log", "test.log", "--width", 32, "--depth", 64]
    assert "--base" in memrecode(*command).stderr
    assert "--word-bytes 4" in memrecode(*command, "--base", "0x20000000").stderr
    assert memrecode(*command, "--base", "0x20000000", "--word-bytes", 4).status == 0
    assert load_fault_map("map.csv").cells.tolist() == [[n, 8, 1] for n in range(8)]
