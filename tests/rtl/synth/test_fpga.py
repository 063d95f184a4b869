import pytest

from memrecode.model.costs.layout import Layout
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.storage.memory import Ram
from memrecode.rtl.synth.fpga import fpga_figures
from memrecode.rtl.tools.verilog import verilog
from memrecode.rtl.viterbi import ViterbiDecoder

pytestmark = pytest.mark.slow

WIDE = """
module top(input [299:0] a, b, output [299:0] y, output zero);
    assign y = a ^ b;
    assign zero = 0;
endmodule
"""
DEEP = """
module top(input clk, input [13:0] from, to, input [15:0] word, output reg [15:0] read);
    (* no_rw_check *) reg [15:0] rows [0:16383];
    always @(posedge clk) begin rows[to] <= word; read <= rows[from]; end
endmodule
"""
LATE_CLOCK = """
module top(input clk, d, output reg q);
    wire [8:0] late;
    assign late[0] = clk;
    (* keep *) SB_LUT4 #(.LUT_INIT(16'haaaa)) delay [7:0] (.I0(late[7:0]), .O(late[8:1]));
    always @(posedge late[8]) q <= d;
endmodule
"""


def decoder_figures(family, **options):
    text = verilog(AxiStream(ViterbiDecoder(**options)), "decoder")
    return fpga_figures(text, "decoder", family, route=False)


@pytest.mark.parametrize("family", ["ice40", "ecp5"])
def test_a_block_with_more_ports_than_pins_gets_a_speed(family):
    figures = fpga_figures(WIDE, "top", family)
    assert 300 <= figures.luts <= 302  # nextpnr may spend a LUT on each constant
    assert (figures.ffs, figures.brams, figures.excess) == (0, 0, [])
    assert 50 < figures.fmax_mhz < 2000 and figures.hold_violations == 0


def test_nextpnrs_hold_violations_are_counted():
    assert fpga_figures(LATE_CLOCK, "top", "ice40").hold_violations == 1


def test_a_hard_multiplier_is_counted():
    product = "module top(input [15:0] a, b, output [31:0] y); assign y = a * b; endmodule"
    figures = fpga_figures(product, "top", "ecp5", route=False)
    assert figures.dsps == 1
    assert figures.luts < 10


def test_a_block_that_does_not_fit_still_gets_its_area():
    figures = fpga_figures(DEEP, "top", "ice40")
    assert (figures.brams, figures.fmax_mhz) == (64, None)
    assert figures.excess == ["64 ICESTORM_RAM of 30"]


@pytest.mark.parametrize(("family", "brams"), [("ice40", 4), ("ecp5", 1)])
def test_the_recoded_memory_is_block_ram(family, brams):
    memory = Ram(baseline_design("gray", Layout.of(WordFormat(8))), depth=2048)
    figures = fpga_figures(verilog(memory, "ram"), "ram", family, route=False)
    assert figures.brams == brams
    assert figures.ffs < 64


def test_the_parallel_decoder_meets_its_area_on_ecp5():
    figures = decoder_figures("ecp5")
    assert figures.luts <= 9000
    assert 8 <= figures.brams <= 16


def test_the_folded_decoder_keeps_metrics_and_survivors_in_ice40_block_ram():
    figures = decoder_figures("ice40", acs=16)
    assert 18 <= figures.brams <= 20
    assert figures.ffs < 1000  # the metrics alone would take 1,792
    assert figures.luts < 1500


def test_a_parallel_decoders_survivors_are_ice40_block_ram():
    figures = decoder_figures("ice40", code=ConvolutionalCode.from_octal("23,35"))
    assert figures.brams >= 2
    assert figures.ffs < 1000  # the survivors alone would take 2,304
