import numpy as np
import pytest
import soundfile
from PIL import Image

from memrecode.rtl.export.blocks import blocks


@pytest.fixture
def run(memrecode):
    """A brief `memrecode run` into the folder `out`."""
    return lambda *arguments: memrecode(
        "run", "--no-synthesis", "--effort", 0.02, "-o", "out", *arguments
    )


@pytest.fixture
def unverified(monkeypatch):
    """Saves the simulator's time in tests that are about the report."""
    monkeypatch.setattr("memrecode.commands.delivery.verify", lambda folder, **_: {"encode": 16})


@pytest.fixture(autouse=True)
def data(memrecode):
    random = np.random.default_rng(0)
    np.save("samples.npy", random.binomial(6, 0.5, size=500).astype(np.int8) - 3)
    Image.fromarray(random.binomial(255, 0.5, (48, 64, 3)).astype(np.uint8)).save("picture.png")
    tone = 20 * np.sin(np.arange(4000) / 5)
    soundfile.write("sound.wav", np.column_stack([tone, -tone]).astype(np.int16), 8000)


@pytest.fixture
def undrawn(unverified, monkeypatch):
    """Also saves the time of the charts and of the Verilog's text."""
    monkeypatch.setattr("memrecode.report.charts._svg", lambda axes: b"")
    monkeypatch.setattr("memrecode.rtl.export.folder.description", lambda *_: "")
    monkeypatch.setattr(
        "memrecode.rtl.export.folder.blocks", lambda *given: dict.fromkeys(blocks(*given), object)
    )
    monkeypatch.setattr(
        "memrecode.rtl.export.folder.verilog_modules",
        lambda modules, *_, **__: dict.fromkeys(modules, ""),
    )
