"""`memrecode board`. These tests lie here to share the compiled virtual board."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from memrecode import Memory, Plain, Row, WordFormat
from memrecode.boards.host.driver import Driver
from memrecode.model.families.design_file import save_design
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.tester import reference
from memrecode.sim.virtual.board import VirtualBoard

SMALL = ("--generators", "7,5", "--eps", 0.1, "--max-bits", 20_000)


def test_list(memrecode, monkeypatch):
    usb, built_in = (ListPortInfo(name, skip_link_detection=True) for name in ("usb", "built in"))
    usb.vid, usb.description = 0x0403, "ULX3S"
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [built_in, usb])
    found = memrecode("board", "list", "--json").json
    assert found["ports"] == [{"port": "usb", "description": "ULX3S"}]
    assert {"icebreaker", "ulx3s"} < {board["name"] for board in found["boards"]}
    assert "iCE40UP5K" in memrecode("board", "list").stdout


def test_a_virtual_sweep_gives_what_ber_gives(memrecode):
    sweep = (*SMALL, "--snr", "2,3", "--mapping", "twos,msbe", "--json")
    found = memrecode("board", "run", "--virtual", "--check", *sweep, "-o", "out").json
    assert found["virtual"] and found["checked_frames"] == 4 * 40
    for ours, model in zip(found["points"], memrecode("ber", *sweep).json["points"], strict=True):
        assert ours.keys() == model.keys() | {"corrupted_words"}
        assert ours["ber_low"] < model["ber_high"] and model["ber_low"] < ours["ber_high"]
    assert len(list(csv.DictReader(Path("out/ber.csv").read_text().splitlines()))) == 4
    assert Path("out/ber.png").read_bytes().startswith(b"\x89PNG")
    assert memrecode("ber", *sweep, "-o", "out").status == 2
    # A later release must spell this the same, or it could not go on from these counts.
    engine = json.loads(Path("out/sweep.json").read_text())["settings"]["engine"]
    assert engine == "virtual, full tester, 2048 rows of 2, faults redrawn"


def test_kept_faults_are_one_chip_in_every_batch(memrecode, board):
    """With no noise and no code, each frame meets the same stuck cells."""

    def corrupted(*options):
        sweep = ("--code", "none", "--snr", "30,40", "--stuck0", 0.1, "--stuck1", 0.1)
        limits = ("--frame-errors", 1000, "--max-bits", 100_000, "--frame-bits", 30, "--json")
        ran = memrecode("board", "run", "--port", board.port, "--check", *sweep, *limits, *options)
        return [point["corrupted_words"] / point["frames"] for point in ran.json["points"]]

    first, second = corrupted("--keep-faults", "--seed", 1)
    assert first == pytest.approx(second, rel=0.05)
    assert corrupted() == pytest.approx([30 * (1 - 0.9**3)] * 2, rel=0.05)


def test_check_fails_when_the_counts_differ(memrecode, board, monkeypatch):
    count = reference.count
    monkeypatch.setattr(
        reference, "count", lambda *run: count(*run) + reference.Counts(bit_errors=1)
    )
    ran = memrecode("board", "run", "--port", board.port, "--check", *SMALL, "--snr", 3)
    assert ran.status == 1 and "differ for twos at 3 dB: bit_errors" in ran.stderr


def test_an_unplugged_sweep_resumes(memrecode, program, board, monkeypatch):
    def sweep(port, *options):
        return memrecode("board", "run", "--port", port, *SMALL, "--snr", "2,3", "--json", *options)

    whole, run, snrs = sweep(board.port).json, Driver.run, []

    def unplug_at_3_db(driver, job):
        snrs.append(job.channel.snr_db)
        if job.channel.snr_db == 3:
            board.close()
        return run(driver, job)

    monkeypatch.setattr(Driver, "run", unplug_at_3_db)
    cut = sweep(board.port, "-o", "out")
    assert cut.status == 1 and "was unplugged" in cut.stderr and "counts so far" in cut.stderr
    snrs.clear()
    with VirtualBoard(program) as again:
        assert sweep(again.port, "-o", "out").json | {"files": []} == whole
    assert set(snrs) == {3}
    assert json.loads(Path("out/ber.json").read_text())["points"] == whole["points"]


def test_memory(memrecode, parameters):
    save_design(parameters.buffer.design, "plain.json")
    np.save("data.npy", [3, -4, 0, 1, -1])
    Path("map.csv").write_text("# depth=8 width=3\naddress,bit,stuck\n0,2,1\n3,0,0\n4,1,1\n")
    arguments = ("plain.json", "data.npy", "--virtual", "--fault-map", "map.csv", "--check")
    found = memrecode("board", "memory", *arguments, "-o", "read.npy", "--json").json
    assert np.load("read.npy").tolist() == [-1, -4, 0, 0, -1]
    assert (found["changed_words"], found["mse"]) == (2, 17 / 5)
    assert "would replace" in memrecode("board", "memory", *arguments, "-o", "data.npy").stderr
    assert "name a .npy file" in memrecode("board", "memory", *arguments, "-o", "a.png").stderr


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("masks", ("--late", 0.2, "--redraw")),
        pytest.param("mapped", ("--board", "icebreaker"), marks=pytest.mark.slow),
        pytest.param("range", (), marks=pytest.mark.slow),
    ],
)
def test_memory_runs_a_schemes_own_logic(memrecode, schemes, name, more):
    scheme = replace(schemes[name], flag_masks=()) if name == "mapped" else schemes[name]
    save_design(scheme, "design.json")
    values = np.random.default_rng(0).integers(200, size=4500 if name == "masks" else 1100)
    np.save("data.npy", values if scheme.word.is_integer else values / 200)
    job = ("design.json", "data.npy", "--virtual", "--check", "--eps", 0.1, *more, "--json")
    found = memrecode("board", "memory", *job).json
    predicted = found["predicted"]
    # `--check` compares every word. The MSE of one small chip scatters by about half of its mean.
    factor = 1.2 if name == "masks" else 2.5
    assert 1 / factor < found["mse"] / predicted["mse"] < factor
    assert found["accesses_per_write"] == pytest.approx(predicted["accesses_per_write"], rel=0.05)
    assert (found["accesses_per_write"] > 2) == (name == "masks")
    assert found["tester"]["code"] is None


def row_of(bits=64, *, memory=None, **layers):
    return Row(word=WordFormat(8, "unsigned"), memory=memory or Memory(row_bits=bits), **layers)


@pytest.mark.slow
def test_memory_runs_row_masks_on_chip_after_chip(memrecode):
    save_design(row_of(flag_cells=8), "design.json")
    np.save("data.npy", np.random.default_rng(0).integers(256, size=8 * 1024 + 301))
    job = ("design.json", "data.npy", "--virtual", "--check", "--eps", 0.08, "--late", 0.02)
    found = memrecode("board", "memory", *job, "--redraw", "--json").json
    predicted = found["predicted"]
    assert (found["words"], found["tester"]["label_bits"]) == (8 * 1024 + 301, 72)
    assert found["mse"] == pytest.approx(predicted["mse"], rel=0.4)
    assert found["accesses_per_write"] == pytest.approx(predicted["accesses_per_write"], rel=0.05)


@pytest.mark.slow
def test_memory_runs_secded_with_a_map_rates_by_column_and_flips(memrecode):
    save_design(row_of(memory=Memory(row_bits=64, bus="wishbone"), code="secded"), "design.json")
    np.save("data.npy", np.zeros(8 * 200, np.uint8))
    job = ("board", "memory", "design.json", "data.npy", "--virtual", "-o", "read.npy")
    # Row 0 is corrected. Row 1 has two wrong cells, and so stays as it was read.
    Path("map.csv").write_text("# depth=512 width=72\naddress,bit,stuck\n0,9,1\n1,0,1\n1,63,1\n")
    assert "--bus is set aside" in memrecode(*job, "--check", "--fault-map", "map.csv").stderr
    assert {at: x for at, x in enumerate(np.load("read.npy")) if x} == {8: 1, 15: 128}
    memrecode(*job, "--check", "--stuck1", "0,0,0,0,0,0,0,0.5")
    assert np.mean(np.load("read.npy") >= 128) == pytest.approx(0.5, abs=0.1)
    flipped = memrecode(*job, "--flip", 0.05, "--json").json
    assert flipped["mse"] == pytest.approx(flipped["predicted"]["mse"], rel=0.25)


@pytest.mark.slow
def test_memory_puts_a_mapped_word_into_each_lane(memrecode, schemes):
    save_design(replace(schemes["masks"], writes="mapped"), "design.json")
    np.save("data.npy", np.random.default_rng(0).integers(128, size=1000))
    job = ("design.json", "data.npy", "--virtual", "--check", "--eps", 0.1, "--row-bits", 24)
    found = memrecode("board", "memory", *job, "--json").json
    assert found["tester"]["label_bits"] == 3 * schemes["masks"].cells and found["changed_words"]


@pytest.mark.parametrize(
    ("design", "more", "reason"),
    [
        (row_of(code="bch"), (), "rows have up to 72 cells, and this design needs 78"),
        (Plain(word=WordFormat(8)), ("--row-bits", 80), "this design needs 80"),
        (row_of(code="secded"), ("--row-bits", 32), "is for rows of 64 bits"),
        (row_of(code="secded", spare_rows=2), (), "cannot assign spare rows"),
        (row_of(16), ("--board", "icebreaker"), "no room for a row's tester"),
    ],
)
def test_rows_that_the_tester_cannot_run(memrecode, design, more, reason):
    save_design(design, "design.json")
    ran = memrecode("board", "memory", "design.json", "data.npy", "--virtual", *more)
    assert ran.status == 2 and reason in ran.stderr


def test_the_receivers_tester_serves_blind_schemes_of_its_widths_only(memrecode, schemes, board):
    np.save("data.npy", [3, -4, 0, 1])
    job = ("design.json", "data.npy", "--port", board.port, "--check", "--eps", 0.3)
    save_design(Ecc(word=WordFormat(3), code="hamming", protected=1, in_word=True), "design.json")
    assert memrecode("board", "memory", *job, "--json").json["tester"]["code"] == "7,5"
    save_design(schemes["ranked"], "design.json")
    assert "flash BOARD --design FILE" in memrecode("board", "memory", *job).stderr
    save_design(schemes["mapped"], "design.json")
    assert "up to 16 cells, and this design needs 17" in memrecode("board", "memory", *job).stderr


def test_memory_takes_the_low_columns_of_a_wider_map(memrecode, parameters, board):
    save_design(parameters.buffer.design, "plain.json")
    np.save("data.npy", [0, 0])
    Path("map.csv").write_text("# depth=8 width=8\naddress,bit,stuck\n0,1,1\n1,7,1\n")
    arguments = ("plain.json", "data.npy", "--port", board.port, "--fault-map", "map.csv")
    assert "only the lowest" in memrecode("board", "memory", *arguments, "-o", "read.npy").stderr
    assert np.load("read.npy").tolist() == [2, 0]


def test_memory_reads_samples_at_the_designs_scale(memrecode, board):
    Path("data.csv").write_text("time,level\n0,0.5\n1,-0.25\n2,2.0\n")
    data = ("data.csv", "--column", "level")
    memrecode("optimize", *data, "--bits", 3, "--scale", 4, "--eps", 0.1, "-o", "design.json")
    ran = memrecode("board", "memory", "design.json", *data, "--port", board.port, "-o", "read.npy")
    assert np.load("read.npy").tolist() == [2, -1, 3]
    assert "33.3% of the data clipped" in ran.stderr


@pytest.mark.parametrize(
    ("group", "expected"),
    [("tensor", [3, -1, 1, 0, -3, 2, 1, 0]), ("channel", [3, -1, 3, 1, -3, 2, 3, -1])],
)
def test_memory_gives_each_tensor_its_own_scale(memrecode, parameters, board, group, expected):
    save_design(parameters.buffer.design, "plain.json")
    np.savez("net.npz", a=[[0.9, -0.3], [0.3, 0.1]], b=[[-90.0, 60.0], [30.0, -10.0]])
    data = ("net.npz", "--tensor", "*", "--scale-per", group)
    memrecode("board", "memory", "plain.json", *data, "--port", board.port, "-o", "read.npy")
    assert np.load("read.npy").tolist() == expected


def test_memory_keeps_a_pictures_shape_and_refuses_too_many_samples(memrecode, board, parameters):
    save_design(parameters.buffer.design, "plain.json")
    Path("a.pgm").write_bytes(b"P5 3 2 255 " + bytes([0, 1, 2, 3, 2, 1]))
    job = ("board", "memory", "plain.json", "--port", board.port, "-o", "read.npy")
    memrecode(*job, "a.pgm")
    assert np.load("read.npy").tolist() == [[0, 1, 2], [3, 2, 1]]
    np.save("long.npy", np.zeros((1 << 22) + 1, np.int8))
    assert "4,194,305 samples; a serial line is too slow" in memrecode(*job, "long.npy").stderr


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [("", "not 561,753; give --generators 7,5"), ("--code rep --bits 4", "tables for --bits 3")],
)
def test_a_board_for_other_options(memrecode, board, monkeypatch, arguments, remedy):
    monkeypatch.delattr("memrecode.commands.board.run_sweep")
    ran = memrecode("board", "run", "--port", board.port, *arguments.split())
    assert ran.status == 2 and remedy in ran.stderr


@pytest.mark.slow
def test_a_virtual_board_gets_the_widths_of_a_design_file(memrecode):
    llrs = ("--llr", "--snr", 3, "--delta", 1, "--bits", 4, "--label-bits", 5, "--eps", 0.1)
    memrecode("optimize", *llrs, "--effort", 0.1, "-o", "wide.json")
    sweep = (*SMALL, "--snr", 3, "--mapping", "wide.json", "--json")
    found = memrecode("board", "run", "--virtual", "--check", *sweep).json
    assert (found["tester"]["bits"], found["tester"]["label_bits"]) == (4, 5)
    assert found["checked_frames"] == 40 and found["points"][0]["corrupted_words"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run", "either --port"),
        ("run --virtual --port x", "either --port"),
        ("run --port absent --board ulx3s", "goes with --virtual"),
        ("run --port absent", "there is no port absent"),
        ("run --port absent --baud 0", "the baud rate must be"),
        ("run --virtual --frame-bits 5000", "from 30 to 2040"),
        ("run --virtual --board icebreaker --flip 0.1", "no room for --flip"),
        ("memory design.json --virtual", "name a file of samples after the design"),
        ("build ulx3s --row-bits 64", "--row-bits goes with --design"),
        ("build arty", "no board 'arty'; choose icebreaker"),
        ("build absent:Board", "cannot import absent"),
        ("build json:JSONDecoder", "no subclass of boards.Board"),
        ("build icebreaker --baud 4000000", "24 MHz clock cannot make 4,000,000 baud"),
        ("build ulx3s --baud 2500000", "FT231X, cannot make 2,500,000 baud; for --baud, these"),
        ("flash ulx3s --baud 6250000", "these work: 3000000, 2000000, 1500000, 1000000,"),
        ("flash ulx3s --flash-offset 0", "--flash-offset goes with --persist"),
        ("flash ulx3s --persist --flash-offset 0x208000", "must be a multiple of 0x10000"),
        ("flash ulx3s --persist --flash-offset -65536", "must be a whole number from 0"),
        ("flash ulx3s --persist --flash-offset 2M", "not an address such as 0x200000"),
        ("build icebreaker --clock 1000", "PLL cannot make"),
        ("build icebreaker --clock nan", "finite number"),
        ("build icebreaker --acs 5", "power of two"),
        ("build icebreaker --bits 9", "from 3 to 8"),
    ],
)
def test_bad_input(memrecode, arguments, message):
    ran = memrecode("board", *arguments.split())
    assert ran.status == 2 and message in ran.stderr and ran.stderr.count("\n") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("eps", "snr", "known"),
    [(0.1, 4, {"twos": 7.3e-3, "sign-magnitude": 4.9e-2, "msbe": 2.7e-3}), (0.01, 2, {})],
)
def test_the_papers_receiver(memrecode, eps, snr, known):
    """The known rates are from an independent simulation, good to 10%."""
    sweep = ("--eps", eps, "--snr", snr, "--mapping", "twos,sign-magnitude,msbe", "--json")
    found = memrecode("board", "run", "--virtual", "--check", "--frame-errors", 300, *sweep).json
    model = memrecode("ber", "--frame-errors", 5000, *sweep).json
    assert found["checked_frames"] == sum(point["frames"] for point in found["points"])
    for point, other in zip(found["points"], model["points"], strict=True):
        expected = known.get(point["mapping"], other["ber"])
        assert point["ber_low"] < 1.1 * expected and 0.9 * expected < point["ber_high"]
        assert point["ber_high"] < 1.6 * point["ber_low"]
