"""`ber` with verified writes and other schemes, over several fault rates, and cut short."""

import csv
import json
from pathlib import Path

import pytest
from PIL import Image

from memrecode import FaultMap, save_design
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.files.chips.map_file import save_fault_map
from memrecode.model.receiver.ber import mappings
from memrecode.model.receiver.mappings.named import PAPER_CHANNEL

QUICK = ("ber", "--generators", "7,5", "--snr", 4)


@pytest.fixture
def searches(monkeypatch):
    """The names of the mappings that are searched for. "mi" is interrupted the first time."""
    names, search = [], mappings.mapping_design

    def counted(name, *arguments, **options):
        names.extend([name] * (name != "twos"))
        if name == "mi" and names.count(name) == 1:
            raise KeyboardInterrupt
        return search(name, *arguments, **options)

    monkeypatch.setattr(mappings, "mapping_design", counted)
    return names


def test_verified_writes_gain_at_a_price_and_go_on_without_a_search(memrecode, searches):
    command = (*QUICK, "--eps", 0.1, "--mapping", "msbe,verified", "-o", ".")
    msbe, verified = memrecode(*command, "--frame-errors", 200, "--json").json["points"]
    assert verified["ber_high"] < msbe["ber_low"]
    assert msbe["accesses_per_write"] == 1 and 2 < verified["accesses_per_write"] < 2.5
    assert "Accesses a write" in memrecode(*command, "--frame-errors", 600).stdout
    again = json.loads(Path("ber.json").read_text())["points"][1]
    assert again["frames"] > verified["frames"] and again["union_bound"] == verified["union_bound"]
    assert searches == ["msbe", "verified"]


def test_verified_writes_on_a_mapped_chip(memrecode):
    cells = [(address, 2, address % 2) for address in range(0, 1100, 3)]
    save_fault_map(FaultMap(depth=1100, width=3, cells=cells), "map.csv")
    command = (*QUICK, "--fault-map", "map.csv", "--mapping", "twos,verified")
    twos, verified = memrecode(*command, "--json").json["points"]
    assert verified["ber_high"] < twos["ber_low"] and verified["accesses_per_write"] > 2
    assert "leave out --late" in memrecode(*command, "--late", 0.1).stderr


def test_a_design_file_of_another_kind(memrecode):
    word = PAPER_CHANNEL.quantizer.word
    save_design(Ecc(word=word, code="hamming", protected=3, llr=PAPER_CHANNEL), "ecc.json")
    command = (*QUICK, "--eps", 0.05, "--mapping", "twos,ecc.json", "--json")
    twos, ecc = memrecode(*command).json["points"]
    tuned = memrecode(*command, "--delta", "auto").json["points"][1]
    assert tuned["union_bound"] < ecc["union_bound"] < twos["union_bound"]


def test_a_board_refuses_verified_writes(memrecode):
    done = memrecode("board", "run", "--virtual", "--eps", 0.1, "--mapping", "twos,verified")
    assert done.status == 2 and "writes blindly, so it cannot run verified" in done.stderr


def test_ctrl_c_keeps_the_searches_that_are_finished(memrecode, searches):
    command = (*QUICK, "--eps", 0.1, "--mapping", "msbe,mi", "-o", "run")
    assert "the tables found so far are in run" in memrecode(*command).stderr
    assert memrecode(*command).status == 0
    assert searches == ["msbe", "mi", "mi"]


@pytest.mark.parametrize("other", [("--eps", 0.2), ("--eps", 0.1, "--delta", 0.5)])
def test_searches_without_counts_give_way_to_other_settings(memrecode, searches, other):
    assert memrecode(*QUICK, "--eps", 0.1, "--mapping", "msbe,mi", "-o", ".").status
    assert memrecode(*QUICK, *other, "--mapping", "msbe", "-o", ".").status == 0
    assert searches == ["msbe", "mi", "msbe"]


def test_a_list_of_rates_gives_what_each_gives_alone(memrecode):
    result = memrecode(*QUICK, "--eps", "0,0.01:0.1:3", "-o", "run", "--json").json
    assert [point["eps"] for point in result["points"]] == [0, 0.01, 0.0316, 0.1]
    [alone] = memrecode(*QUICK, "--eps", 0.1, "--json").json["points"]
    assert result["points"][-1] == {"eps": 0.1} | alone
    assert len(result["files"]) == 7 and all(Path(name).is_file() for name in result["files"])
    rows = csv.DictReader(Path("run/ber.csv").read_text().splitlines())
    assert [float(row["ber"]) for row in rows] == [point["ber"] for point in result["points"]]
    with Image.open("run/ber.png") as picture:
        assert len(picture.getcolors(1 << 20)) > 100
    # New counts would stop after one frame.
    resumed = memrecode(*QUICK, "--eps", "0.1,0.2", "-o", "run", "--max-bits", 1, "--json").json
    assert [point["frames"] for point in resumed["points"]] == [alone["frames"], 1]


def test_a_bad_rate_is_refused_before_any_is_run(memrecode):
    done = memrecode(*QUICK, "--eps", "0.1,2", "-o", "run")
    assert done.status == 2 and "eps" in done.stderr and not Path("run").exists()
