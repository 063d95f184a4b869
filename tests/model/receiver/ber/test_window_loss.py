import pytest

from memrecode import standard_code
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link import windowed
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.mappings.named import paper_design
from reference.window_loss import WindowLoss, window_loss


def loss(eps, snr_db):
    return window_loss(Link(faults=CellFaults.stuck_at(eps)), paper_design(), snr_db, bits=10**6)


@pytest.mark.parametrize(("eps", "snr_db"), [(0, 2), (0.1, 4)])
def test_the_window_loses_less_than_a_twentieth_of_a_decibel(eps, snr_db):
    measured = loss(eps, snr_db)
    assert measured.likeliest > 2000
    assert measured.decibels < 0.05


def test_half_the_depth_would_lose_more(monkeypatch):
    monkeypatch.setattr(windowed, "traceback_depth", lambda code: 40)
    assert loss(0.1, 4).decibels > 0.05


def test_the_loss_is_read_off_the_curves_slope():
    assert WindowLoss(windowed=200, likeliest=100, noisier=400).decibels == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("code", "frame_bits", "snr_db"),
    [(standard_code("dvb-s", "7/8"), 3500, 7), (standard_code("lte"), 40, 0)],
    ids=str,
)
def test_other_formats_lose_less_than_a_tenth_of_a_decibel(code, frame_bits, snr_db):
    link = Link(code=code, frame_bits=frame_bits)
    measured = window_loss(link, paper_design(), snr_db, bits=500_000)
    assert measured.likeliest > 1000
    assert measured.decibels < 0.1


def test_a_punctured_code_would_lose_more_at_the_unpunctured_depth(monkeypatch):
    monkeypatch.setattr(windowed, "traceback_depth", lambda code: 60)
    link = Link(code=standard_code("dvb-s", "7/8"), frame_bits=3500)
    assert window_loss(link, paper_design(), 7.5, bits=500_000).decibels > 0.1
