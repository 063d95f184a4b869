import contextlib
import csv
import json
import os
import pty
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image

from memrecode import FaultMap, save_design
from memrecode.model.files.chips.map_file import save_fault_map
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.terminal.output import Output

KEYS = {"snr_db", "mapping", "frames", "bits", "frame_errors", "bit_errors", "ber", "ber_low"}
COMMAND = [sys.executable, "-m", "memrecode", "ber"]


def points_of(memrecode, *options):
    done = memrecode("ber", "--json", *options)
    assert (done.status, done.stderr) == (0, "")
    return done.json["points"]


def test_the_papers_mappings_meet_an_independent_simulation(memrecode):
    options = ["--eps", 0.1, "--snr", "4,5", "--frame-errors", 400]
    points = points_of(memrecode, "--mapping", "twos,sign-magnitude,msbe", *options)
    expected = [7.3e-3, 6.0e-4, 4.9e-2, 1.7e-2, 2.7e-3, 1.0e-4]
    assert [point["ber"] for point in points] == pytest.approx(expected, rel=0.2)
    assert points[1]["union_bound"] == pytest.approx(8.792e-4, rel=1e-4)
    assert all(set(point) >= KEYS and point["ebn0_db"] == point["snr_db"] for point in points)


def test_best_and_a_chosen_delta_do_better(memrecode):
    options = ["--eps", 0.1, "--snr", 4.5, "--mapping"]
    twos, msbe, best = points_of(memrecode, *options, "twos,msbe,best")
    assert best["ber_high"] < msbe["ber_low"] and best["delta"] != msbe["delta"] == 0.6
    tuned = points_of(memrecode, *options, "twos,msbe", "--delta", "auto")
    assert tuned[0]["union_bound"] < 0.8 * twos["union_bound"]
    assert best["union_bound"] < tuned[1]["union_bound"] <= msbe["union_bound"]


def test_repetition_meets_its_exact_rate(memrecode):
    options = ["--code", "rep", "--eps", 0.001, "--snr", 8, "--frame-errors", "5e3"]
    twos, rep = points_of(memrecode, *options, "--mapping", "twos,rep")
    assert (twos["exact_ber"], rep["exact_ber"]) == pytest.approx((5.89462e-4, 5.51114e-4), 1e-5)
    assert (twos["ber"], rep["ber"]) == pytest.approx((5.89462e-4, 5.51114e-4), rel=0.04)


@pytest.mark.parametrize(
    ("text", "snrs"),
    [("3:4:0.5", [3, 3.5, 4]), ("0:0.35:0.1", [0, 0.1, 0.2, 0.3]), ("-30,2:1:-1,1", [-30, 2, 1])],
)
def test_lists_and_ranges_of_snrs(text, snrs, memrecode):
    points = points_of(memrecode, "--snr", text, "--max-bits", 1, "--generators", "umts-third")
    assert [point["snr_db"] for point in points] == snrs
    assert points[0]["ebn0_db"] == pytest.approx(snrs[0] + 1.761, abs=1e-3)


@pytest.mark.parametrize("eps", [0, 1])
def test_extremes_give_sound_numbers_and_a_plot(eps, memrecode):
    options = ["--snr", "-30,400", "--eps", eps, "--max-bits", "1e5", "-o", "out"]
    for point in points_of(memrecode, *options, "--mapping", "twos,mi,rep,msbe"):
        clean = point["snr_db"] == 400 and not eps
        assert point["ber"] == (0 if clean else pytest.approx(0.5, abs=0.02))
        assert 0 <= point["ber_low"] <= point["ber"] < point["ber_high"] < 0.6
        assert None not in point.values()


