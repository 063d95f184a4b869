"""Proving claims about the Verilog of a build, as it lies in its folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from amaranth import Instance, Module, Signal
from amaranth.lib.wiring import In

from memrecode.model.families.design_file import load_as_given, stored_version
from memrecode.model.families.rows.scheme import Row
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.files import read_file
from memrecode.model.support.progress import Progress, silent
from memrecode.rtl.export.blocks import wrapper_of
from memrecode.rtl.export.options import DESIGN_FILE, load_options
from memrecode.rtl.parts.combinational import cut
from memrecode.sim.proofs.harness import every
from memrecode.sim.proofs.row_masks import mendable_cells, prove_stuck_row
from memrecode.sim.proofs.second_port import prove_old_or_new
from memrecode.sim.proofs.solver import Harness, prove
from memrecode.sim.proofs.wrapper import prove_sound_row
from memrecode.sim.proofs.write_bound import prove_writes_end

_MAX_VERILOG_BYTES = 1 << 28


def prove_build(folder: Path, progress: Progress = silent) -> list[str]:
    """The claims that hold for all inputs and all time. A false one raises `ToolError`."""
    design, options = load_as_given(folder / DESIGN_FILE), load_options(folder)
    has_wrapper = stored_version(folder / DESIGN_FILE) > 1
    modules = [options.module(b) for b in ("encode", "decode", *["wrapper"] * has_wrapper)]
    texts = (read_file(folder / f"{module}.v", limit=_MAX_VERILOG_BYTES) for module in modules)
    source = b"\n".join(texts).decode(errors="replace")
    codec = {"encoder": modules[0], "decoder": modules[1]}
    proofs: dict[str, Callable[[], None]] = {}
    if design.lossless:
        proofs["decoding undoes encoding"] = partial(prove_round_trip, source, design, **codec)
    if has_wrapper:
        wrapper = wrapper_of(design, options)
        wrapper._MustUse__silence = True  # It only lends its ports and limits.
        accesses = f"{wrapper.most_accesses} access{'es' * (wrapper.most_accesses > 1)}"
        ends = partial(prove_writes_end, source, modules[2], wrapper)
        proofs[f"a write ends within {accesses}, whatever the macro returns"] = ends
        if isinstance(design, Row) and design.row_masks and design.writes == "verified":
            count = mendable_cells(design.row_masks)
            claim = f"a row with up to {count} stuck cell{'s' * (count != 1)} reads back exactly"
            proofs[claim] = partial(prove_stuck_row, source, modules[2], wrapper, count, **codec)
        else:
            sound = partial(prove_sound_row, source, modules[2], wrapper, **codec)
            proofs["a row without faults returns the decoded label of what was written"] = sound
        if isinstance(design, Row) and design.has_second_port:
            second = partial(prove_old_or_new, source, modules[2], wrapper, **codec)
            proofs["the second port gives only a row's old or new contents"] = second
    for done, proof in enumerate(proofs.values()):
        progress("Proving", done / len(proofs))
        proof()
    return list(proofs)


def prove_round_trip(source: str, design: Scheme, *, encoder: str, decoder: str) -> None:
    """Decoding undoes encoding, but for the unused word of an LLR memory. `source` has both."""
    prove(f"{decoder} undoes {encoder}", source, _RoundTrip(design, encoder, decoder))


class _RoundTrip(Harness):
    def __init__(self, design: Scheme, encoder: str, decoder: str) -> None:
        self._design, self._encoder, self._decoder = design, encoder, decoder
        super().__init__({"word": In(design.word.bits * design.lanes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._design
        label, returned = Signal(design.cells), Signal.like(self.word)
        m.submodules.encoder = Instance(self._encoder, i_word=self.word, o_label=label)
        m.submodules.decoder = Instance(self._decoder, i_label=label, o_word=returned)
        lanes = zip(cut(self.word, design.lanes), cut(returned, design.lanes), strict=True)
        unused = [design.word.top_bit] if design.llr else []
        m.d.comb += self.holds.eq(every([(a == b) | a.matches(*unused) for a, b in lanes]))
        return m
