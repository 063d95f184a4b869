"""The decoder's Verilog under its cocotb bench and in the compiled loop, sound and with faults."""

import re

import numpy as np
import pytest
from amaranth import Mux

from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.design_file import design_text
from memrecode.model.families.tables.design import Design
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode
from memrecode.model.receiver.link.windowed import traceback_depth
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.model.support.errors import ToolError
from memrecode.rtl.export.blocks import llr_blocks
from memrecode.rtl.export.options import DESIGN_FILE, OPTIONS_FILE, BuildOptions, options_text
from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.tools.verilog import verilog
from memrecode.rtl.viterbi import ViterbiDecoder, folded, geometry, parallel
from memrecode.rtl.viterbi.acs import CompareSelect
from memrecode.sim.benches.viterbi_cases import noisy_frames
from memrecode.sim.runner import run_bench
from reference.long_run import long_run

K3, K5, K7 = map(ConvolutionalCode.from_octal, ["7,5", "25,33,37", "171,133"])
slow = pytest.mark.slow


def decoder_verilog(code, llr_bits=3, acs=None):
    return verilog(AxiStream(ViterbiDecoder(code, llr_bits=llr_bits, acs=acs)), "decoder")


def bench(text, simulator, code, llr_bits=3, acs=None):
    plain = range(1 << llr_bits)
    layout = Layout(WordFormat(llr_bits, "twos"), llr_bits, llr_bits)
    files = {
        DESIGN_FILE: design_text(Design(layout=layout, encode=plain, decode=plain)),
        OPTIONS_FILE: options_text(BuildOptions(code=code, acs=acs)),
    }
    return run_bench(
        text, "decoder", "memrecode.sim.benches.viterbi", simulator=simulator, files=files
    )


def noisy_batches(code, llr_bits, shapes):
    random = np.random.default_rng(0)
    return [noisy_frames(code, llr_bits, shape, random) for shape in shapes]


@pytest.mark.parametrize(
    ("simulator", "code", "llr_bits", "acs"),
    [
        ("verilator", UMTS_HALF_RATE, 3, 256),
        ("verilator", K5, 8, 8),
        pytest.param("icarus", K5, 3, 16, marks=slow),
        pytest.param("icarus", K5, 4, 8, marks=slow),
    ],
    ids=str,
)
def test_the_bench_passes(simulator, code, llr_bits, acs):
    text = decoder_verilog(code, llr_bits, acs)
    assert bench(text, simulator, code, llr_bits, acs) > 10_000
    # Quartus infers no block RAM from a write to part of a word.
    assert not re.search(r"\]\[\d+:\d+\] <=", text)


@slow
def test_ten_million_noisy_bits():
    batches = noisy_batches(UMTS_HALF_RATE, 3, [(2000, 504)] * 8 + [(400, 5000), (1000, 1)])
    text = decoder_verilog(UMTS_HALF_RATE)
    steady = long_run(text, "decoder", UMTS_HALF_RATE, batches, pauses=False)
    assert steady.bits > 10_000_000
    assert steady.clocks_per_step == 1
    assert long_run(text, "decoder", UMTS_HALF_RATE, batches[-2:], pauses=True).clocks_per_step > 1


@slow
@pytest.mark.parametrize(
    ("code", "llr_bits", "acs"),
    [(UMTS_HALF_RATE, 3, 4), (UMTS_HALF_RATE, 3, 16), (UMTS_THIRD_RATE, 6, 64), (K7, 5, 64)],
    ids=str,
)
def test_other_decoders_give_the_reference_models_bits(code, llr_bits, acs):
    depth = traceback_depth(code)
    shapes = [(20, 504), (2, 5000), *[(1, 3 * depth + 1), (40, 1), (3, 2 * depth)] * 10]
    batches, text = noisy_batches(code, llr_bits, shapes), decoder_verilog(code, llr_bits, acs)
    steady = long_run(text, "decoder", code, batches, pauses=False)
    assert steady.clocks_per_step == code.states // acs
    paused = long_run(text, "decoder", code, batches, pauses=True)
    assert paused.clocks_per_step > steady.clocks_per_step


