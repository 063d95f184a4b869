import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from memrecode.commands import delivery
from memrecode.model.decision import comparison, study
from memrecode.sim import verification

SAMPLES = np.random.default_rng(0).binomial(14, 0.5, size=500).astype(np.int8) - 7
JOB = ("samples.npy", "--bits", 4, "--eps", 0.01)


@pytest.fixture(autouse=True)
def samples(memrecode):
    np.save("samples.npy", SAMPLES)


def test_run_ends_with_the_table_the_vectors_and_the_folder(memrecode):
    finished = memrecode("run", *JOB, "--no-synthesis", "-o", "my out")
    assert (finished.status, finished.stderr) == (0, "")
    lines = finished.stdout.splitlines()
    for start in ("plain ", "Verdict: Build "):
        assert any(line.startswith(start) for line in lines)
    assert "vectors in 5 blocks" in finished.stdout
    assert "my out/recommended" in lines[-1]
    for place, is_beside in (("", True), ("recommended", False)):
        first = Path("my out", place, "memrecode_wrapper.v").read_text().splitlines()[0]
        assert ("recoding tables. The recommendation is in recommended/" in first) == is_beside
    assert memrecode("verify", "my out/recommended", "--json").json["blocks"]["encode"] == 16


def test_a_second_run_repeats_only_the_work_that_its_options_change(memrecode, monkeypatch):
    calls = Counter()

    def count(module, name, function):
        def counted(*arguments, **options):
            calls[name] += 1
            return function(*arguments, **options)

        monkeypatch.setattr(module, name, counted)

    def run(*more):
        calls.clear()
        return memrecode("run", *JOB, "--bits", 3, "--no-synthesis", "--json", *more).json

    np.save("samples.npy", np.arange(200, dtype=np.int8) % 5 - 2)
    monkeypatch.setattr("memrecode.report.charts._svg", lambda axes: b"")
    count(verification, "run_bench", lambda text, *_, **__: len(text))
    for module, name in (
        (comparison, "_entries"),
        (study, "chip_yield"),
        (delivery, "build_files"),
    ):
        count(module, name, getattr(module, name))
    first = run()
    assert len(calls) == 4
    assert run() == first and not calls
    run("--depth", 16)
    assert set(calls) == {"run_bench", "chip_yield", "build_files"}
    np.save("samples.npy", np.arange(200, dtype=np.int8) % 4 - 2)
    assert run()["comparison"] != first["comparison"] and len(calls) == 4
    calls.clear()
    assert memrecode("verify", "memrecode-out").status == 0 and calls == {"run_bench": 5}


def test_run_keeps_a_design_that_is_no_part_of_a_build(memrecode, monkeypatch):
    monkeypatch.setattr("memrecode.commands.delivery.verify", lambda folder, **_: {"encode": 16})
    monkeypatch.setattr("memrecode.report.charts._svg", lambda axes: b"")
    memrecode("optimize", *JOB, "--table-bits", 2)
    own = Path("design.json").read_text()
    assert (
        "now in design.earlier.json" in memrecode("run", *JOB, "--no-synthesis", "-o", ".").stderr
    )
    assert Path("design.earlier.json").read_text() == own != Path("design.json").read_text()


def test_optimize_writes_what_it_reports_and_evaluate_agrees(memrecode):
    result = memrecode("optimize", *JOB, "--seed", 3, "--json").json
    record = json.loads(Path("design.json").read_text())
    assert record.items() <= result.items()
    assert record["cost"]["value"] < min(record["baselines"].values())
    assert record["origin"]["seed"] == 3
    assert record["origin"]["faults"]["stuck0"] == 0.005
    scored = memrecode("evaluate", "design.json", "samples.npy", "--eps", 0.01, "--json").json
    assert scored["cost"]["value"] == pytest.approx(record["cost"]["value"])
    assert scored["baselines"] == pytest.approx(record["baselines"])


def test_evaluate_quantizes_real_samples_at_the_designs_scale(memrecode):
    np.save("wide.npy", SAMPLES / 10)
    np.save("narrow.npy", SAMPLES / 100)
    made = memrecode("optimize", "wide.npy", "--bits", 3, "--eps", 0.01, "--json").json
    scored = memrecode("evaluate", "design.json", "narrow.npy", "--eps", 0.01, "--json").json
    assert scored["origin"]["source"]["scale"] == made["origin"]["source"]["scale"]


def test_evaluate_takes_llr_settings_from_the_design(memrecode):
    llr = ("--llr", "--snr", 5, "--delta", 0.6, "--cost", "msbe", "--readback", "paper")
    memrecode("optimize", *llr, "--eps", 0.1)
    scored = memrecode("evaluate", "design.json", "--llr", "--eps", 0.1, "--json").json
    assert scored["cost"] == {"name": "msbe", "value": pytest.approx(1.407289, abs=5e-7)}
    assert scored["baselines"]["sign-magnitude"] == pytest.approx(3.281302, abs=5e-7)


