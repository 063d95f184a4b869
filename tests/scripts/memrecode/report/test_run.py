import base64
import csv
import html
import io
import re
import time
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from PIL import Image

from memrecode import BuildOptions
from memrecode.commands import delivery
from memrecode.model.families.design_file import load_design
from memrecode.model.files.chips.map_file import save_fault_map
from memrecode.model.memory.fault_map import FaultMap
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.model.support.errors import ToolError
from memrecode.model.support.files import write_file
from memrecode.rtl.export.folder import header

JOB = ("samples.npy", "--bits", 3)
SCRIPT = "<script>alert(1)</script>"


def page():
    return Path("out/report.html").read_text(encoding="utf-8")


def rows(name):
    return list(csv.DictReader(io.StringIO(Path("out", name).read_text(encoding="utf-8"))))


def embedded(kind):
    found = re.findall(f'"data:{kind};base64,([^"]*)"', page())
    return [io.BytesIO(base64.b64decode(text)) for text in found]


def contents():
    return {
        str(path.relative_to("out")): path.read_bytes()
        for path in Path("out").rglob("*.*")
        if "failed" not in path.parts
    }


def test_json_csv_and_page_agree(run, memrecode, unverified):
    result = run(*JOB, "--json", "--yield-target", 0.04, "--depth", 256).json
    errors = {row["scheme"]: row["error"] for row in result["comparison"]}
    assert errors["ours"] == pytest.approx(result["cost"]["value"])
    assert errors["plain"] == pytest.approx(result["baselines"]["plain"])
    assert errors[result["verdict"]["winner"]] < 1.03 * min(errors.values())
    assert {row["scheme"]: float(row["error"]) for row in rows("comparison.csv")} == errors
    assert {(row["target"], row["depth"]) for row in rows("yield.csv")} == {("0.04", "256")}
    assert {"0.1", "1.0", "10.0"} <= {row["factor"] for row in rows("fault-rates.csv")}
    assert [row["part"] for row in rows("held-out.csv")] == ["training", "held_out"]
    protected = {row["scheme"]: row["protected_bits"] for row in result["comparison"]}
    assert [protected[key] for key in ("spare-cell", "secded-top", "secded")] == [0, 1, 3]
    assert sorted(result["files"]) == sorted(map(str, Path("out").rglob("*.*")))
    assert result["verdict"]["headline"] in page()
    order = [
        "verdict",
        "comparison",
        "data",
        "tables",
        "rates",
        "held-out",
        "yield",
        "verification",
    ]
    assert re.findall('<section id="(.*?)"', page()) == order
    spare = memrecode("evaluate", "out/design-spare-cell.json", *JOB[:1], "--eps", 0.01, "--json")
    assert spare.json["cost"]["value"] == pytest.approx(errors["spare-cell"])


def test_same_seed_gives_the_same_files(run, unverified, fresh_results):
    printed = run(*JOB, "--jobs", 1).stdout
    assert "\nVerdict: Build " in printed and "no faults were given" in printed
    first = contents()
    fresh_results()
    run(*JOB, "--jobs", 2)
    assert contents() == first


@pytest.mark.parametrize("name", [SCRIPT, "=1+1"])
def test_hostile_names_stay_text(run, unverified, name):
    # A file's name cannot hold a slash.
    file = Path(name.replace("/", "") + "\n.npy")
    np.save(file, np.array([(0, n % 3) for n in range(20)], [("other", "i1"), (name, "i1")]))
    assert run(file, "--column", name, "--bits", 3).status == 0
    assert "<script" not in page()
    assert f"<h1>{html.escape(file.name)}</h1>" in page()
    assert {row["data"] for row in rows("comparison.csv")} == {"'" * (name[0] == "=") + file.name}
    for verilog in Path("out").glob("*.v"):
        assert name[:8] not in re.sub(r"//.*", "", verilog.read_text())


