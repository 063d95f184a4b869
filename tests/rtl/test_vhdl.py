"""What docs/hardware.md tells users of VHDL."""

import gc
import re
from pathlib import Path

import pytest

from memrecode import (
    BuildOptions,
    ConvolutionalCode,
    Decoder,
    Encoder,
    Layout,
    WordFormat,
    baseline_design,
)
from memrecode.model.receiver.mappings.named import paper_design
from memrecode.rtl.export.blocks import blocks
from memrecode.rtl.tools.verilog import verilog_modules
from memrecode.rtl.tools.yosys import run_yosys

SHIMS = Path(__file__).parents[2] / "docs" / "examples" / "vhdl" / "shims.v"
# Those of VHDL-2019, which include those of the earlier revisions.
RESERVED_WORDS = """
    abs access after alias all and architecture array assert assume assume_guarantee attribute
    begin block body buffer bus case component configuration constant context cover default
    disconnect downto else elsif end entity exit fairness file for force function generate generic
    group guarded if impure in inertial inout is label library linkage literal loop map mod nand new
    next nor not null of on open or others out package parameter port postponed private procedure
    process property protected pure range record register reject release rem report restrict
    restrict_guarantee return rol ror select sequence severity shared signal sla sll sra srl strong
    subtype then to transport type unaffected units until use variable view vmode vpkg vprop vunit
    wait when while with xnor xor
"""
PLAIN_NAME = re.compile(r"[a-z](_?[a-z0-9])*")


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_only_the_port_label_is_no_ordinary_name(schemes):
    code = ConvolutionalCode((0o7, 0o5), termination="tail-biting", puncture="1110")
    options = BuildOptions(depth=4, code=code, llr_depth=64, mismatch_counter=True)
    ports = {
        (block, port)
        for design in (paper_design(), schemes["hamming"], schemes["masks"])
        for block, make in blocks(design, options).items()
        for port in make().signature.members
    }
    gc.collect()  # The blocks warn that they were never used, and must do so under this filter.
    assert {"uncorrectable", "retries", "pattern", "mismatches"} <= {port for _, port in ports}
    assert {
        (block, port)
        for block, port in ports
        if port in RESERVED_WORDS.split() or not PLAIN_NAME.fullmatch(port)
    } == {("encode", "label"), ("decode", "label")}


def test_the_shims_give_the_models_labels_and_words(tmp_path):
    design = baseline_design("gray", Layout.of(WordFormat(8), 3))
    codec = {"memrecode_encode": Encoder(design), "memrecode_decode": Decoder(design)}
    (tmp_path / "all.v").write_text("".join([SHIMS.read_text(), *verilog_modules(codec).values()]))
    script = ["read_verilog all.v; hierarchy -check; flatten"]
    for word in (0x35, 0x6A, 0xD3):
        label = design.store(word)
        script.append(f"sat -verify -set word {word} -prove cells {label} encode_shim")
        script.append(f"sat -verify -set cells {label} -prove word {word} decode_shim")
    run_yosys(script, tmp_path)
    assert (tmp_path / "yosys.log").read_text().count("SUCCESS!") == 6
