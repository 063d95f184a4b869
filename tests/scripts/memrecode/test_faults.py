from pathlib import Path

import pytest
from PIL import Image

from model.faults.map_file import load_fault_map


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
        (["--ones", "missing.hex"], "cannot read missing.hex"),
        (["--ones", "zeros.bin", "--zeros", "ones.hex"], "check --ones, --zeros"),
        (["--ones", "ones.hex", "-o", "ones.hex"], "would replace the dump"),
        (["--ones", "ones.hex", "-o", "map.png"], "the picture's name"),
        (["--ones", "ones.hex", "-o", "."], "cannot write"),
    ],
)
def test_bad_input_leaves_earlier_files_whole(faults, arguments, message):
    Path("map.csv").write_text("earlier")
    finished = faults(*arguments)
    assert (finished.status, message in finished.stderr) == (2, True)
    assert (Path("map.csv").read_text(), Path("ones.hex").read_text()) == ("earlier", "ff fb ff 7b")