def test_writes_its_results_and_a_files_name_stays_text(memrecode):
    name = "=_$\\x$.json"
    save_design(paper_design(), name)
    options = ["--snr", "4,5,20", "--eps", 0.1, "--max-bits", "3e5", "-o", "a b"]
    done = memrecode("ber", *options, "--mapping", f"msbe,{name}")
    assert done.status == 0 and "Eb/N0" in done.stdout and "below 5.0e-03" in done.stdout

    points = json.loads(Path("a b/ber.json").read_text())["points"]
    rows = list(csv.DictReader(Path("a b/ber.csv").read_text().splitlines()))
    assert [row["mapping"] for row in rows] == ["msbe"] * 3 + [f"'{name}"] * 3
    assert [float(row["ber"]) for row in rows] == [point["ber"] for point in points]
    assert points[1] | {"mapping": name} == points[4]
    with Image.open("a b/ber.png") as picture:
        assert picture.size == (1200, 840)

    before = {path: path.read_bytes() for path in Path("a b").iterdir()}
    other = memrecode("ber", *options, "--seed", 1)
    assert other.status == 2 and "another setting of seed (0, not 1)" in other.stderr
    assert {path: path.read_bytes() for path in Path("a b").iterdir()} == before


def test_many_design_files_keep_their_own_delta_and_say_so(memrecode):
    names = [f"{number}{'x' * 100}.json" for number in range(3)]
    for name in names:
        save_design(paper_design(), name)
    options = ["--mapping", ",".join(names), "--snr", 1, "--max-bits", 1, "--delta", 2]
    done = memrecode("ber", "--json", *options)
    assert [point["delta"] for point in done.json["points"]] == [0.6] * 3
    assert "--delta has no effect" in done.stderr


def test_wide_llrs_at_the_papers_delta_get_a_warning(memrecode):
    options = ["--bits", 6, "--snr", 1, "--max-bits", 1]
    assert "δ = 0.6 is meant for 3 bits" in memrecode("ber", *options).stderr
    assert points_of(memrecode, *options, "--delta", 5)
    assert points_of(memrecode, *options, "--fraction-bits", 3)


@pytest.fixture
def searches(monkeypatch):
    """The budget of each search for tables, in place of the search."""
    budgets = []

    def search(task, budget):
        budgets.append(budget)
        budget.progress("Searching", 0.5)

    monkeypatch.setattr("memrecode.model.families.tables.optimize.search", search)
    return budgets


def test_a_wrong_folder_or_scheduler_is_refused_before_the_searches(memrecode, searches):
    options = ["ber", "--mapping", "msbe", "--snr", "1,2,3", "--max-bits", 1, "-o", "out"]
    assert memrecode(*options).status == 0
    searches.clear()
    for wrong in [("--seed", 1), ("--scheduler", ""), ("--delta", 1), ("--fraction-bits", 1)]:
        assert (memrecode(*options, *wrong).status, searches) == (2, [])


@pytest.mark.parametrize("delta", [[], ["--delta", "auto"]], ids=["given δ", "chosen δ"])
def test_a_resumed_sweep_keeps_its_tables_whatever_a_search_would_find(delta, memrecode, request):
    save_design(paper_design(), "own.json")
    options = ["--code", "rep", "--bits", 2, "--eps", 0.1, "--snr", 3, "--frame-errors", 10**6]
    options += ["--mapping", "rep,best,own.json", *delta]
    whole = points_of(memrecode, *options, "--max-bits", 10**5)
    points_of(memrecode, *options, "--max-bits", 1000, "-o", "out")
    searches = request.getfixturevalue("searches")
    assert points_of(memrecode, *options, "--max-bits", 10**5, "-o", "out") == whole
    assert not searches
    assert points_of(memrecode, *options, "--max-bits", 10**5) != whole


@pytest.mark.parametrize(("first", "second"), [(0.1, "auto"), ("auto", 0.1)])
def test_a_stored_delta_does_not_pass_for_another_choice(first, second, memrecode):
    options = ["ber", "--eps", 0.1, "--snr", 4, "--max-bits", 1, "-o", "out", "--delta"]
    assert memrecode(*options, first).status == 0
    assert "another setting of delta" in memrecode(*options, second).stderr


def test_a_changed_design_file_is_refused_under_a_chosen_delta_too(memrecode):
    options = ["ber", "--mapping", "own.json", "--delta", "auto", "--snr", 1, "-o", "out"]
    save_design(paper_design(), "own.json")
    assert memrecode(*options).status == 0
    save_design(replace(paper_design(), encode=range(8), decode=range(8)), "own.json")
    assert "another setting of encode" in memrecode(*options).stderr


