"""Each proof, and beside it broken copies for which the solver must find a counterexample."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import Signal

from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.families.tables.design import Design
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.model.support.errors import ToolError
from memrecode.rtl.export.blocks import blocks
from memrecode.rtl.export.options import BuildOptions
from memrecode.rtl.storage.codec import Decoder, Encoder
from memrecode.rtl.storage.memory import FaultyRam
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.proofs.solver import Counterexample
from memrecode.sim.proving import prove_round_trip
from reference.handshake_proof import prove_handshake
from reference.stuck_cell_proof import prove_stuck_cells

SMALL = BuildOptions(code=ConvolutionalCode((0o7, 0o5)), llr_depth=64)
LARGER_BLOCKS = ("deinterleaver", "combiner", "viterbi", "receiver")


def round_trip(design):
    source = verilog(Encoder(design), "enc") + verilog(Decoder(design), "dec")
    prove_round_trip(source, design, encoder="enc", decoder="dec")


def wide_design():
    encode = np.random.default_rng(0).permutation(128)[:64]
    decode = np.zeros(128, int)
    decode[encode] = np.arange(64)
    return Design(layout=Layout(WordFormat(32), 6, 7), encode=encode, decode=decode)


@pytest.mark.parametrize("make", [paper_design, wide_design])
def test_decode_undoes_encode(make):
    design = make()
    round_trip(design)
    decode = list(design.decode)
    decode[design.encode[3]] ^= 1
    with pytest.raises(Counterexample, match="it is false that dec undoes enc"):
        round_trip(replace(design, decode=decode))


def test_only_an_llr_memory_has_an_unused_word():
    with pytest.raises(Counterexample):
        round_trip(replace(paper_design(), llr=None))


def miswired(component, miswire):
    """`component`, with `miswire(m, component)` overriding some of its connections."""
    elaborate = component.elaborate

    def elaborate_wrongly(platform):
        m = elaborate(platform)
        miswire(m, component)
        return m

    component.elaborate = elaborate_wrongly
    return component


def stuck_cells(miswire=lambda m, ram: None):
    ram = FaultyRam(baseline_design("plain", Layout.of(WordFormat(2))), depth=8, lanes=2)
    prove_stuck_cells(
        verilog(miswired(ram, miswire), "ram"), "ram", ram._geometry, injector="faults"
    )


def test_a_stuck_cell_reads_as_its_stuck_value():
    stuck_cells()


def let_stored_ones_through(m, ram):
    m.d.comb += ram.rd_data.eq(m.submodules.faults.rd_data | m.submodules.faults.stored)


def read_the_wrong_map_row(m, ram):
    m.d.comb += m.submodules.faults.rd_addr.eq(ram.rd_addr ^ 2)


@pytest.mark.parametrize("miswire", [let_stored_ones_through, read_the_wrong_map_row])
def test_a_stuck_cell_that_reads_otherwise_is_found(miswire):
    with pytest.raises(Counterexample):
        stuck_cells(miswire)


def handshake(name, miswire=lambda m, axi: None, options=SMALL):
    axi = miswired(blocks(paper_design(), options)[name](), miswire)
    prove_handshake(verilog(axi, name), name, axi)


def ignore_stalls(m, axi):
    m.d.comb += m.submodules.block.o.ready.eq(1)


def keep_valid_through_reset(m, axi):
    was_stalled = Signal(reset_less=True)
    m.d.sync += was_stalled.eq(axi.m_axis_tvalid & ~axi.m_axis_tready)
    with m.If(was_stalled):
        m.d.comb += axi.m_axis_tvalid.eq(1)


def pass_ready_through(m, axi):
    m.d.comb += axi.s_axis_tready.eq(axi.m_axis_tready)


@pytest.mark.parametrize(
    "name", ["quantizer", *(pytest.param(name, marks=pytest.mark.slow) for name in LARGER_BLOCKS)]
)
def test_stream_handshakes_hold(name):
    handshake(name)
    with pytest.raises(Counterexample):
        handshake(name, ignore_stalls)


@pytest.mark.slow
def test_the_folded_decoders_handshakes_hold():
    handshake("viterbi", options=BuildOptions(acs=4))


def test_the_other_stream_rules_can_fail_too():
    with pytest.raises(Counterexample):
        handshake("quantizer", keep_valid_through_reset)
    with pytest.raises(ToolError, match="selection is not empty"):
        handshake("quantizer", pass_ready_through)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "termination"),
    [("depuncturer", "zero"), ("viterbi", "truncated"), ("viterbi", "tail-biting")],
)
def test_the_handshakes_of_other_frame_formats_hold(name, termination):
    code = replace(SMALL.code, termination=termination, puncture="1110")
    handshake(name, options=replace(SMALL, code=code, mismatch_counter=True))
