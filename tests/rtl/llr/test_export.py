"""The LLR blocks as `build` writes them."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth import Fragment

from memrecode import standard_code
from memrecode.commands import build
from memrecode.model.receiver.link.buffer import LlrBuffer
from memrecode.model.receiver.link.code import ConvolutionalCode
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.model.support.errors import InputError
from memrecode.rtl.export.blocks import llr_blocks
from memrecode.rtl.export.options import BuildOptions, load_options, options_flags, options_text
from memrecode.rtl.llr.deinterleaver import DeinterleaverControl
from memrecode.rtl.llr.memory import LlrMemory, WithMemory
from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.synth.fpga import fpga_figures
from memrecode.rtl.tools.verilog import verilog

BLOCKS = ["quantizer", "combiner", "deinterleaver", "viterbi", "receiver"]
STREAM_PORTS = {f"{s}_axis_t{n}" for s in "sm" for n in ("data", "valid", "ready", "last")}
MEMORY_PORTS = {
    *("redraw", "corrupted_words", "overflow", "map_wr_en", "map_addr", "map_stuck", "map_value"),
    *(f"fault_{n}" for n in ("load", "seed", "stuck0", "stuck1", "flip", "keep", "use_map")),
}
# Quartus infers no block RAM from a write to part of a word.
PARTIAL_WRITE = re.compile(r"\]\[\d+:\d+\] <=")


def port_widths(block):
    top = Path(f"out/memrecode_{block}.v").read_text().split("endmodule")[0]
    ports = re.findall(r"^  (?:input|output) (?:\[(\d+):0\] )?(\w+);", top, re.MULTILINE)
    return {name: int(high or 0) + 1 for high, name in ports}


def test_the_options_shape_the_documented_ports(memrecode):
    flags = ["--generators", "25,33,37", "--llr-depth", "128", "--acs", "8"]
    assert memrecode("build", "-o", "out", *flags).status == 0
    code = ConvolutionalCode((0o25, 0o33, 0o37))
    assert load_options(Path("out")) == BuildOptions(code=code, llr_depth=128, acs=8)
    assert " ".join(flags) in Path("out/memrecode_receiver.v").read_text()[:400]

    ports = {block: port_widths(block) for block in BLOCKS}
    others = [{"delta"}, MEMORY_PORTS, MEMORY_PORTS, set(), MEMORY_PORTS | {"delta"}]
    assert [set(p) for p in ports.values()] == [{"clk", "rst"} | STREAM_PORTS | o for o in others]
    assert [p["s_axis_tdata"] for p in ports.values()] == [16, 8, 24, 24, 48]
    assert [p["m_axis_tdata"] for p in ports.values()] == [8, 8, 24, 8, 8]
    assert (ports["combiner"]["map_addr"], ports["receiver"]["map_addr"]) == (7, 9)
    assert not PARTIAL_WRITE.search(Path("out/memrecode_receiver.v").read_text())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--acs", "48"], "acs must be a power of two from 4 to 256"),
        (["--acs", "8", "--generators", "7,5"], "acs must be a whole number from 4 to 4"),
        (["--generators", "4,7", "--puncture", "10"], "rates up to 7/8"),
        (["--llr-depth", "1000"], "must be a power of two, not 1000"),
        (["--llr-depth", "1048576"], "from 64 to 262144"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(flags, cause, memrecode):
    finished = memrecode("build", "-o", "out", *flags)
    assert finished.status == 2
    assert cause in finished.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "damage", [{"code": None}, {"code": "8,9"}, {"acs": 3}, {"llr_depth": "x"}]
)
def test_a_damaged_record_of_the_options_is_refused(damage, tmp_path):
    record = json.loads(options_text(BuildOptions())) | damage
    (tmp_path / "build.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=r"build\.json is not usable"):
        load_options(tmp_path)


def test_a_version_in_quotes_is_shown_so(tmp_path):
    (tmp_path / "build.json").write_text('{"version": "1"}')
    with pytest.raises(InputError, match="it has version '1', and this memrecode reads 1"):
        load_options(tmp_path)


def test_a_code_is_not_given_as_text():
    with pytest.raises(InputError, match="code must be a ConvolutionalCode"):
        BuildOptions(code="7,5")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "lanes", "block_bits"), [("ice40", 1, 4096), ("ecp5", 2, 18432)]
)
def test_the_llr_memory_maps_to_block_ram(family, lanes, block_bits):
    buffer = LlrBuffer(paper_design(), 4096, lanes)
    memory = LlrMemory(buffer, flips=False, fault_map=False)
    source = verilog(AxiStream(WithMemory(DeinterleaverControl(buffer), memory)), "top")
    figures = fpga_figures(source, "top", family, route=False)
    stored_bits = buffer.capacity * buffer.design.layout.cells
    assert figures.brams * block_bits >= lanes * stored_bits
    assert figures.ffs < stored_bits / 8


@pytest.mark.slow
def test_every_block_matches_the_model_under_icarus(memrecode):
    """The README's `run` covers the full-size build, under Verilator."""
    assert memrecode("build", "-o", "out", "--generators", "7,5", "--llr-depth", 256).status == 0
    finished = memrecode("verify", "out", "--simulator", "icarus", "--json")
    assert finished.status == 0, finished.stderr
    assert all(finished.json["blocks"][block] > 1000 for block in BLOCKS)