def test_the_json_lists_the_files_written(memrecode):
    options = ["ber", "--json", "--snr", 1, "--max-bits", 1]
    assert memrecode(*options).json["files"] == []
    result = memrecode(*options, "-o", "out").json
    assert sorted(result.pop("files")) == sorted(map(str, Path("out").iterdir()))
    assert result == json.loads(Path("out/ber.json").read_text())


@pytest.mark.parametrize("mapping", ["mi", "best"])
def test_the_searches_keep_to_the_jobs_and_show_progress(mapping, memrecode, searches, monkeypatch):
    shown = set()
    monkeypatch.setattr(Output, "progress", lambda self, *state: shown.add(state))
    points_of(memrecode, "--mapping", mapping, "--snr", 1, "--max-bits", 1, "--jobs", 5)
    assert {budget.jobs for budget in searches} == {5}
    assert {stage for stage, share in shown if share} == {f"Tables for {mapping} at 1 dB (1 of 1)"}


def test_a_fault_map_is_simulated_cell_by_cell(memrecode):
    # One sign bit in 100 words is stuck at 1, and the map's upper columns are not used.
    save_fault_map(FaultMap(depth=100, width=8, cells=[[77, 2, 1], [5, 7, 1]]), "map.csv")
    options = ["--code", "none", "--snr", 30, "--frame-bits", 50, "--fault-map", "map.csv"]
    done = memrecode("ber", "--json", *options, "--frame-errors", 5000)
    [point] = done.json["points"]
    assert "only the lowest count" in done.stderr
    assert point["ber"] == pytest.approx(0.005, rel=0.05)
    assert point["bit_errors"] == point["frame_errors"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--snr 6:3:1", "never reach its end"),
        ("--snr 3:6:0", "never reach its end"),
        ("--snr 0:1:1e-9", "over 1000 SNRs"),
        ("--snr nan", "neither a number"),
        ("--snr 4,", "neither a number"),
        ("--snr 5000", "SNR in dB must be"),
        ("--eps 1.5", "from 0 to 1"),
        ("--stuck0 0.1,0.1", "has 2 rates"),
        ("--delta 0", "delta must be"),
        ("--bits 9", "from 2 to 8"),
        ("--mapping gray", "'gray' is neither"),
        ("--generators 561,758", "octal"),
        ("--generators 6,5", "catastrophic"),
        ("--code rep --generators 7,5", "has no generators"),
        ("--frame-bits 0", "bits of a frame"),
        ("--frame-bits 1e8", "bits of a frame"),
        ("--frame-errors 0", "frame errors to stop at"),
        ("--max-bits 1.5", "not a whole number"),
        ("--seed -1", "seed must be"),
        ("--jobs 0", "jobs must be"),
        ("--fault-map map.csv --flip 0.1", "leave out --flip"),
    ],
)
def test_bad_options_are_refused_in_one_line(options, message, memrecode):
    done = memrecode("ber", *options.split(), "-o", "out")
    assert done.status == 2 and message in done.stderr and done.stderr.count("\n") == 1
    assert not Path("out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_process_resumes_to_the_same_totals(stop, status, memrecode, kept_frames):
    options = ["--snr", "4,9", "--eps", "0.1", "--max-bits", "2e8", "--jobs", "2"]
    with subprocess.Popen(
        [*COMMAND, *options, "-o", "out"],
        # A shell starts its background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not kept_frames("out") and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(stop)
    assert process.returncode == status
    assert 0 < kept_frames("out") < 2e8 / 504
    assert points_of(memrecode, *options, "-o", "out") == points_of(memrecode, *options)


def test_a_terminal_gets_a_live_table_and_the_json_stays_clean(tmp_path):
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "--snr", "1", "--json"],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "80"},
        stdout=subprocess.PIPE,
        stderr=terminal,
    ) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError), os.fdopen(screen, "rb", buffering=0) as file:
            while chunk := file.read(4096):
                shown += chunk
        assert len(json.load(process.stdout)["points"]) == 1
    assert b"Bad frames" in shown
    assert b"Counting errors: 0%" in shown and b"Counting errors: 100%" in shown
    assert b"95% interval" in shown and b"Eb/N0" not in shown
