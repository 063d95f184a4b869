"""Small decoders in Amaranth's own simulator, which needs no build."""

import gc

import numpy as np
import pytest
from amaranth.sim import Simulator

from memrecode.model.receiver.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode
from memrecode.model.receiver.link.windowed import (
    count_mismatches,
    traceback_depth,
    windowed_decode,
)
from memrecode.model.support.errors import InputError
from memrecode.rtl.synth.fpga import fpga_figures
from memrecode.rtl.tools.verilog import verilog
from memrecode.rtl.viterbi import ViterbiDecoder
from memrecode.rtl.viterbi.geometry import Geometry
from memrecode.rtl.viterbi.parallel import ParallelMetrics, branch_weights

SMALL = [
    ("7,5", 3, 4),
    ("7,7,5", 8, 4),
    ("7,2", 2, 4),
    ("15,17", 4, 8),
    ("15,17", 3, 4),
    ("13,15,6", 5, 4),
    ("23,35", 3, 4),
    ("53,75", 3, 4),
]


def simulate(decoder, frames, *, ready=lambda clock: True, finally_read=None):
    """The output frames, the clock of each step, and the clock of each frame's last bit.

    The list `finally_read` gets the mismatch counter's outputs.
    """
    steps = [
        {"data": llrs, "last": index == len(frame)}
        for frame in frames
        for index, llrs in enumerate(frame.tolist(), 1)
    ]
    outputs, sent, ended = [[]], [], []

    async def bench(context):
        clock = quiet = 0
        while quiet <= decoder.latency:
            context.set(decoder.i.valid, len(sent) < len(steps))
            context.set(decoder.i.payload, steps[len(sent) % len(steps)])
            context.set(decoder.o.ready, ready(clock))
            *_, taken, given, beat = await context.tick().sample(
                decoder.i.valid & decoder.i.ready, decoder.o.valid, decoder.o.payload
            )
            if taken:
                sent.append(clock)
            if given and ready(clock):
                outputs[-1].append(beat.data)
                if beat.last:
                    outputs.append([])
                    ended.append(clock)
            clock, quiet = clock + 1, 0 if taken or given else quiet + 1
        if finally_read is not None:
            finally_read.extend(map(context.get, (decoder.compared, decoder.mismatches)))

    simulator = Simulator(decoder)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert outputs.pop() == []
    return outputs, sent, ended


def noise_frames(code, llr_bits, lengths):
    random, limit = np.random.default_rng(0), 1 << llr_bits - 1
    return [random.integers(-limit, limit, (n + code.tail_bits, code.outputs)) for n in lengths]


def reference(code, frames):
    return [bits for frame in frames if (bits := windowed_decode(code, frame.ravel()).tolist())]


@pytest.mark.parametrize(("generators", "llr_bits", "acs"), SMALL)
def test_mixed_frames_match_the_reference_model_at_the_full_rate(generators, llr_bits, acs):
    code = ConvolutionalCode.from_octal(generators)
    decoder, depth = ViterbiDecoder(code, llr_bits=llr_bits, acs=acs), traceback_depth(code)
    lengths = np.array([3 * depth + 1, *[1] * 16, 2 * depth, 2, 2 * depth - 1, 2 * depth + 1, 1])
    frames = noise_frames(code, llr_bits, lengths)
    outputs, sent, ended = simulate(decoder, frames)
    assert outputs == reference(code, frames)
    assert set(np.diff(sent)) == {code.states // acs}
    last_steps = np.array(sent)[np.cumsum(lengths + code.tail_bits) - 1]
    assert decoder.latency * 0.8 < max(ended - last_steps) <= decoder.latency


@pytest.mark.parametrize(("generators", "acs"), [("7,5", 4), ("15,17", 4)])
def test_long_stalls_lose_nothing(generators, acs):
    code = ConvolutionalCode.from_octal(generators)
    decoder, depth = ViterbiDecoder(code, acs=acs), traceback_depth(code)
    frames = noise_frames(code, 3, [7 * depth, 0, -1, *[1] * 4 * depth, 3])
    period = 5 * depth * decoder.clocks_per_step
    outputs, sent, _ = simulate(decoder, frames, ready=lambda clock: clock % period > period - 20)
    assert outputs == reference(code, frames)
    assert max(np.diff(sent)) > depth


@pytest.mark.parametrize(
    ("code", "llr_bits", "width"),
    [(UMTS_HALF_RATE, 3, 7), (UMTS_HALF_RATE, 8, 12), (UMTS_THIRD_RATE, 3, 8)],
)
def test_metric_width_follows_the_code(code, llr_bits, width):
    assert Geometry(code, llr_bits, 4).metric_bits == width


def test_a_butterfly_needs_two_and_a_half_adders():
    assert branch_weights(UMTS_HALF_RATE).any(axis=1).sum() == 128 * 2.5


@pytest.mark.slow
def test_synthesis_leaves_each_adder_its_own_gain():
    code = ConvolutionalCode.from_octal("171,133")
    geometry = Geometry(code, 3, code.states)
    figures = fpga_figures(verilog(ParallelMetrics(geometry), "top"), "top", "ecp5", route=False)
    metrics_and_decisions = code.states * (geometry.metric_bits + 1)
    adders = branch_weights(code).any(axis=1).sum()
    assert figures.ffs > metrics_and_decisions + adders * geometry.llr_bits


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"acs": 2}, "acs must be a whole number from 4 to 256, not 2"),
        ({"acs": 512}, "acs must be a whole number from 4 to 256, not 512"),
        ({"acs": 24}, "acs must be a power of two from 4 to 256, not 24"),
        ({"llr_bits": 9}, "llr_bits must be a whole number from 2 to 8, not 9"),
        ({"code": "561,753"}, "code must be a ConvolutionalCode, such as .*, not '561,753'"),
    ],
)
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_bad_parameters_are_named(options, message):
    with pytest.raises(InputError, match=message):
        ViterbiDecoder(**options)
    gc.collect()  # so that Amaranth's warning of an unused component comes now


def test_numpy_integers_serve_as_parameters():
    code = ConvolutionalCode.from_octal("15,17")
    decoder = ViterbiDecoder(code, llr_bits=np.int64(3), acs=np.uint8(4))
    frames = noise_frames(code, 3, [9])
    assert simulate(decoder, frames)[0] == reference(code, frames)


FORMATS = [
    ("7,5 invert=7 termination=truncated", {}),
    ("7,5 invert=5 puncture=1110", {"cost_registers": False}),
    ("7,7,5 invert=5 termination=tail-biting", {"depth": 64}),
    ("15,17 invert=15 termination=truncated", {"acs": 4}),
]


@pytest.mark.parametrize(("text", "options"), FORMATS)
def test_other_formats_match_the_model_and_count_its_mismatches_under_long_stalls(text, options):
    code = ConvolutionalCode.from_octal(text)
    decoder, counts = ViterbiDecoder(code, mismatch_counter=True, **options), []
    frames = noise_frames(code, 3, [64, 64, 1, 2, 3, 63, 1, 20])
    outputs, sent, _ = simulate(
        decoder, frames, ready=lambda clock: clock % 500 > 350, finally_read=counts
    )
    assert outputs == reference(code, frames)
    assert max(np.diff(sent)) > 50
    assert counts == np.sum([count_mismatches(code, f.ravel()) for f in frames], axis=0).tolist()
