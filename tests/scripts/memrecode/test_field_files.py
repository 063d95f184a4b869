"""Files in the forms that public projects and vendors' tools write, through the command line."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from memrecode.commands.optimize import main as optimize
from memrecode.model.files.chips.map_file import load_fault_map
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.support.errors import InputError
from memrecode.options.source import SourceOptions

FIELD = Path(__file__).parents[2] / "model" / "files" / "field"
CASES = json.loads((FIELD / "cases.json").read_text())
# The files that are asked about, with the words that settle each.
ANSWERS = {
    "sine.mem": ["--format", "twos"],
    "decimal.mem": ["--radix", "10"],
    "bytes.hex": ["--byte-order", "little"],
    "octave.mat": ["--tensor", "h"],
    "zeros_decimal.txt": ["--radix", "10"],
    "checkerboard.hex": ["--pattern", "55,aa"],
}


def cases(start):
    chosen = [case for case in CASES if start(case)]
    return pytest.mark.parametrize("case", chosen, ids=[case["file"] for case in chosen])


@pytest.fixture
def arguments(case, memrecode):
    """The case's command line, with the option that a refusal names."""
    shutil.copy(FIELD / case["file"], case["file"])
    words, answer = case["command"].split(), ANSWERS.get(case["file"], [])
    assert case["expect"] != ("read" if answer else "ask")
    if answer:
        refused = memrecode(*words, *["--eps", 0.01, "-o", "d.json"] * (words[0] == "optimize"))
        assert (refused.status, answer[0] in refused.stderr) == (2, True)
    return words + answer


@cases(lambda case: "values" in case)
def test_samples(case, arguments):
    given = optimize.make_context("optimize", [*arguments[1:], "-o", "d.json"]).params
    options = SourceOptions(**{n: given[n] for n in SourceOptions.__dataclass_fields__})
    values = np.concatenate(list(open_stream(case["file"], options).chunks()))
    if case["file"] == "iq.npy":  # The case lists the real parts first.
        values = values.reshape(-1, 2).T.ravel()
    assert values.tolist() == case["values"]


@cases(lambda case: case["file"] in ("sine.mem", "dump.vcd", "bytes.hex"))
def test_samples_reach_the_search(memrecode, case, arguments):
    finished = memrecode(*arguments, "--eps", 0.01, "--table-bits", 2, "-o", "d.json")
    values = case["values"]
    assert f"{len(values)} samples from {min(values)} to {max(values)}" in finished.stdout


@cases(lambda case: case["command"].startswith("faults"))
def test_dumps(memrecode, case, arguments):
    assert memrecode(*arguments).status == 0
    assert load_fault_map("map.csv").cells.tolist() == case["faults"]


@cases(lambda case: "--fault-map" in case["command"])
def test_maps(case, arguments):
    assert load_fault_map(arguments[-1]).cells.tolist() == case["faults"]


def test_the_radix_is_the_samples_or_else_the_maps():
    assert SourceOptions(radix=16).text.radix == 16
    assert SourceOptions(radix=16, samples=Path("a.txt")).text.radix is None
    with pytest.raises(InputError, match="clock does not apply"):
        SourceOptions(clock="clk")
