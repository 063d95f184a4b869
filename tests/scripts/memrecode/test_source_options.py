from pathlib import Path

import numpy as np
import pytest

SEARCH = ["--bits", 3, "--format", "twos", "-o", "design.json"]


@pytest.fixture
def optimize(memrecode):
    def optimize(*arguments, faults=("--eps", 0.1)):
        return memrecode("optimize", *arguments, *faults, *SEARCH)

    return optimize


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        (
            "a.csv",
            "t;ток\n1;-1\n2;2\n".encode("cp1251"),
            ["--column", "ток", "--encoding", "cp1251"],
        ),
        ("a.csv", b"-1,0\n2,0\n", ["--decimal", "comma"]),
        ("a.bin", b"\xff\xff\x00\x02", ["--raw", "int16be"]),
        ("a.txt", b"111\n010\n", ["--file-type", "readmemb"]),
        ("a.npz", None, ["--tensor", "w"]),
    ],
)
def test_the_option_that_a_refusal_names_settles_it(optimize, name, content, options):
    Path(name).write_bytes(content) if content else np.savez(name, w=[-1, 2], b=[0])
    refused = optimize(name)
    assert refused.status == 2
    assert options[0] in refused.stderr
    assert "2 samples from -1 to 2, as 3-bit twos words" in optimize(name, *options).stdout


def test_scale_clipping_and_notes_are_printed(optimize):
    Path("a.csv").write_text("Title\nv\n-0.5\n0.25\n0.5\n9\n")
    finished = optimize("a.csv", "--scale", 4)
    assert "scale 4, 25% clipped" in finished.stdout
    assert "taken as a title" in finished.stdout
    assert "25.0% of the data clipped" in finished.stderr


def test_the_decimal_mark_also_settles_a_fault_map(optimize):
    Path("a.csv").write_text("-1\n2\n")
    Path("map.csv").write_text("# depth=2048 width=3\naddress;bit;stuck\n1.200;0;1\n")
    faults = ("--fault-map", "map.csv")
    assert "--decimal" in optimize("a.csv", faults=faults).stderr
    settled = optimize("a.csv", "--decimal", "comma", faults=faults)
    assert settled.status == 0
    assert "map.csv: 1 stuck cell in 2,048 words of 3 bits" in settled.stdout
