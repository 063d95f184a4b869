"""A wrapper's second port gives a row's old or new contents, and nothing else.

Both ports of the macro may return anything. Each response is the decoder's reading of one of three
labels: what the macro holds while no write has begun to change the row, the encoder's label for a
whole write under way, or what the row read as before a partial write under way.
"""

from typing import Any

from amaranth import Const, Instance, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib.wiring import Out

from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.pipeline import delayed
from memrecode.rtl.storage.merger import Step
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.sim.proofs.harness import every, in_state
from memrecode.sim.proofs.write_bound import WritesEnd


def prove_old_or_new(
    source: str, module: str, wrapper: Wrapper, *, encoder: str, decoder: str
) -> None:
    claim = f"the second port of {module} gives only a row's old or new contents"
    harness = _OldOrNew(module, wrapper, encoder, decoder)
    harness.prove(claim, source, steps=2 * wrapper.read_latency + 4)


class _OldOrNew(WritesEnd):
    """The invariants of a write's steps let the induction close."""

    def __init__(self, module: str, wrapper: Wrapper, encoder: str, decoder: str) -> None:
        super().__init__(module, wrapper)
        self._encoder, self._decoder = encoder, decoder
        self.shown |= dict.fromkeys(("stand_in", "second_label"), Out(self.row.cells))
        self.shown |= {"test_wipes": Out(1)} if self.row.has_self_test else {}

    def further_claim(self, m: Module, dut: dict[str, Any], is_free: Value) -> Value:
        latency, is_written = self.macro_latency, dut["mem_en"] & dut["mem_we"]
        row, has_stored = Signal(len(self.req_addr)), Signal()
        kept, new = Signal(self.row.cells), Signal(self.row.cells)
        data = wire(m, Mux(dut["busy"], 0, self.req_data), "data")
        m.submodules.encoder = Instance(self._encoder, i_word=data, o_label=new)
        asked = self.req_valid & dut["req_ready"] & self.req_write
        merges = wire(m, asked & dut["mem_en"] & ~dut["mem_we"], "merges")
        is_fetched = delayed(m, merges, "is_fetched", self.latency, is_reset=True)
        old = delayed(m, self.mem_rdata, "old", self.latency - latency)
        with m.If(is_free):
            m.d.sync += [row.eq(dut["mem_addr"]), kept.eq(new)]
        with m.Elif(is_fetched):
            m.d.sync += kept.eq(old)
        is_changing = wire(m, is_written | (has_stored & ~is_free), "is_changing")
        m.d.sync += has_stored.eq(is_changing)

        reads, collides = self.rd_valid & ~ResetSignal(), dut["mem_addr"] == self.rd_addr
        collides = wire(m, is_changing & collides, "collides")
        is_passed_on = dut["mem_rd_en"] & (dut["mem_rd_addr"] == self.rd_addr)
        is_asked_well = Mux(reads & ~collides, is_passed_on, ~dut["mem_rd_en"])
        standing_in = delayed(m, Mux(is_free, new, kept), "standing_in", latency)
        label = Mux(delayed(m, collides, "collided", latency), standing_in, self.mem_rd_data)
        stages = self.row.decoder_latency
        label = delayed(m, label, "label", self.latency - stages - latency)
        is_due = delayed(m, reads, "is_due", self.latency - stages, is_reset=True)
        is_answered = delayed(m, is_due, "is_answered", stages, is_reset=True)
        response = self.decoded(m, self._decoder, dut["second_label"])
        is_decoded = every([dut[f"rd_rsp_{name}"] == each for name, each in response.items()])

        step = dut.get("step", Const(0))
        is_fetching = step == Const.cast(Step.FETCH)
        may_poison = in_state(step, {Step.SETTLE: 1, Step.JUDGE: 1})
        may_poison |= (step == Const.cast(Step.STORE)) & dut.get("unproven", Const(0)).any()
        counts = [dut[f"poisons{guard}"] == 0 for guard in range(len(self.plan.guards))]
        return every(
            [
                is_asked_well,
                dut["rd_rsp_valid"] == is_answered,
                ~is_due | (dut["second_label"] == label),
                ~is_answered | is_decoded,
                is_free | ((dut["mem_addr"] == row) & (is_fetching != is_changing)),
                is_free | is_fetching | (dut["stand_in"] == kept),
                may_poison | every(counts),
                *(dut[name] == 0 for name in ("test_wipes", "spares_used") if name in dut),
            ]
        )
