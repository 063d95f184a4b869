"""The format of docs/new-format.md, added as the page says, works with no other change."""

import re
import shlex
from pathlib import Path

import pytest

from memrecode import InputError, load_design, load_fault_map, read_samples
from memrecode.model.files.formats import detect, readmem

PAGE = (Path(__file__).parent.parent / "docs" / "new-format.md").read_text()


def block(language):
    (text,) = re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)
    return text


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    exec(block("py"), module := {})
    formats = list(detect.FORMATS)
    formats.insert(formats.index(readmem.FORMAT), module["FORMAT"])
    monkeypatch.setattr(detect, "FORMATS", formats)


def test_the_how_tos_format_serves_as_samples_as_an_image_and_as_a_dump(memrecode):
    Path("rom.txt").write_text(block("text"))
    optimize, image, faults = (shlex.split(line)[1:] for line in block("sh").splitlines())
    for command in ([*optimize, "--effort", "0.01", "--jobs", "1"], image, faults):
        assert memrecode(*command).status == 0
    title, *labels = Path("rom.logisim").read_text().splitlines()
    words = load_design("design.json").load([int(label, 16) for label in labels])
    assert (title, words.tolist()) == ("v2.0 raw", [0xFF, 0xFB, *[0xFF] * 5, 0x7F])
    assert load_fault_map("map.csv").cells.tolist() == [[1, 2, 0], [7, 7, 0]]


@pytest.mark.parametrize("token", ["x*ff", "3*", "99999999999*ff", "fg"])
def test_the_how_tos_reader_names_the_line_of_a_mistake(tmp_path, token):
    (path := tmp_path / "rom.txt").write_text(f"v2.0 raw\n1 2\n{token}\n")
    with pytest.raises(InputError, match="line 3: "):
        read_samples(path)
