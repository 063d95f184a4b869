from pathlib import Path

import numpy as np
import pytest

from memrecode import FaultMap, Memory, load_design, save_fault_map

QUICK = ("--no-synthesis", "--effort", 0.02, "--json")
EXACT = ("--exact", "--row-bits", 64, "--rows", 8192, *QUICK)


@pytest.fixture(autouse=True)
def undrawn(memrecode, monkeypatch):
    monkeypatch.setattr("memrecode.report.charts._svg", lambda axes: b"")
    np.save("x.npy", np.random.default_rng(0).binomial(15, 0.5, size=500).astype(np.uint8))


def by_key(rows):
    return {row["scheme"]: row for row in rows}


def test_an_exact_memory_gets_the_smallest_scheme_that_meets_the_yield(memrecode):
    missed = memrecode("compare", *EXACT, "--eps", 2e-3).json
    assert not missed["verdict"]["meets_target"]
    assert (
        "(row-masks) would, with --max-area 12.5 and --writes verified"
        in missed["verdict"]["headline"]
    )
    met = memrecode(
        "compare", *EXACT, "--eps", 2e-3, "--max-area", 12.5, "--writes", "verified"
    ).json
    assert (met["verdict"]["recommended"], met["verdict"]["meets_target"]) == ("row-masks", True)
    assert any(each.startswith("The usual remedy is SECDED") for each in met["verdict"]["reasons"])
    yields, rows = by_key(met["yield"]), by_key(met["comparison"])
    assert yields.keys() == rows.keys()
    assert yields["row-secded"]["highest_fault_rate"] == pytest.approx(2.19e-5, rel=0.03)
    assert yields["row-masks"]["highest_fault_rate"] == pytest.approx(3.4e-3, rel=0.06)
    secded = rows["row-secded"]
    assert (secded["cells"], secded["row_cells"], secded["accesses_per_partial_write"]) == (
        9,
        72,
        2,
    )


def test_a_missed_target_marks_no_scheme_and_the_report_has_the_yields(memrecode):
    shown = memrecode("compare", "--exact", "--eps", 1e-4, "--no-synthesis").stdout
    assert "Nothing is recommended" in shown and " *" not in shown
    page = Path("memrecode-out/report.html").read_text(encoding="utf-8")
    table = page.split('id="comparison"')[1].split("</section>")[0]
    assert "<td>44.07%</td>" in table  # 0.9999 ** 8192, rounded down
    assert 'class="winner"' not in table


def test_plain_storage_is_not_compared_with_itself(memrecode):
    Path("curve.csv").write_text("0.5,1e-2\n0.9,1e-9\n")
    verdict = memrecode("compare", "--exact", "--voltage-curve", "curve.csv", *QUICK).json[
        "verdict"
    ]
    # 99% of 8,192 cells are sound at ε = 1.23e-6, which the curve reaches at 0.7235 V.
    assert "Plain storage runs at 0.72 V." in verdict["reasons"]
    assert "<td>0.724</td>" in Path("memrecode-out/report.html").read_text(encoding="utf-8")


def test_an_image_that_outruns_the_rows_of_its_design_gets_a_warning(memrecode):
    memory = ("--row-bits", 16, "--rows", 8)
    memrecode("optimize", "x.npy", "--bits", 4, "--eps", 0.01, *memory, "--scheme", "row-secded")
    image = ("image", "x.npy", "--design", "design.json", "-o", "x.hex")
    assert "125 rows, but the design's memory only 8" in memrecode(*image).stderr
    assert not memrecode(*image, "--rows", 125).stderr


def test_a_run_builds_the_very_memory_that_it_priced(memrecode):
    options = (
        "--bits 4 --eps 1e-4 --row-bits 16 --rows 8 --write-bits 8 --read-latency 2 --lossless"
    )
    result = memrecode("run", "x.npy", *options.split(), "--max-extra-cells", 1.5, *QUICK).json
    design = load_design("memrecode-out/recommended/design.json")
    assert design.memory == Memory(row_bits=16, rows=8, write_bits=8, read_latency=2)
    assert 16 < design.cells <= 22 and result["verification"]["blocks"]["wrapper"]
    assert not list(Path("memrecode-out").glob("*.v"))


