import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import memrecode as mr
from memrecode.model.families.catalog import FAMILIES

FAULTS = mr.CellFaults.stuck_at(0.01)
DATA = mr.Source.from_values(mr.WordFormat(2), [-1, 0, 0, 0, 1])
QUICK = {"synthesis": False, "effort": 0.02}


@pytest.fixture
def samples(memrecode, monkeypatch):
    monkeypatch.setattr("memrecode.report.charts._svg", lambda axes: b"")
    np.save("x.npy", np.random.default_rng(0).binomial(6, 0.5, size=500).astype(np.int8) - 3)
    return mr.read_samples("x.npy", bits=3)


def test_python_and_the_command_give_the_same_rows_and_verdict(memrecode, samples):
    options = "--bits 3 --eps 0.01 --effort 0.02 --no-synthesis --depth 64 --max-extra-cells 3"
    printed = memrecode("compare", "x.npy", *options.split(), "-o", "out", "--json").json
    comparison = mr.compare(samples, FAULTS, memory=mr.Memory(depth=64), **QUICK)
    verdict = comparison.recommend(mr.Budget(max_extra_cells=3))
    assert (verdict.key, verdict.headline) == tuple(
        map(printed["verdict"].get, ("recommended", "headline"))
    )
    assert verdict.scheme is comparison.schemes[verdict.key] and verdict.scheme.cells > 3
    written = list(csv.DictReader(Path("out/comparison.csv").read_text().splitlines()))
    assert written == [
        {k: "" if v is None else str(v) for k, v in row.items()} for row in verdict.rows
    ]
    assert [row["scheme"] for row in comparison.rows] == list(comparison.schemes)
    assert (
        not list(Path("out").rglob("*.v"))
        and "passed" not in Path("out/report.html").read_text().partition("<body>")[2]
    )
    assert isinstance(comparison.schemes["plain"], mr.Plain)
    assert json.loads(Path("out/schemes/plain.json").read_text())["encode"] == [*range(8)]


def test_another_budget_needs_no_search(monkeypatch):
    comparison = mr.compare(DATA, FAULTS, **QUICK)
    monkeypatch.delattr("memrecode.model.decision.comparison.candidates")
    cells = [comparison.recommend(mr.Budget(max_extra_cells=n)).scheme.cells for n in (0, 8)]
    assert cells[0] == 2 < cells[1]
    curve = mr.VoltageCurve([0.4, 0.9], [0.3, 1e-6])
    volts = [comparison.recommend(mr.Budget(max_extra_cells=n), curve=curve).volts for n in (0, 8)]
    assert 0.4 <= volts[1] < volts[0] < 0.9


@pytest.mark.parametrize("word", [mr.WordFormat(3), mr.WordFormat(8, "float8_e5m2")], ids=str)
def test_each_family_owns_up_to_its_keys(word):
    data = mr.Source.from_values(word, [-1, 0, 0, 1, 2])
    for key, scheme in mr.compare(data, FAULTS, table_bits=2, **QUICK).schemes.items():
        assert [family.scheme for family in FAMILIES if family.may_propose(key)] == [type(scheme)]


def test_a_map_sizes_the_memory_and_is_scored_itself():
    chip = mr.FaultMap(depth=40, width=2, cells=[[3, 1, 1], [7, 0, 0]])
    plain = mr.compare(DATA, chip, **QUICK).rows[0]
    # Bit 1 at 1 moves 0 and 1 by 2, and bit 0 at 0 moves ±1 by 1.
    assert plain["mapped_chip_error"] == pytest.approx((0.8 * 4 + 0.4) / 40)


def test_a_users_own_cost_is_compared():
    class Misreads(mr.PairwiseCost):
        name = "misreads"

        def flow(self, problem):
            return problem.probabilities[:, None] * (1 - np.eye(problem.layout.tops))

    plain = mr.compare(DATA, FAULTS, Misreads(), **QUICK).rows[0]
    assert (plain["cost"], plain["error"]) == ("misreads", pytest.approx(1 - 0.995**2))


def test_a_cost_of_the_cells_or_a_wider_map_comes_with_a_warning():
    class Ones(mr.Cost):
        name = "ones"

        def objective(self, problem):
            return lambda encode, decode: np.bitwise_count(encode) @ problem.probabilities

    assert "only of tables" in mr.compare(DATA, FAULTS, Ones(), **QUICK).recommend().warnings[0]
    wide = mr.FaultMap(depth=64, width=32, cells=[[7, 31, 0]])
    comparison = pickle.loads(pickle.dumps(mr.compare(DATA, wide, progress=lambda *_: 0, **QUICK)))
    assert "has 32 columns" in comparison.recommend().warnings[0]


def test_plain_storage_opens_again(tmp_path):
    plain = mr.Plain(word=mr.WordFormat(3))
    mr.save_design(plain, tmp_path / "plain.json")
    assert mr.load_design(tmp_path / "plain.json") == plain


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mr.compare("photo.png", FAULTS), "what read_samples returns"),
        (lambda: mr.compare(DATA, 0.01), "CellFaults.stuck_at"),
        (lambda: mr.compare(DATA, FAULTS, "mse"), "MeanSquaredError"),
        (lambda: mr.compare(DATA, FAULTS, memory=4096), "a Memory"),
        (lambda: mr.compare(DATA, FAULTS, effort=-1), "effort"),
        (
            lambda: mr.compare(
                DATA, FAULTS, validate={"b": mr.Source.from_values(mr.WordFormat(5), [1])}
            ),
            "5-bit",
        ),
        (lambda: mr.compare(DATA, FAULTS, progress=None), "progress"),
        (
            lambda: mr.compare(DATA, FAULTS, mr.UnionBound(), code=mr.UMTS_THIRD_RATE),
            "same to both",
        ),
        (lambda: mr.compare(DATA, FAULTS, **QUICK).recommend(mr.Budget(max_gates=9)), "only limit"),
        (mr.Comparison, "made by compare"),
        (lambda: mr.Budget(lossless=None), "lossless"),
        (lambda: mr.Memory(depth=10, lanes=4), "multiple of lanes"),
        (lambda: mr.Budget(max_area="10"), "limit on area"),
        (lambda: mr.VoltageCurve([0.9, 0.4], [1e-6, 0.3]), "volts must rise"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises(mr.InputError, match=cause):
        call()
