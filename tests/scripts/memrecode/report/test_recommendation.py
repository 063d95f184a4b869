"""The budget, the files of each scheme, and further samples, as a user of `run` meets them."""

import json
from pathlib import Path

import numpy as np
import pytest

from memrecode import load_design

JOB = ("samples.npy", "--bits", 4, "--eps", 0.01, "--json")
CURVE = (
    "volts,share\n1.0,9.49e-11\n0.8,2.16e-7\n0.6,1.35e-4\n0.5,1.93e-3\n0.4,1.81e-2\n0.35,4.67e-2\n"
)


def by_key(result):
    return {row["scheme"]: row for row in result["comparison"]}


def test_every_row_has_a_design_file_that_the_other_commands_take(run, memrecode, undrawn):
    result = run(*JOB).json
    rows, chosen = by_key(result), result["verdict"]["recommended"]
    assert {path.stem for path in Path("out/schemes").iterdir()} == set(rows)
    assert {row["kind"] for row in rows.values()} == {"tables", "ecc", "masks", "shuffle", "ranked"}
    for key, row in rows.items():
        scored = memrecode("evaluate", f"out/schemes/{key}.json", *JOB).json
        assert (scored["kind"], scored["accesses_per_write"]) == (
            row["kind"],
            row["accesses_per_write"],
        )
        assert scored["cost"]["value"] == pytest.approx(row["error"])
        assert scored["fault_free"] == pytest.approx(row["fault_free"])
        assert (row["unseen_error"] is None) == (row["writes"] == "blind")
    assert rows[chosen]["within_budget"] and rows[chosen]["writes"] == "blind"

    assert memrecode("build", f"out/schemes/{chosen}.json", "-o", "again").status == 0
    built, delivered = (
        {p.name: p.read_bytes() for p in Path(f).iterdir()} for f in ("again", "out/recommended")
    )
    assert built == delivered
    assert memrecode("optimize", *JOB, "--effort", 0.02, "--scheme", "masks").status == 0
    assert Path("design.json").read_text() == Path("out/schemes/masks.json").read_text()


def test_a_second_run_leaves_nothing_of_the_first_recommendation(run, undrawn):
    assert run(*JOB, "--flip", 0.001).json["verdict"]["recommended"].startswith("tables")
    Path("out/schemes/mine.json").write_text("{}")
    result = run(*JOB, "--writes", "verified").json
    assert load_design("out/recommended/design.json").writes == "verified"
    there = {str(path) for path in Path("out").rglob("*") if path.is_file()}
    assert there == {*result["files"], "out/schemes/mine.json"}
    assert "out/recommended/memrecode_wrapper.v" in there


def test_further_files_score_every_scheme_and_change_no_choice(run, undrawn):
    np.save("other.npy", np.full(50, -8, np.int8))
    np.save("same.npy", np.load("samples.npy"))
    result = run(*JOB, "--validate", "other.npy", "same.npy", "--seed", 0).json
    errors = {(row["scheme"], row["file"]): row["error"] for row in result["validation"]}
    for key, row in by_key(result).items():
        assert errors[key, "same.npy"] == pytest.approx(row["error"], rel=0.02)
    assert errors[result["verdict"]["recommended"], "other.npy"] > errors["plain", "other.npy"]
    (warning,) = result["verdict"]["warnings"]
    assert warning.startswith("On other.npy the recommended scheme loses")
    assert Path("out/validation.csv").exists()


def test_the_terminal_shows_the_front_and_then_the_verdict(run, undrawn):
    printed = run(*JOB[:-1], "--max-extra-cells", 0).stdout
    table, verdict = printed.split("Verdict: ")
    assert "\nplain " in table and "masks" not in table and table.count(" * ") == 1
    legend = " ".join(table.split())
    assert "is the mean squared error" in legend and '"Held out" is' in legend
    assert "voltage" not in legend and "writes" not in legend  # Those columns are not shown.
    assert "limits the cells only" in verdict and "--writes verified" in verdict


def test_a_curve_gives_each_scheme_a_voltage_and_an_energy(run, unverified):
    Path("curve.csv").write_text(CURVE)
    result = run(
        "samples.npy", "--bits", 3, "--voltage-curve", "curve.csv", "--reads", 1, "--json"
    ).json
    rows, chosen = (
        {row["scheme"]: row for row in result["voltage"]},
        result["verdict"]["recommended"],
    )
    assert rows.keys() == by_key(result).keys() and Path("out/voltage.csv").exists()
    plain, own = rows["plain"]["lowest_voltage"], rows[chosen]["lowest_voltage"]
    rate = next(row for row in result["yield"] if row["scheme"] == "plain")["highest_fault_rate"]
    assert plain == pytest.approx(
        0.5 - 0.1 * np.log(rate / 1.93e-3) / np.log(18.1 / 1.93), abs=1e-3
    )
    assert own < plain and rows[chosen]["energy"] == pytest.approx((own / plain) ** 2)
    assert (
        rows["ranked-spare"]["limited_by_curve"] and rows["ranked-spare"]["lowest_voltage"] == 0.35
    )
    assert f"It runs at {own:.2f} V instead of {plain:.2f} V" in " ".join(
        result["verdict"]["reasons"]
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run samples.npy --max-area -5", "even plain storage"),
        ("run samples.npy --max-extra-cells -1", "limit on extra cells"),
        ("run samples.npy --cell-area 0", "area of a cell"),
        ("run samples.npy --late 2", "late stuck cells"),
        ("run samples.npy --reads 2", "share of reads"),
        ("run samples.npy --validate missing.npy", "missing.npy"),
        ("run --validate samples.npy", "name the samples to fit before it"),
        ("run samples.npy --flip 0.01 --voltage-curve curve.csv", "needs stuck cells"),
        ("optimize samples.npy --bits 3 --eps 0.1 --effort 0.02 --scheme x", "choose from plain, "),
        ("build odd.json", "its kind must be one of plain, tables"),
    ],
)
def test_bad_input_is_named_and_overwrites_nothing(memrecode, arguments, cause):
    Path("curve.csv").write_text(CURVE)
    Path("odd.json").write_text(
        json.dumps({"version": 2, "kind": "x", "bits": 3, "format": "twos"})
    )
    finished = memrecode(*arguments.split(), "-o", "out")
    assert (finished.status, cause in finished.stderr) == (2, True), finished.stderr
    assert not Path("out").exists()
