import csv

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from memrecode.model.receiver.paper import viterbi

# Each figure, and the columns of its CSV file that it plots.
FIGURES = {
    "crossover": ("bsc", "stuck_at"),
    "ser": ("gaussian_ser_db", "bimodal_ser_db"),
    "rates": ("rate",),
    "repetition": ("ber",),
    "viterbi": ("ber",),
}


def read_rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def inked_values(figure, path):
    """The y values of the figure's curves at which its PNG file is darker than the grid."""
    with Image.open(path) as picture:
        ink = np.asarray(picture.convert("L"))[::-1] < 200
    values = []
    for axes in figure.axes:
        points = np.vstack([line.get_xydata() for line in axes.lines])
        (left, bottom), (right, top) = axes.viewLim.get_points()
        points = points[((points >= (left, bottom)) & (points <= (right, top))).all(axis=1)]
        x, y = (axes.transData.transform(points) * len(ink) / figure.bbox.height).astype(int).T
        values += points[ink[y, x], 1].tolist()
    return np.unique(values)


def test_every_figure_shows_its_numbers(memrecode, tmp_path, monkeypatch):
    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: saved.append(f) or save(f, *a, **k))
    monkeypatch.setattr(viterbi, "SNRS_DB", [4.0, 4.5])
    monkeypatch.setattr(viterbi, "FRAME_ERRORS", 1000)
    monkeypatch.setattr(viterbi, "ERRORS_AT_LOWEST_BER", 5000)
    done = memrecode("paper", "-o", "my figures", "--lowest-ber", 1e-3)
    assert done.status == 0
    assert any("roughly 1 dB" in line and "1.36 dB" in line for line in done.stdout.splitlines())
    folder = tmp_path / "my figures"
    for (name, columns), figure in zip(FIGURES.items(), saved, strict=True):
        values = np.unique(
            [float(r[c]) for r in read_rows(folder / f"{name}.csv") for c in columns]
        )
        # An error rate's axis ends above the lowest rates.
        wanted = values[values > figure.axes[0].get_ylim()[0]]
        assert len(wanted) > len(values) / 3, name
        inked = inked_values(figure, folder / f"{name}.png")
        assert np.isclose(wanted[:, None], inked, rtol=1e-6, atol=0).any(axis=1).all(), name
    assert {row["figure"] for row in read_rows(folder / "claims.csv")} == set(FIGURES)

    rows = read_rows(folder / "viterbi.csv")
    at_4 = {row["mapping"]: row for row in rows if (row["eps"], row["snr_db"]) == ("0.1", "4.0")}
    for mapping, ber in {"twos": 7.3e-3, "sign-magnitude": 4.9e-2, "msbe": 2.7e-3}.items():
        # These values of an independent simulation are good to 10%.
        assert float(at_4[mapping]["ber_low"]) / 1.1 < ber < float(at_4[mapping]["ber_high"]) * 1.1
    assert float(at_4["best"]["ber_high"]) < float(at_4["msbe"]["ber_low"])
    # Only the curves that are still above the lowest rate go on.
    going_on = {(row["eps"], row["mapping"]) for row in rows if row["snr_db"] == "4.5"}
    assert going_on == {("0.1", "twos"), ("0.1", "sign-magnitude"), ("0.1", "msbe")}


@pytest.mark.slow
def test_the_curves_reach_the_lowest_rate(memrecode, tmp_path):
    result = memrecode("paper", "-o", ".", "--lowest-ber", 1e-4, "--json").json
    assert len(result["files"]) == 11
    last = {(r["eps"], r["mapping"]): r for r in read_rows(tmp_path / "viterbi.csv")}
    assert float(last.pop(("0.1", "sign-magnitude"))["ber"]) > 1e-3
    assert len(last) == 10 and all(float(row["ber"]) < 1e-4 for row in last.values())
    ours = {claim["quantity"]: claim["ours"] for claim in result["claims"]}
    assert ours["Loss of msbe to best at 0.001, ε = 0.1"] > 0.3
    assert ours["Loss of sign-magnitude to msbe at 0.001, ε = 0.1"] is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--lowest-ber", 0), "lowest bit error rate"),
        (("--lowest-ber", "nan"), "lowest bit error rate"),
        (("--jobs", 0), "jobs"),
        (("--seed", -1), "seed"),
        (("-o", "taken"), "not a folder"),
    ],
)
def test_bad_input_is_refused_before_the_work(memrecode, tmp_path, options, cause):
    (tmp_path / "taken").write_text("mine")
    done = memrecode("paper", *options)
    assert done.status == 2 and cause in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