def test_an_image_has_the_spare_rows_at_their_physical_addresses(memrecode):
    rows = ("--row-bits", 16, "--rows", 4, "--eps", 0.01, "--spare-rows", 2)
    memrecode("optimize", "x.npy", *rows, "--scheme", "plain-repair", "-o", "d.json")
    assert load_design("d.json").spare_rows == 2
    np.save("few.npy", np.uint8([1, 2, 3, 4, 5, 6]))
    image = ("image", "few.npy", "--design", "d.json", "--fault-map", "map.csv", "-o", "out.hex")
    for depth, cells, spares in (
        (6, [[1, 15, 1], [4, 0, 1]], [0, 0x403]),
        (4, [[1, 15, 1]], [0x403, 0]),
    ):
        save_fault_map(FaultMap(depth=depth, width=16, cells=cells), "map.csv")
        result = memrecode(*image, "--json")
        entries = [int(line, 16) for line in Path("out.hex").read_text().split()]
        assert entries == [0x201, 0x403, 0x605, 0, *spares]
        assert (result.json["depth"], result.json["mse"]) == (6, 0)
        assert ("count as sound" in result.stderr) == (depth == 4)


def test_without_rows_the_verdict_says_what_they_would_buy(memrecode):
    result = memrecode("compare", "x.npy", "--bits", 4, "--eps", 1e-4, "--lanes", 2, *QUICK)
    assert "the wrapper ignores it" in result.stderr
    (offer,) = (each for each in result.json["verdict"]["reasons"] if "--row-bits 64" in each)
    assert "(row-secded)" in offer and "8 extra cells a row" in offer


def test_a_dead_column_counts_in_whichever_lane_it_lies(memrecode):
    cells = "".join(f"{row},15,1\n" for row in range(32))
    Path("map.csv").write_text(f"# depth=32 width=16\naddress,bit,stuck\n{cells}")
    result = memrecode(
        "compare", "x.npy", "--bits", 4, "--row-bits", 16, "--fault-map", "map.csv", *QUICK
    ).json
    top_clear = np.mean(np.load("x.npy") < 8)
    assert by_key(result["comparison"])["plain"]["mapped_chip_error"] == pytest.approx(
        64 * top_clear / 4, rel=0.02
    )
    assert result["yield"][0]["depth"] == 128
    refused = memrecode("compare", "x.npy", "--bits", 4, "--row-bits", 32, "--fault-map", "map.csv")
    assert refused.status == 2 and "32 rows of 16 cells" in refused.stderr
    Path("wide.csv").write_text("# depth=32 width=128\naddress,bit,stuck\n0,99,1\n")
    refused = memrecode("compare", "--exact", "--row-bits", 32, "--fault-map", "wide.csv")
    assert refused.status == 2 and "rows of 128 cells" in refused.stderr


def test_a_words_design_builds_for_a_row_and_a_rows_design_keeps_its_memory(memrecode):
    memrecode("optimize", "x.npy", "--bits", 4, "--eps", 0.01, "--scheme", "masks")
    assert memrecode("build", "design.json", "--row-bits", 12, "--depth", 12, "-o", "a").status == 0
    assert memrecode("build", "a/design.json", "--write-bits", 12, "-o", "b").status == 0
    assert load_design("b/design.json").memory == Memory(row_bits=12, rows=4, write_bits=12)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("compare x.npy --row-bits 20", "20 bits is no multiple of the word's 8"),
        ("compare x.npy --row-bits 64 --rows 4 --depth 32", "--rows and --depth"),
        ("compare x.npy --row-bits 64 --lanes 8", "--row-bits and --lanes"),
        ("compare x.npy --write-bits 8", "needs --row-bits"),
        ("compare x.npy --goal energy", "needs --voltage-curve"),
        ("compare x.npy --yield-target -1", "never below 0"),
        ("compare --exact --flip 0.01", "needs stuck cells"),
        ("compare --exact --eps 1e-4 --bits 32", "give the memory's width as --row-bits"),
    ],
)
def test_options_that_do_not_fit_are_refused(memrecode, arguments, cause):
    finished = memrecode(*arguments.split())
    assert finished.status == 2 and cause in finished.stderr


def test_an_exact_word_need_not_be_a_byte(memrecode):
    result = memrecode("compare", "--exact", "--bits", 3, "--row-bits", 9, "--eps", 1e-5, *QUICK)
    assert by_key(result.json["comparison"])["row-secded"]["row_cells"] == 14
