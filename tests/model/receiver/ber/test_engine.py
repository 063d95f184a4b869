from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from memrecode import (
    UMTS_HALF_RATE,
    UMTS_THIRD_RATE,
    CellFaults,
    ChannelFaults,
    ConvolutionalCode,
    Design,
    FaultMap,
    Layout,
    standard_code,
)
from memrecode.model.receiver.ber.engine import Batch, ModelEngine
from memrecode.model.receiver.ber.measurement import predict
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.link.decoder import instruction_sets
from reference.literal import literal_errors
from reference.sampling import reference_errors, splitmix64


def random_map(depth, width, count):
    rng = np.random.default_rng(depth)
    address, bit = np.divmod(rng.choice(depth * width, count, replace=False), width)
    cells = np.stack([address, bit, rng.random(count) < 0.8], axis=1)
    return FaultMap(depth=depth, width=width, cells=cells)


CODES = [UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode.from_octal("13,6"), "rep", "none"]
FAULTS = {
    "stuck": CellFaults.stuck_at(0.1),
    "uneven": CellFaults(stuck0=(0.2, 0, 0.02), stuck1=(0, 0.1, 0.15), flip=0.02),
    "matrix": ChannelFaults(0.8 * np.eye(8) + 0.2 * np.roll(np.eye(8), 3, axis=1)),
    "map": random_map(700, 3, 300),
}


def batch_of(link, point, frames, first_frame=0):
    return Batch(link=link, point=point, seed=1, first_frame=first_frame, frames=frames)


def assert_kernels_match_reference(batch):
    expected = reference_errors(batch)
    assert expected.any()
    for kernel in instruction_sets():
        assert ModelEngine(kernel).errors_per_frame(batch).tolist() == expected.tolist(), kernel


def test_the_generator_is_splitmix64():
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert splitmix64(0, np.arange(1, 4, dtype=np.uint64)).tolist() == published


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("faults", FAULTS)
def test_kernels_match_the_reference(code, faults, point):
    link = Link(code=code, faults=FAULTS[faults], frame_bits=67)
    assert_kernels_match_reference(batch_of(link, point(-1, "gray"), 70, first_frame=2**40))


@pytest.mark.parametrize("frame_bits", [1, 7, 9, 503, 504, 8200])
def test_kernels_match_the_reference_at_any_length_with_8_bits(frame_bits, point):
    link = Link(faults=CellFaults.stuck_at(0.2), frame_bits=frame_bits)
    full_range = point(-3, bits=8, delta=40, paper_readback=False)
    assert_kernels_match_reference(batch_of(link, full_range, 2 + 500 // frame_bits))


@pytest.mark.parametrize("code", [UMTS_HALF_RATE, "rep", "none"], ids=str)
@pytest.mark.parametrize("faults", FAULTS)
def test_the_fast_chain_agrees_with_the_literal_one(code, faults, point):
    link = Link(code=code, faults=FAULTS[faults], frame_bits=100)
    at = point(3, "sign-magnitude")
    fast = ModelEngine().errors_per_frame(batch_of(link, at, 20_000))
    literal = literal_errors(link, at.design, at.channel, 3000, np.random.default_rng(1))
    assert np.count_nonzero(literal) > 300
    assert stats.ttest_ind(fast, literal).pvalue > 0.002
    assert stats.mannwhitneyu(fast, literal).pvalue > 0.002


def test_stuck_cells_lie_where_the_interleaver_puts_them(point):
    # Sign bits stuck at 1 in every 17th word to arrive: one row of the interleaver, so a burst.
    frame_bits, spread = 247, np.arange(30)
    rates = []
    for addresses in (17 * spread + 8, spread):
        cells = [(address, 2, 1) for address in addresses]
        link = Link(faults=FaultMap(depth=510, width=3, cells=cells), frame_bits=frame_bits)
        at = point(20)
        fast = ModelEngine().errors_per_frame(batch_of(link, at, 2000))
        literal = literal_errors(link, at.design, at.channel, 1000, np.random.default_rng(2))
        assert fast.mean() == pytest.approx(literal.mean(), rel=0.2)
        rates.append(fast.mean())
    assert rates[0] > 0.1 and rates[1] == 0


@pytest.mark.parametrize("code", ["rep", "none"])
def test_uncoded_rates_match_theory_with_redundant_cells_and_lossy_tables(code, point):
    twos = point(4).design
    decode = np.random.default_rng(3).integers(0, 8, 16)
    encode = [0, 3, 5, 5, 9, 10, 12, 15]
    decode[encode] = [0, 1, 3, 3, 4, 4, 6, 7]
    layout = Layout(twos.layout.word, 3, 4)
    at = Point("odd", 4, Design(layout=layout, encode=encode, decode=decode, llr=twos.llr))
    link = Link(code=code, faults=CellFaults(stuck0=0.1, stuck1=0.02))
    rate = ModelEngine().count(batch_of(link, at, 20_000)).bit_errors / (20_000 * 504)
    assert rate == pytest.approx(predict(link, at)["exact_ber"], rel=0.01)


def test_other_seeds_and_frames_are_other_draws(point):
    batch = batch_of(Link(), point(0), 64)
    errors = ModelEngine().errors_per_frame
    assert errors(replace(batch, first_frame=5, frames=59)).tolist() == errors(batch)[5:].tolist()
    assert errors(replace(batch, seed=2)).tolist() != errors(batch).tolist()


FORMATS = [
    standard_code("lte"),
    standard_code("ccsds"),
    standard_code("dvb-s", "7/8"),
    ConvolutionalCode.from_octal("7,5 invert=7 termination=tail-biting puncture=1110"),
    ConvolutionalCode.from_octal("25,33,37 puncture=110011"),
]


@pytest.mark.parametrize("code", FORMATS, ids=str)
@pytest.mark.parametrize("faults", ["uneven", "map"])
def test_every_frame_format_matches_the_reference_and_the_literal_chain(code, faults, point):
    link, at = Link(code=code, faults=FAULTS[faults], frame_bits=38), point(1, "gray")
    assert_kernels_match_reference(batch_of(link, at, 70))
    fast = ModelEngine().errors_per_frame(batch_of(link, at, 4000))
    literal = literal_errors(link, at.design, at.channel, 2000, np.random.default_rng(1))
    assert stats.ttest_ind(fast, literal).pvalue > 0.002
