"""The board of docs/new-board.md is built and flashed as the page says, by imitated tools."""

import re
import shlex
from pathlib import Path

from memrecode import Board

PAGE = (Path(__file__).parent.parent / "docs" / "new-board.md").read_text()


def test_the_how_tos_board_is_built_and_flashed(memrecode, fpga_tools):
    [code] = re.findall(r"```python\n(.*?)```", PAGE, re.S)
    Path("crab.py").write_text(code)
    # A short code is generated faster.
    build, flash = (
        memrecode(*shlex.split(line), "--generators", "7,5", "--json").json
        for line in re.findall(r"^memrecode (.*crab:Crab.*)", PAGE, re.M)
    )
    assert (build["device"], build["clock_mhz"], flash["cached"]) == ("LFE5U-25F", 48, True)
    assert '"uart_0__rx__io" SITE "N17"' in fpga_tools.files["tester.lpf"]
    assert Path("openFPGALoader.arguments").read_text() == (
        f"--cable ft2232 --write-flash --verify --offset 0x80000 {build['files'][0]}\n"
    )


def test_the_page_lists_every_attribute():
    assert set(re.findall(r"^\| `(\w+)` \|", PAGE, re.M)) == set(Board.__annotations__)
