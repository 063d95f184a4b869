import pytest

from memrecode.model.families.design_file import load_design

LLR = ("optimize", "--llr", "--eps", 0.1)


def test_the_papers_design(memrecode):
    done = memrecode(*LLR, "--snr", 5, "--delta", 0.6, "--cost", "msbe", "--readback", "paper")
    assert (
        "1.40729" in done.stdout and "2.0601" in done.stdout and "optimal, by proof" in done.stdout
    )


def test_mi_is_stored_negative_and_gains(memrecode):
    result = memrecode(*LLR, "--snr", 0, "--delta", 1, "--cost", "mi", "--json").json
    assert result["cost"]["value"] == pytest.approx(-0.393929, abs=1e-6)
    assert result["gain_db"] == pytest.approx(0.3107, abs=1e-4)


def test_delta_auto_takes_the_union_bound_and_evaluate_agrees(memrecode):
    done = memrecode(*LLR, "--snr", 5, "--delta", "auto", "--readback", "paper")
    design = load_design("design.json")
    assert design.cost.name == "union-bound" and design.cost.value < 1.5e-4
    assert f"scale to be δ = {design.llr.quantizer.delta:g}." in done.stdout
    assert "not a gain in SNR" in done.stdout
    again = memrecode("evaluate", "design.json", "--llr", "--eps", 0.1, "--json").json
    assert again["cost"]["value"] == pytest.approx(design.cost.value)
    assert memrecode("evaluate", "design.json", "--eps", 0.1, "--json").json == again
    noisier = memrecode("evaluate", "design.json", "--snr", 4, "--eps", 0.1, "--json").json
    assert noisier["cost"]["value"] > 10 * design.cost.value


def test_the_code_reaches_the_bound_and_the_file(memrecode):
    options = (*LLR, "--snr", 5, "--delta", 0.6, "--cost", "union-bound", "--readback", "paper")
    weak, strong = (
        memrecode(*options, "--generators", g, "--json").json for g in ("7,5", "561,753")
    )
    assert weak["cost"]["value"] > 10 * strong["cost"]["value"]
    assert weak["origin"]["generators"] == "7,5"


def test_a_range_shows_each_snrs_loss(memrecode):
    done = memrecode(*LLR, "--snr", "0:12:4", "--delta", 0.2, "--cost", "rep")
    design = load_design("design.json")
    points = design.origin["snr_range"]
    assert [point["snr_db"] for point in points] == [0, 4, 8, 12]
    rows = [line.split() for line in done.stdout.splitlines()]
    for point in points:
        assert any(row[:2] == [f"{point['snr_db']:g}", f"{point['value']:.6g}"] for row in rows)
    assert f"lose at most {max(point['loss_db'] for point in points):.2f} dB" in done.stdout
    assert "That is at 8 dB" in done.stdout and design.llr.snr_db == 8


def test_a_loose_bound_is_called_loose(memrecode):
    done = memrecode(*LLR, "--snr", -30, "--delta", 1, "--cost", "union-bound", "--bits", 2)
    assert "far above the error rate" in done.stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--snr", 5), "needs --snr and --delta"),
        (("--snr", 5, "--delta", "auto", "--cost", "msbe"), "msbe cannot choose delta"),
        (("--snr", "0:100:1", "--delta", 1), "number of SNRs for one design"),
        (("--snr", 5, "--delta", 1, "--bits", 9), "bits of an LLR"),
        (("--snr", 5, "--delta", 1, "--table-bits", 2), "cover the whole word"),
        (("--snr", 5, "--delta", 1, "--format", "offset"), "--llr is the data itself"),
    ],
)
def test_refusals(memrecode, tmp_path, options, cause):
    done = memrecode(*LLR, *options)
    assert done.status == 2 and cause in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_receiver_built_with_the_best_tables_matches_the_model(memrecode):
    options = ("--snr", 5, "--delta", "auto", "--readback", "optimal", "--json")
    result = memrecode(*LLR, *options).json
    assert len(set(result["encode"])) < 7 and result["cost"]["value"] < 2e-5
    assert memrecode("build", "design.json", "-o", "built").status == 0
    assert memrecode("verify", "built", "--json").json["blocks"]["receiver"] > 0