def test_evaluate_takes_the_code_from_the_design(memrecode):
    llr = ("--llr", "--snr", 5, "--delta", 0.6, "--cost", "union-bound", "--generators", "7,5")
    made = memrecode("optimize", *llr, "--eps", 0.1, "--json").json
    scored = memrecode("evaluate", "design.json", "--llr", "--eps", 0.1, "--json").json
    assert scored["cost"]["value"] == pytest.approx(made["cost"]["value"])


def test_a_column_may_be_named_like_a_formula(memrecode):
    Path("table.csv").write_text("other,=1+1\n9,1\n9,2\n")
    made = memrecode("optimize", "table.csv", "--column", "=1+1", "--eps", 0.1, "--json").json
    assert made["origin"]["source"]["high"] == 2


def test_uniform_data_is_left_alone(memrecode):
    np.save("uniform.npy", np.arange(8, dtype=np.uint8))
    assert (
        "do not recode" in memrecode("optimize", "uniform.npy", "--bits", 3, "--eps", 0.01).stdout
    )


def test_a_cross_over_matrix_equals_the_rates_it_is_made_of(memrecode):
    cell = np.array([[0.9, 0.1], [0.2, 0.8]])
    np.savetxt("channel.csv", np.kron(cell, cell), delimiter=",")
    np.savetxt("loss.csv", np.subtract.outer(range(4), range(4)) ** 2, delimiter=",")
    Path("pmf.csv").write_text("0,1\n1,5\n2,9\n3,2\n")
    data = ("optimize", "--pmf", "pmf.csv", "--bits", 2, "--format", "unsigned", "--json")
    by_matrix = memrecode(*data, "--channel", "channel.csv", "--distortion", "loss.csv").json
    by_rates = memrecode(*data, "--stuck0", 0.2, "--stuck1", "0.1,0.1").json
    assert by_matrix["cost"]["value"] == pytest.approx(by_rates["cost"]["value"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run samples.npy --eps 1.5", "from 0 to 1"),
        ("run samples.npy --eps nan", "not nan"),
        ("run samples.npy --stuck0 -0.1", "stuck0"),
        ("run samples.npy --stuck0 1%", "not a rate"),
        ("run samples.npy --stuck0 0.1,0.1", "2 rates, but a stored word has 8"),
        ("run samples.npy --eps 0.1 --stuck1 0.1", "give only one"),
        ("run missing.npy --eps 0.01", "No such file"),
        ("run empty.csv --eps 0.01", "is empty"),
        ("run samples.npy --bits 3 --eps 0.01", "fit"),
        ("run samples.npy --eps 0.01 --name 9lives", "Verilog identifier"),
        ("run samples.npy --eps 0.01 --table-bits 9", "table_bits"),
        ("run samples.npy --eps 0.01 --cost mi", "LLR"),
        ("run samples.npy --llr --snr 3 --delta 1", "--llr is the data"),
        ("run samples.npy --snr 3", "add --llr"),
        ("run --llr", "--snr and --delta"),
        ("optimize samples.npy", "no faults"),
        ("optimize --eps 0.1", "no data"),
        ("build cut.json", "cut short"),
        ("build newer.json", "upgrade"),
        ("build inconsistent.json", "inconsistent"),
        ("build --name a-b", "Verilog identifier"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_loses_nothing(memrecode, arguments, cause):
    record = {"version": 1, "bits": 2, "format": "twos", "table_bits": 1, "label_bits": 1}
    record |= {"encode": [0, 1], "decode": [1, 0]}
    Path("empty.csv").touch()
    Path("cut.json").write_text(json.dumps(record)[:40])
    Path("newer.json").write_text(json.dumps(record | {"version": 99}))
    Path("inconsistent.json").write_text(json.dumps(record))
    earlier = Path("out", "design.json")
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    destination = earlier if arguments.startswith("optimize") else earlier.parent

    finished = memrecode(*arguments.split(), "-o", destination, "--json")
    assert finished.status == 2
    assert finished.stderr == f"error: {finished.json['error']}\n"
    assert cause in finished.stderr
    assert list(earlier.parent.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


def test_an_interrupted_search_keeps_its_best_beside_earlier_output(memrecode, monkeypatch):
    def interrupt(task, budget):
        raise KeyboardInterrupt

    monkeypatch.setattr("memrecode.model.families.tables.optimize.search", interrupt)
    Path("design.json").write_text("earlier")
    assert memrecode("optimize", *JOB).status == 130
    assert Path("design.json").read_text() == "earlier"
    assert json.loads(Path("design.interrupted.json").read_text())["origin"]["interrupted"]


def test_another_familys_scheme_needs_no_search_for_tables(memrecode, monkeypatch):
    monkeypatch.delattr("memrecode.model.families.tables.optimize.search")
    monkeypatch.delattr("memrecode.model.families.tables.family.climb")
    for key in ("secded", "plain", "masks-mapped", "gray"):
        made = memrecode("optimize", *JOB, "--scheme", key, "--json").json
        assert made["origin"]["scheme"] == key and "plain" in made["baselines"]