def test_a_matrix_says_what_it_leaves_out_and_stale_figures_go(run, undrawn):
    np.savetxt("channel.csv", np.eye(8) * 0.92 + 0.01, delimiter=",")
    Path("pmf.csv").write_text("-1,1\n0,5\n3,1\n")
    run("--pmf", "pmf.csv", "--bits", 3)
    Path("out/held-out.csv").write_text("my own file")
    result = run("--pmf", "pmf.csv", "--bits", 3, "--channel", "channel.csv", "--json").json
    assert {row["cells"] for row in result["comparison"]} == {3}
    assert {row["writes"] for row in result["comparison"]} == {"blind"}
    assert all(result["left_out"][key] in page() for key in ("schemes", "fault_rates", "yield"))
    assert {name for name in contents() if name.endswith(".csv")} == {
        "comparison.csv",
        "held-out.csv",
    }


@pytest.mark.parametrize("faults", [("--eps", 0), ("--eps", 1), ("--flip", 0.01)], ids=str)
def test_extreme_faults_give_a_sound_page(run, unverified, faults):
    finished = run(*JOB, *faults)
    assert (finished.status, finished.stderr) == (0, "")
    assert not re.search(r"\b(nan|inf|None)\b", re.sub('"data:[^"]*"', "", page()))
    assert ("Do nothing" in page()) == (faults == ("--eps", 0))


def test_a_target_must_be_finite(run):
    finished = run(*JOB, "--yield-target", "nan")
    assert (finished.status, "finite" in finished.stderr) == (2, True)


def test_picture_shows_the_very_cells_of_the_map(run, undrawn, monkeypatch):
    monkeypatch.setattr(delivery, "verify_map", lambda *_, **__: 1)
    save_fault_map(FaultMap(depth=100, width=13, cells=[[7, 7, 1], [7, 6, 0]]), "map.csv")
    assert run("picture.png", "--fault-map", "map.csv", "--table-bits", 3).status == 0
    plain, ours, *_, original = (
        np.array(Image.open(file)).ravel() for file in embedded("image/png")
    )
    assert (original == np.array(Image.open("picture.png")).ravel()).all()
    expected = original.copy()
    expected[7::100] = expected[7::100] & 0x3F | 0x80
    assert (plain == expected).all()
    design = load_design("out/design.json")
    expected[7::100] = design.load(design.store(original[7::100]) & 0x3F | 0x80)
    assert (ours == expected).all()


def test_pictures_show_the_chip_that_inject_plays(run, memrecode, undrawn, monkeypatch):
    """The report shows every third pixel each way, and plays them in several pieces."""
    monkeypatch.setattr("memrecode.model.files.samples.preview._MAX_SIDE", 22)
    monkeypatch.setattr("memrecode.report.media._ADDRESSES_AT_ONCE", 4000)
    Image.fromarray(np.array(Image.open("picture.png")) % 8).save("dark.png")
    job = ("dark.png", "--bits", 3, "--eps", 0.1, "--flip", 0.001, "--seed", 5)
    assert run(*job).status == 0
    shown = [np.rint(np.array(Image.open(f)) / 255 * 7).tolist() for f in embedded("image/png")]
    for design in ((), ("--design", "out/recommended/design.json")):
        assert memrecode("inject", *job, *design, "-o", "read.png").status == 0
        assert np.array(Image.open("read.png"))[::3, ::3].tolist() in shown[:-1]


def test_a_verified_recommendation_gets_no_image_for_the_faulty_ram_that_it_lacks(
    run, undrawn, monkeypatch
):
    checked = []
    monkeypatch.setattr(
        delivery, "verify_map", lambda folder, *_, **__: checked.append(folder) or 1
    )
    save_fault_map(FaultMap(depth=16, width=3, cells=[[7, 2, 1], [3, 1, 0]]), "map.csv")
    limits = ("--writes", "verified", "--max-extra-cells", 0)
    assert run("samples.npy", "--bits", 3, "--fault-map", "map.csv", *limits).status == 0
    assert load_design("out/recommended/design.json").writes == "verified"
    assert [path.parent.name for path in Path("out").rglob("*_fault_map.hex")] == ["out"]
    assert len(checked) == 1


def test_sound_is_embedded_as_wav(run, undrawn):
    assert run("sound.wav", "--table-bits", 3).status == 0
    plain, ours, *_, original = (soundfile.read(file)[0] for file in embedded("audio/wav"))
    assert (original == soundfile.read("sound.wav")[0]).all()
    assert 0 < np.std(ours - original) < np.std(plain - original)


