import json
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from memrecode import UMTS_HALF_RATE, CellFaults, ChannelFaults, FaultMap, InputError, ToolError
from memrecode.model.receiver.ber.engine import ModelEngine
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.ber.sweep import Sweep, sweep
from memrecode.model.receiver.link.chain import Link

LINK = Link(faults=CellFaults.stuck_at(0.1))
LIMITS = {"frame_errors": 60, "max_bits": 2_000_000}


@dataclass
class Watched:
    """The model's engine, which keeps a list of its batches and can fail after some."""

    fail_after: float = math.inf
    failure: type = KeyboardInterrupt
    identity: str = ModelEngine.identity
    batch_bits: tuple = ModelEngine.batch_bits

    def __post_init__(self):
        self.batches = []

    def count(self, batch):
        if len(self.batches) >= self.fail_after:
            raise self.failure
        self.batches.append(batch)
        return replace(ModelEngine().count(batch), corrupted_words=batch.frames)


@pytest.fixture
def points(point):
    return [point(4), point(5), point(12), point(5, "sign-magnitude")]


def records(measurements):
    return [measurement.record() for measurement in measurements]


@pytest.mark.parametrize(
    ("eps", "snr_db", "mapping", "quantizer", "ber"),
    [
        (0, 2.5, "twos", {"bits": 8, "delta": 8}, 4.2e-4),
        (0, 3.0, "twos", {"bits": 8, "delta": 8}, 7.1e-5),
        (0.1, 4, "twos", {}, 7.3e-3),
        (0.1, 5, "twos", {}, 6.0e-4),
        (0.1, 4, "sign-magnitude", {}, 4.9e-2),
        (0.1, 5, "sign-magnitude", {}, 1.7e-2),
    ],
)
def test_meets_an_independent_simulation(eps, snr_db, mapping, quantizer, ber, point):
    link = Link(faults=CellFaults.stuck_at(eps))
    [measured] = sweep(link, [point(snr_db, mapping, **quantizer)], frame_errors=300)
    assert measured.ber == pytest.approx(ber, rel=0.2)


def test_stops_on_frame_errors_or_bits(points):
    *_, clean, noisy = sweep(LINK, points, **LIMITS)
    assert noisy.frame_errors >= 60 and noisy.frames <= 256
    assert (clean.frames, clean.bit_errors) == (math.ceil(2_000_000 / 504), 0)
    assert clean.interval == (0, pytest.approx(3 / clean.frames, rel=0.01))


def test_totals_do_not_depend_on_the_number_of_jobs(points):
    one, two, many = (records(sweep(LINK, points, jobs=jobs, **LIMITS)) for jobs in (1, 2, 7))
    assert one == two == many
    assert one != records(sweep(LINK, points, seed=1, **LIMITS))


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("failure", [KeyboardInterrupt, ToolError])
def test_an_interrupted_sweep_resumes_to_the_same_totals(jobs, failure, points, tmp_path):
    whole = Watched()
    expected = records(Sweep(LINK, engine=whole, jobs=1, **LIMITS).run(points))
    seen = []
    with pytest.raises(failure):
        plan = Sweep(LINK, engine=Watched(12, failure), jobs=jobs, folder=tmp_path, **LIMITS)
        plan.run(points, watch=lambda measurements, shares: seen.append(measurements))
    kept = sum(measurement.frames for measurement in seen[-1])
    rest = Watched()
    assert records(replace(plan, engine=rest, jobs=1).run(points)) == expected
    assert kept > 0
    assert kept + sum(b.frames for b in rest.batches) == sum(b.frames for b in whole.batches)
    assert all(record["corrupted_words"] == record["frames"] for record in expected)


def test_higher_limits_and_more_points_extend_a_sweep(points, tmp_path):
    sweep(LINK, points[:2], folder=tmp_path, frame_errors=20, max_bits=100_000)
    sweep(LINK, points[2:], folder=tmp_path, frame_errors=20, max_bits=100_000)
    assert len(json.loads((tmp_path / "sweep.json").read_text())["points"]) == 4
    extended = sweep(LINK, points, folder=tmp_path, **LIMITS)
    assert records(extended) == records(sweep(LINK, points, **LIMITS))


