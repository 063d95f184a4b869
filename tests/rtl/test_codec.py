import numpy as np
import pytest

from model.design.baselines import baseline_design
from model.design.layout import Layout
from model.ecc.secded import Secded
from model.errors import ToolError
from model.words import WordFormat
from rtl import codec
from rtl.codec import Codec, codec_figures
from rtl.verilog import verilog
from sim.runner import run_bench


def run_secded_bench(code, reads=400_000, hardware=None, simulator="verilator"):
    random, word = np.random.default_rng(0), code.word
    values = np.clip(random.normal(0, word.top_bit / 3, 200), word.minimum, word.maximum)
    rates = random.random((3, code.cells)) * [[0.08], [0.03], [0.01]]
    settings = {
        "bits": word.bits,
        "format": word.format,
        "protected": code.protected,
        "values": values.astype(int).tolist(),
        "faults": dict(zip(("stuck0", "stuck1", "flip"), rates.tolist(), strict=True)),
        "reads": reads,
    }
    text = verilog(Codec(hardware or code), "codec")
    return run_bench(text, "codec", "sim.benches.secded", settings=settings, simulator=simulator)


def test_simulated_error_is_the_predicted_one():
    assert run_secded_bench(Secded(WordFormat(8), 8)) > 4000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "reads"),
    [
        (Secded(WordFormat(8, "unsigned"), 4), 400_000),
        (Secded(WordFormat(16, "sign-magnitude"), 5), 150_000),
        (Secded(WordFormat(32), 32), 40_000),
    ],
    ids=["8 bits", "16 bits", "32 bits"],
)
def test_other_codes_under_icarus(code, reads):
    assert run_secded_bench(code, reads, simulator="icarus") > 1000


@pytest.mark.slow
def test_bench_notices_another_code():
    with pytest.raises(ToolError, match="the cells of"):
        run_secded_bench(Secded(WordFormat(8), 4), 100, Secded(WordFormat(8), 3), "icarus")


@pytest.mark.slow
def test_figures_are_measured_once(tmp_path, monkeypatch):
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path))
    layout = Layout.of(WordFormat(4, "unsigned"))
    plain, gray = (codec_figures(baseline_design(name, layout)) for name in ("plain", "gray"))
    assert (plain.cells, plain.logic_depth) == (0, 0)
    assert gray.cells >= 6  # three XOR gates each way

    with monkeypatch.context() as patch:
        patch.delattr(codec, "cell_figures")
        assert codec_figures(baseline_design("gray", layout)) == gray
    for entry in tmp_path.rglob("*.json"):
        entry.write_text("{")
    assert codec_figures(baseline_design("gray", layout)) == gray
