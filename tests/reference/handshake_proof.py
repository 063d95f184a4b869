"""A stream block keeps AXI4-Stream's rules, whatever its neighbours do."""

from amaranth import Cat, Module, ResetSignal, Signal

from memrecode.rtl.parts.axi import AxiStream
from memrecode.sim.proofs.solver import Harness, inputs_of, prove


def prove_handshake(source: str, module: str, block: AxiStream) -> None:
    """Prove three rules for `module`, whose ports are those of `block`.

    A stalled output stays valid and unchanged. No output is valid in the clock after a reset. No
    output, `s_axis_tready` included, depends on an input of the same clock.

    They are proven from any state, and with every memory and every register but those next to the
    outputs free to hold anything. That is more than is needed, and keeps the proof short.
    """
    prepare = [
        f"hierarchy -top {module}; proc -norom; flatten; setattr -unset init",
        "cutpoint t:$memrd*; opt_clean -purge",
        "select -assert-none o:* %cie* i:* %i",
        "cutpoint t:$dff o:* %cie* %ci1 %d; opt_clean -purge",
    ]
    prove(f"{module} keeps the stream rules", source, _Handshake(module, block), prepare=prepare)


class _Handshake(Harness):
    def __init__(self, module: str, block: AxiStream) -> None:
        self._module, self._ports = module, dict(block.signature.members)
        super().__init__(inputs_of(self._ports))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        outputs = self.instance(m, self._module, self._ports)
        valid, beat = (
            outputs["m_axis_tvalid"],
            Cat(outputs["m_axis_tdata"], outputs["m_axis_tlast"]),
        )
        was_stalled, was_reset = Signal(), Signal(reset_less=True)
        earlier_beat = Signal(len(beat))
        m.d.sync += [
            was_stalled.eq(valid & ~self.m_axis_tready),
            was_reset.eq(ResetSignal()),
            earlier_beat.eq(beat),
        ]
        kept = valid & (beat == earlier_beat)
        m.d.comb += self.holds.eq((~was_stalled | kept) & ~(was_reset & valid))
        return m