NOISE = "{64{$random}}"


def replaced(pattern, replacement, text):
    text, count = re.subn(pattern, replacement, text, flags=re.M)
    assert count, pattern
    return text


def with_noise_at_power_up(text):
    """In the registers, the RAMs and the queue of traceback jobs, whose array is `storage`."""
    for start in (r"reg .*", r"contents\[row\]", r"storage\[\d+\]"):
        text = replaced(rf"^( +{start} = )(0|\d+'h\w+);", rf"\1{NOISE};", text)
    return text


def with_noise_where_ports_meet(text):
    [write] = re.findall(r"if \((.*)\)\n +storage\[(.*?)\] <=", text)
    for array, (enable, row) in {"contents": ("wr_en", "wr_addr"), "storage": write}.items():
        meet = rf"{enable} && {row} == \1"
        text = replaced(rf"= {array}\[(.*)\];", rf"= {meet} ? {NOISE} : {array}[\1];", text)
    return text


@slow
@pytest.mark.parametrize("acs", [16, 4])
def test_an_asics_registers_and_memories_will_do(acs):
    text = with_noise_where_ports_meet(with_noise_at_power_up(decoder_verilog(K5, acs=acs)))
    assert bench(text, "icarus", K5, acs=acs) > 10_000


def wrong_tap(patch):
    return ConvolutionalCode((0o25, 0o33, 0o35))


def flipped_tie_rule(patch):
    class OddWinsTies(CompareSelect):
        def __init__(self, even, odd, opening):
            super().__init__(odd, even, opening)
            self.decision = ~self.decision
            self.survivor = Mux(self.decision & ~opening, odd, even)

    patch.setattr(parallel, "CompareSelect", OddWinsTies)
    patch.setattr(folded, "CompareSelect", OddWinsTies)


def narrow_metric(patch):
    bits = geometry.Geometry(K5, 3, 4).metric_bits
    patch.setattr(geometry.Geometry, "metric_bits", bits - 1)


def short_traceback(patch):
    patch.setattr(geometry, "traceback_depth", lambda code: traceback_depth(code) - 1)


@slow
@pytest.mark.parametrize("acs", [16, 8])
@pytest.mark.parametrize("plant", [wrong_tap, flipped_tie_rule, narrow_metric, short_traceback])
def test_a_planted_fault_fails_the_bench(plant, acs):
    with pytest.MonkeyPatch.context() as patch:
        text = decoder_verilog(plant(patch) or K5, acs=acs)
    with pytest.raises(ToolError, match=r"failed in full_rate: output frame \d+, beat \d+"):
        bench(text, "icarus", K5, acs=acs)


@slow
def test_the_compiled_loop_notices_wrong_bits_and_lost_bits():
    text, other = decoder_verilog(K3), ConvolutionalCode((0o5, 0o7))
    with pytest.raises(ToolError, match=r"differs from the model in \d+ bits"):
        long_run(text, "decoder", other, noisy_batches(other, 3, [(5, 50)]), pauses=False)
    with pytest.raises(ToolError, match="gave 1 bits, but the model gives 0"):
        long_run(
            text, "decoder", ConvolutionalCode((0o15, 0o17)), [np.ones((1, 6), int)], pauses=False
        )


@slow
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("7,5 invert=5 termination=truncated puncture=1110", {"cost_registers": False}),
        ("7,7,5 invert=7 termination=tail-biting", {"llr_depth": 64}),
    ],
)
def test_the_bench_passes_for_other_formats(text, options):
    built = BuildOptions(code=ConvolutionalCode.from_octal(text), mismatch_counter=True, **options)
    source = verilog(llr_blocks(paper_design(), built)["viterbi"](), "decoder")
    files = {DESIGN_FILE: design_text(paper_design()), OPTIONS_FILE: options_text(built)}
    given = {"simulator": "icarus", "files": files, "settings": {"long_frame_bits": 100}}
    assert run_bench(source, "decoder", "memrecode.sim.benches.viterbi", **given) > 2000