@pytest.mark.slow
def test_the_map_loads_into_the_hardware(run, monkeypatch):
    cells = [[0, 0, 1], [5, 2, 0], [5, 1, 1], [598, 2, 1], [599, 0, 0], [599, 3, 1]]
    save_fault_map(FaultMap(depth=600, width=4, cells=cells), "map.csv")
    job = (*JOB, "--fault-map", "map.csv", "--lanes", 2, "--json")
    checked = run(*job).json["verification"]
    assert checked["blocks"]["fault_map"] > 100
    assert checked["recommended"]["blocks"]["fault_map"] > 100
    assert Path("out/recommended/memrecode_fault_map.hex").read_text().count("\n") == 301
    _, *image = Path("out/memrecode_fault_map.hex").read_text().splitlines()
    faulty = {row: int(line, 16) for row, line in enumerate(image) if int(line, 16)}
    assert len(image) == 300
    assert faulty == {0: 0o01_01, 2: 0o20_60, 299: 0o04_14}

    true_image = delivery.map_image
    monkeypatch.setattr(delivery, "verify", lambda *_, **__: {})
    monkeypatch.setattr(delivery, "map_image", lambda *a: true_image(*a).replace("430\n", "420\n"))
    finished = run(*job)
    assert (finished.status, "mapped_cells_are_stuck" in finished.json["error"]) == (1, True)
    assert "Verification failed" in page()


def test_failed_verification_claims_no_pass_and_loses_nothing(run, undrawn, monkeypatch):
    def fail(*_, **__):
        raise ToolError("memrecode_encode failed in every_entry")

    run(*JOB)
    before = contents()
    monkeypatch.setattr(delivery, "verify", fail)
    for _ in range(2):
        finished = run(*JOB, "--eps", 0.2)
        assert (finished.status, "memrecode_encode failed" in finished.stderr) == (1, True)
        assert "Verification failed" in page()
        assert "pass" not in page().partition("<body>")[2].lower() + finished.stdout.lower()
        after = contents()
        after["report.html"] = after.pop("report.earlier.html")
        assert after == before
    assert load_design("out/failed/design.json").origin["faults"]["stuck0"] == 0.1


@pytest.mark.parametrize(("cause", "status"), [(KeyboardInterrupt, 130), (ToolError("Yosys"), 1)])
def test_a_run_that_breaks_off_keeps_only_its_tables(run, undrawn, monkeypatch, cause, status):
    monkeypatch.setattr("memrecode.options.main_job.make_study", Mock(side_effect=cause))
    assert run(*JOB).status == status
    assert list(contents()) == ["design.json"]


def test_an_interrupted_run_stops_its_verification(run, monkeypatch):
    polls = []

    def verify(folder, *, simulator, progress, passed):
        for _ in range(3000):
            progress("Verifying", None)
            polls.append(time.sleep(0.01))

    monkeypatch.setattr(delivery, "verify", verify)
    monkeypatch.setattr(
        "memrecode.options.main_job.make_study", Mock(side_effect=KeyboardInterrupt)
    )
    assert run(*JOB).status == 130
    assert len(polls) < 3000


def test_the_default_depth_is_not_taken_for_the_size_of_a_map(run):
    Path("map.csv").write_text("address,bit,stuck\n5,1,0\n")
    finished = run(*JOB, "--fault-map", "map.csv")
    assert (finished.status, "does not state the memory's size" in finished.stderr) == (2, True)


def test_a_run_removes_the_blocks_of_an_earlier_design(run, undrawn):
    stale = Path("out/memrecode_viterbi.v")
    write_file(stale, header(paper_design(), BuildOptions(), "viterbi"))
    assert run(*JOB).status == 0
    assert not stale.exists()


def test_every_llr_design_records_the_code_for_later_builds(run, undrawn):
    job = ("--llr", "--snr", 4, "--delta", 1, "--bits", 2, "--eps", 0.1, "--generators", "7,5")
    assert run(*job).status == 0
    designs = [*Path("out").glob("design*.json"), *Path("out/schemes").glob("*.json")]
    assert len(designs) > 10
    assert {load_design(path).origin.get("generators") for path in designs} == {"7,5"}
