import pytest

from memrecode import Layout, LlrChannel, Quantizer, baseline_design
from memrecode.model.receiver.ber.point import Point


@pytest.fixture(scope="session")
def point():
    """Makes a point for a conventional format, with the paper's read-back rule."""

    def make(snr_db, mapping="twos", *, bits=3, delta=0.6, paper_readback=True):
        channel = LlrChannel(snr_db, Quantizer(bits=bits, delta=delta))
        layout = Layout.of(channel.quantizer.word)
        design = baseline_design(mapping, layout, llr=channel, paper_readback=paper_readback)
        return Point(mapping, snr_db, design)

    return make
