# amaranth: UnusedElaboratable=no
"""The LLR blocks in other forms than the default build's."""

import gc
import random
import re
from dataclasses import replace

import pytest

from memrecode import Combiner, Deinterleaver, Depuncturer, LlrQuantizer, Receiver
from memrecode.model.costs.layout import Layout
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.mappings.named import PAPER_CHANNEL, mapping_design, paper_design
from memrecode.model.support.errors import InputError, ToolError
from memrecode.rtl.llr import deinterleaver
from memrecode.rtl.llr.combiner import CombinerControl
from memrecode.rtl.llr.deinterleaver import DeinterleaverControl
from memrecode.rtl.llr.memory import LlrMemory, WithMemory
from memrecode.rtl.llr.receiver import ReceiverControl

HALF_RATE = ConvolutionalCode((0o7, 0o5))
THIRD_RATE = ConvolutionalCode((0o25, 0o33, 0o37))


def gray_design(bits, label_bits=None, **quantizer):
    channel = LlrChannel(5, Quantizer(bits=bits, **quantizer))
    return baseline_design("gray", Layout.of(channel.quantizer.word, bits, label_bits), llr=channel)


def test_the_receiver_with_the_best_design(bench):
    design = mapping_design("best", PAPER_CHANNEL, CellFaults.stuck_at(0.1))
    assert not design.lossless
    assert design.llr.quantizer.delta != PAPER_CHANNEL.quantizer.delta
    block = WithMemory(ReceiverControl(LlrBuffer(design, 8192, 2), HALF_RATE))
    assert bench("receiver", block, design, code=HALF_RATE) > 25_000


def test_a_folded_receiver_of_one_lane_with_redundant_cells_and_loaded_tables(bench):
    buffer = LlrBuffer(gray_design(3, label_bits=4), 512)
    block = WithMemory(
        ReceiverControl(buffer, THIRD_RATE, acs=8), LlrMemory(buffer, loadable_tables=True)
    )
    assert bench("receiver", block, buffer.design, code=THIRD_RATE, acs=8, llr_depth=512) > 2000


def test_the_deinterleaver_of_three_lanes_in_a_ring_that_fills(bench):
    buffer = LlrBuffer(gray_design(2, label_bits=3), 256, 3)
    block = WithMemory(DeinterleaverControl(buffer), LlrMemory(buffer, fault_latency=2))
    assert bench("deinterleaver", block, buffer.design, code=THIRD_RATE, llr_depth=256) > 4000


@pytest.mark.slow
def test_the_combiner_of_two_lanes_with_an_ecc_and_sums_wider_than_a_byte(bench):
    llr = gray_design(8).llr
    buffer = LlrBuffer(Ecc(word=llr.quantizer.word, code="hamming", protected=4, llr=llr), 64, 2)
    block = WithMemory(CombinerControl(buffer), LlrMemory(buffer, fault_latency=1))
    assert bench("combiner", block, buffer.design, llr_depth=64) > 10_000


@pytest.mark.slow
def test_the_quantizer_of_8_bits_with_a_fraction(bench):
    design = gray_design(8, fraction_bits=4, delta=1.37)
    assert bench("quantizer", LlrQuantizer(design.llr.quantizer), design, "icarus") > 65_536


@pytest.mark.slow
def test_the_bench_finds_two_swapped_columns(bench, monkeypatch):
    *others, last_but_one, last = deinterleaver.COLUMN_ORDER
    monkeypatch.setattr(deinterleaver, "COLUMN_ORDER", (*others, last, last_but_one))
    block = WithMemory(DeinterleaverControl(LlrBuffer(paper_design(), 64, 2)))
    with pytest.raises(ToolError, match=r"output frame \d+, beat \d+: .* the model gives"):
        bench("deinterleaver", block, paper_design(), "icarus", llr_depth=64)


