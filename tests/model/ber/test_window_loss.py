import pytest

from model.ber.window_loss import WindowLoss, window_loss
from model.faults.channels import CellFaults
from model.link import windowed
from model.link.chain import Link
from model.search.llr import paper_design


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