@pytest.mark.parametrize(
    ("setting", "change"),
    [
        ("seed", {"seed": 1}),
        ("engine", {"engine": Watched(identity="board")}),
        ("faults", {"link": Link(faults=CellFaults.stuck_at(0.2))}),
        ("frame_bits", {"link": replace(LINK, frame_bits=100)}),
        ("code", {"link": replace(LINK, code="rep")}),
        ("delta", {"delta": 0.5}),
        ("bits", {"bits": 4}),
        ("decode", {"paper_readback": False}),
    ],
)
def test_other_settings_never_mix_into_stored_counts(setting, change, point, tmp_path):
    def run(link=LINK, seed=0, engine=None, **design):
        plan = Sweep(
            link, seed=seed, engine=engine or ModelEngine(), folder=tmp_path, max_bits=1000
        )
        plan.run([point(4, **design)])

    run()
    before = (tmp_path / "sweep.json").read_bytes()
    with pytest.raises(InputError, match=f"another setting of {setting}.*another folder"):
        run(**change)
    assert (tmp_path / "sweep.json").read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "not a usable sweep file"),
        (lambda text: "[]", "not a usable sweep file"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "has version 3"),
        (lambda text: text.replace('"frames": 64', '"frames": 1'), "contradict"),
        (lambda text: text.replace('"encode": [0', '"encode": [8'), "usable.*from 0 to 7"),
        (lambda text: text.replace('"decode": [0, ', '"decode": ['), "not a usable sweep file"),
    ],
)
def test_a_damaged_sweep_file_is_refused_and_left(damage, message, point, tmp_path):
    sweep(LINK, [point(0)], folder=tmp_path, frame_errors=1)
    path = tmp_path / "sweep.json"
    path.write_text(damaged := damage(path.read_text()))
    with pytest.raises(InputError, match=message):
        sweep(LINK, [point(0)], folder=tmp_path)
    assert path.read_text() == damaged


def test_a_channel_is_the_same_but_for_its_last_digits(point, tmp_path):
    def run(change):
        crossover = LINK.faults.matrix(3) * (1 + change * np.eye(8))
        return sweep(Link(faults=ChannelFaults(crossover)), [point(0)], folder=tmp_path)

    assert run(0)[0].bit_errors == run(1e-15)[0].bit_errors
    with pytest.raises(InputError, match="another setting of faults"):
        run(1e-5)


def test_two_sweeps_cannot_share_a_folder(point, tmp_path):
    def start_another(stage, share):
        sweep(LINK, [point(1)], folder=tmp_path)

    with pytest.raises(InputError, match="another sweep is running"):
        sweep(LINK, [point(0)], folder=tmp_path, progress=start_another)


@pytest.mark.parametrize("code", [UMTS_HALF_RATE, "rep", "none"], ids=str)
@pytest.mark.parametrize("eps", [0, 1])
def test_extreme_snrs_and_fault_rates_give_sound_numbers(code, eps, point):
    link = Link(code=code, faults=CellFaults.stuck_at(eps))
    low, high = records(sweep(link, [point(-30), point(400)], max_bits=200_000))
    assert low["ber"] == pytest.approx(0.5, abs=0.02)
    # A fresh copy of −3 cancels, and so loses to, the +3 that one dead word in 8 reads.
    dead = 1 / 16 if code == "rep" else 0.5
    assert high["ber"] == (pytest.approx(dead, abs=0.02) if eps else 0)
    for record in (low, high):
        assert 0 <= record["ber_low"] <= record["ber"] < record["ber_high"] <= 1
        assert all(math.isfinite(value) for value in list(record.values())[1:])


def test_bad_sweeps_are_refused(point):
    with pytest.raises(InputError, match="twos at 0 dB is asked for twice"):
        sweep(LINK, [point(0), point(-0.0)])
    with pytest.raises(InputError, match="not a design for LLRs"):
        Point("pixels", 4, replace(point(4).design, llr=None))
    with pytest.raises(InputError, match="words of 8 cells, but an LLR is stored in 3"):
        sweep(Link(faults=FaultMap(depth=1024, width=8, cells=[])), [point(4)])
    with pytest.raises(InputError, match="needs 1024 words of memory"):
        Link(faults=FaultMap(depth=1000, width=3, cells=[]))
    with pytest.raises(InputError, match=r"design must be a Scheme.*not 'twos'"):
        Point("twos", 4, "twos")
    with pytest.raises(InputError, match="link must be a Link"):
        sweep(LINK.faults, [point(4)])
    with pytest.raises(InputError, match="must be a list of Points, not a Point"):
        sweep(LINK, point(4))
    with pytest.raises(InputError, match=r"a point must be like Point.*not a Design"):
        sweep(LINK, [point(4).design])
    with pytest.raises(InputError, match="jobs or a scheduler"):
        sweep(LINK, [point(4)], jobs=2, scheduler="tcp://127.0.0.1:1")