@pytest.mark.slow
def test_the_bench_finds_other_tables_that_are_lossless_too(bench):
    design = gray_design(3)
    stale = replace(design, encode=range(8), decode=range(8))
    with pytest.raises(ToolError, match="the model gives"):
        bench(
            "combiner",
            WithMemory(CombinerControl(LlrBuffer(stale, 64))),
            design,
            "icarus",
            llr_depth=64,
        )


@pytest.mark.slow
def test_the_smallest_memory_passes_though_it_cannot_keep_the_full_rate(bench):
    buffer = LlrBuffer(paper_design(), 64, 2)
    blocks = {
        "deinterleaver": DeinterleaverControl(buffer),
        "receiver": ReceiverControl(buffer, HALF_RATE),
    }
    for name, block in blocks.items():
        assert bench(name, WithMemory(block), buffer.design, code=HALF_RATE, llr_depth=64) > 1000
    with pytest.raises(ToolError, match="takes 2 LLRs a beat, unlike the code 25,33,37"):
        block = WithMemory(DeinterleaverControl(buffer))
        bench("deinterleaver", block, buffer.design, code=THIRD_RATE, llr_depth=64)


def with_random_power_up(source):
    """As in an ASIC. The fault map is left alone: its user has to write it."""
    draw = random.Random(0).getrandbits
    source, registers = re.subn(
        r"^(  reg .*= )(\d+)'\w+;",
        lambda m: f"{m[1]}{m[2]}'h{draw(int(m[2])):x};",
        source,
        flags=re.M,
    )
    logic, start, ram = source.rpartition("\nmodule ")
    logic, memories = re.subn(r"_blank_ram(?= #\([^;]*?\n  \) (?!fault_map))", "_noisy_ram", logic)
    noisy = ram.replace("_blank_ram", "_noisy_ram").replace("[row] = 0;", "[row] = $random;")
    assert registers > 100 and memories > 2 and "$random" in noisy
    return logic + start + ram + start + noisy


@pytest.mark.slow
def test_one_clock_of_reset_is_enough_after_any_power_up(bench):
    buffer, code = LlrBuffer(paper_design(), 128, 2), ConvolutionalCode((0o23, 0o35))
    block = WithMemory(ReceiverControl(buffer, code, acs=8))
    options = {"code": code, "acs": 8, "llr_depth": 128}
    assert bench("receiver", block, buffer.design, edit=with_random_power_up, **options) > 1000


def test_the_lanes_must_suit_the_code():
    with pytest.raises(InputError, match="for the code 7,5 has 1 or 2 lanes, not 3"):
        ReceiverControl(LlrBuffer(paper_design(), lanes=3), HALF_RATE)


PUNCTURED = ConvolutionalCode((0o7, 0o5), termination="truncated", puncture="111001")


@pytest.mark.slow
def test_the_depuncturer(bench):
    code = replace(THIRD_RATE, puncture="101011")
    assert bench("depuncturer", Depuncturer(code), paper_design(), "icarus", code=code) > 1000


@pytest.mark.slow
def test_a_punctured_receiver_that_counts_mismatches(bench):
    block = Receiver(paper_design(), PUNCTURED, depth=64, mismatch_counter=True)
    options = {"code": PUNCTURED, "llr_depth": 64, "mismatch_counter": True}
    assert bench("receiver", block, paper_design(), **options) > 1000


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Receiver("design.json"), "design must be a Scheme"),
        (lambda: Receiver(paper_design(), "7,5"), "code must be a ConvolutionalCode"),
        (lambda: Combiner(replace(paper_design(), llr=None)), "needs a design for LLRs"),
        (lambda: Deinterleaver(paper_design(), depth=100), "power of two, not 100"),
        (lambda: LlrQuantizer(paper_design()), "quantizer must be a Quantizer"),
        (lambda: Depuncturer(llr_bits=9), "llr_bits must be a whole number from 2 to 8"),
    ],
)
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_the_public_components_name_a_bad_argument(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
    gc.collect()  # so that Amaranth's warning of an unused component comes now
