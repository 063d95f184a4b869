"""A wrapper's sound row reads back what was written."""

from amaranth import Instance, Module, Mux, ResetSignal, Signal

from memrecode.rtl.parts.pipeline import delayed
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.sim.proofs.harness import WrapperHarness


def prove_sound_row(
    source: str, module: str, wrapper: Wrapper, *, encoder: str, decoder: str
) -> None:
    """Any one row reads back as `decoder` reads `encoder`'s label, whatever the other rows do."""
    harness = _SoundRow(module, wrapper, encoder, decoder)
    steps = 2 * wrapper.read_latency + 6
    harness.prove(f"a sound row of {module} reads back what was written", source, steps=steps)


class _SoundRow(WrapperHarness):
    def __init__(self, module: str, wrapper: Wrapper, encoder: str, decoder: str) -> None:
        super().__init__(module, wrapper)
        self._encoder, self._decoder = encoder, decoder

    def elaborate(self, platform: object) -> Module:
        m, latency = Module(), self.latency
        # The row is the one that the inputs name during a reset, so it may be any.
        row = Signal(len(self.req_addr), reset_less=True)
        with m.If(ResetSignal()):
            m.d.sync += row.eq(self.req_addr)
        cells, wanted = (Signal(len(self.mem_rdata), reset_less=True) for _ in range(2))
        label, returned = Signal.like(cells), Signal.like(cells)
        dut, is_whole = self.dut_of_whole_writes(m, mem_rdata=returned)

        is_its_access = dut["mem_en"] & (dut["mem_addr"] == row)
        is_its_request = self.req_valid & dut["req_ready"] & (self.req_addr == row)
        m.submodules.encoder = Instance(self._encoder, i_word=self.req_data, o_label=label)
        is_written = Signal()
        with m.If(is_its_request & self.req_write):
            m.d.sync += [wanted.eq(label), is_written.eq(1)]
        with m.If(is_its_access & dut["mem_we"]):
            m.d.sync += cells.eq(cells ^ ((cells ^ dut["mem_wdata"]) & dut.get("mem_wmask", -1)))

        is_due = delayed(m, is_its_access & ~dut["mem_we"], "is_due", self.macro_latency)
        read = delayed(m, cells, "read", self.macro_latency)
        m.d.comb += returned.eq(Mux(is_due, read, self.mem_rdata))
        asks = is_its_request & ~self.req_write & is_written
        is_answered = delayed(m, asks, "is_answered", latency, is_reset=True)
        expected = delayed(m, wanted, "expected", latency)
        stages = self.row.decoder_latency
        taken = delayed(m, returned, "taken", latency - stages - self.macro_latency)
        word = self.decoded(m, self._decoder, taken)["data"]
        is_read = delayed(m, taken, "decoded", stages) == expected
        is_read &= dut["rsp_valid"] & (dut["rsp_data"] == word)
        is_right = ~is_answered | is_read | self.is_cut
        # Nothing but a request writes the row, so it is never tried again.
        is_asked = ~(is_its_access & dut["mem_we"] & is_written) | is_its_request
        is_kept = ~is_written | (cells == wanted)
        m.d.comb += self.holds.eq(is_whole & is_right & is_asked & is_kept)
        return m