@pytest.fixture
def built(monkeypatch):
    """The options of each `memrecode build`, which writes nothing."""
    options = []
    monkeypatch.setattr(build, "write_build", lambda *given, **_: options.append(given[2]) or [])
    monkeypatch.setattr(build, "warn_of_other_builds", lambda *_: None)
    return options


def test_a_frame_format_and_the_decoders_options_reach_the_build(memrecode, built):
    flags = (
        "--generators 7,5 --invert 5 --termination tail-biting --puncture 1110 --llr-depth 64 "
        "--no-cost-registers --mismatch-counter"
    )
    assert memrecode("build", *flags.split()).status == 0
    code = ConvolutionalCode((7, 5), invert=(5,), termination="tail-biting", puncture="1110")
    wanted = BuildOptions(code=code, llr_depth=64, cost_registers=False, mismatch_counter=True)
    Path("build.json").write_text(options_text(wanted))
    assert built == [wanted] == [load_options(Path())]
    assert options_flags(wanted, llr=True).endswith(flags)

    blocks = {name: make() for name, make in llr_blocks(paper_design(), wanted).items()}
    ports = {name: set(block.signature.members) - STREAM_PORTS for name, block in blocks.items()}
    assert ports["viterbi"] == {"overflow", "compared", "mismatches"}
    assert ports["depuncturer"] == {"pattern"}
    assert ports["receiver"] == MEMORY_PORTS | {"delta", "pattern", "compared", "mismatches"}
    assert len(blocks["receiver"].s_axis_tdata) == 16
    for block in blocks.values():
        Fragment.get(block, None)  # Amaranth warns of a component that is never used.


def test_tables_for_a_punctured_code_bring_that_code_to_the_build(memrecode, built):
    optimize = "optimize --llr --snr 7 --delta 0.3 --eps 0.01 --bits 2 --cost union-bound"
    assert memrecode(*optimize.split(), "--standard", "802.11", "--puncture", "3/4").status == 0
    for options in ([], ["--invert", "171"], ["--generators", "7,5"]):
        assert memrecode("build", "design.json", *options).status == 0
    wifi = standard_code("802.11", "3/4")
    codes = [wifi, replace(wifi, invert=(0o171,)), ConvolutionalCode((7, 5))]
    assert [options.code for options in built] == codes


@pytest.mark.parametrize("command", ["board build ulx3s", "board run --virtual"])
def test_a_board_refuses_a_format_that_its_tester_lacks(command, memrecode):
    finished = memrecode(*command.split(), "--standard", "lte")
    assert finished.status == 2 and "only zero-terminated frames" in finished.stderr
