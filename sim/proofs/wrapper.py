"""A wrapper's writes end in time, and a sound row reads back what was written."""

from amaranth import Cat, Const, Instance, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib.wiring import Out

from memrecode.model.schemes.scheme import Scheme
from memrecode.model.schemes.writers import verified
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.rtl.storage.writers import Phase
from memrecode.sim.proofs.solver import Harness, inputs_of, prove


def prove_writes_end(source: str, module: str, wrapper: Wrapper, design: Scheme) -> None:
    """Within `most_accesses` and `most_clocks`, whatever the macro returns."""
    shown = ["phase", "attempt", *["waiting"] * (wrapper.read_latency > 1)] * bool(verified(design))
    prove(
        f"a write of {module} ends within {wrapper.most_accesses} accesses",
        source,
        _WritesEnd(module, wrapper, design),
        prepare=[f"expose {module}/w:{name}" for name in shown],
    )


def prove_sound_row(
    source: str, module: str, wrapper: Wrapper, *, encoder: str, decoder: str
) -> None:
    """Any one row reads back as `decoder` reads `encoder`'s label, whatever the other rows do."""
    harness = _SoundRow(module, wrapper, encoder, decoder)
    steps = 2 * wrapper.read_latency + 6
    prove(f"a sound row of {module} reads back what was written", source, harness, steps=steps)


class _WrapperHarness(Harness):
    def __init__(self, module: str, wrapper: Wrapper) -> None:
        self._module, self._wrapper = module, wrapper
        self._ports = dict(wrapper.signature.members)
        super().__init__(inputs_of(self._ports))


class _WritesEnd(_WrapperHarness):
    """The wrapper's state tells how much of the two allowances a write can have used."""

    def __init__(self, module: str, wrapper: Wrapper, design: Scheme) -> None:
        super().__init__(module, wrapper)
        self._scheme = verified(design)

    def elaborate(self, platform: object) -> Module:
        m, wrapper, latency = Module(), self._wrapper, self._wrapper.read_latency
        if not self._scheme:
            ready = self.instance(m, self._module, self._ports)["req_ready"]
            m.d.comb += self.holds.eq(ready | ResetSignal())
            return m
        state = {"phase": Out(3), "attempt": Out(range(self._scheme.tries))}
        state |= {"waiting": Out(range(latency))} if latency > 1 else {}
        dut = self.instance(m, self._module, self._ports | state)
        # Of the write under way, up to the last clock.
        accesses, clocks = (Signal(range(2 * wrapper.most_clocks + 2)) for _ in range(2))
        m.d.sync += [
            accesses.eq(Mux(dut["req_ready"], 0, accesses) + dut["mem_en"]),
            clocks.eq(Mux(dut["req_ready"], 0, clocks) + 1),
        ]
        tries, waited = dut["attempt"], latency - 1 - dut.get("waiting", 0)
        most = self._scheme.tries

        def has_used(more_accesses: int, more_clocks: Value | int) -> Value:
            is_in_step = clocks == tries * (2 + latency) + more_clocks
            return is_in_step & (accesses == 2 * tries + more_accesses) & (tries < most)

        by_phase = {
            Phase.IDLE: dut["req_ready"],
            Phase.RETRY: has_used(0, 0),
            Phase.READ: has_used(1, 1),
            Phase.WAIT: has_used(2, 2 + waited) & (waited >= 0),
            Phase.REWRITE: 1,
        }
        is_known = Cat((dut["phase"] == Const.cast(p)) & ok for p, ok in by_phase.items()).any()
        is_in_time = (accesses + dut["mem_en"] <= wrapper.most_accesses) & (
            clocks < wrapper.most_clocks
        )
        m.d.comb += self.holds.eq(ResetSignal() | is_known & (dut["req_ready"] | is_in_time))
        return m


class _SoundRow(_WrapperHarness):
    def __init__(self, module: str, wrapper: Wrapper, encoder: str, decoder: str) -> None:
        super().__init__(module, wrapper)
        self._encoder, self._decoder = encoder, decoder

    def elaborate(self, platform: object) -> Module:
        m, latency = Module(), self._wrapper.read_latency
        # The row is the one that the inputs name during a reset, so it may be any.
        row = Signal(len(self.req_addr), reset_less=True)
        with m.If(ResetSignal()):
            m.d.sync += row.eq(self.req_addr)
        cells, wanted = (Signal(len(self.mem_rdata), reset_less=True) for _ in range(2))
        label, returned, word = Signal.like(cells), Signal.like(cells), Signal.like(self.req_data)
        dut = self.instance(m, self._module, self._ports, mem_rdata=returned)

        is_its_access = dut["mem_en"] & (dut["mem_addr"] == row)
        is_its_request = self.req_valid & dut["req_ready"] & (self.req_addr == row)
        m.submodules.encoder = Instance(self._encoder, i_word=self.req_data, o_label=label)
        is_written = Signal()
        with m.If(is_its_request & self.req_write):
            m.d.sync += [wanted.eq(label), is_written.eq(1)]
        with m.If(is_its_access & dut["mem_we"]):
            m.d.sync += cells.eq(dut["mem_wdata"])

        def later(value: Value, *, reset: bool) -> Value:
            for _ in range(latency):
                earlier, value = value, Signal(len(value), reset_less=not reset)
                m.d.sync += value.eq(earlier)
            return value

        is_due = later(is_its_access & ~dut["mem_we"], reset=False)
        m.d.comb += returned.eq(Mux(is_due, later(cells, reset=False), self.mem_rdata))
        is_answered = later(is_its_request & ~self.req_write & is_written, reset=True)
        expected = later(wanted, reset=False)
        m.submodules.decoder = Instance(self._decoder, i_label=expected, o_word=word)
        is_right = ~is_answered | dut["rsp_valid"] & (dut["rsp_data"] == word)
        # Nothing but a request writes the row, so it is never tried again.
        is_asked = ~(is_its_access & dut["mem_we"] & is_written) | is_its_request
        is_kept = ~is_written | (cells == wanted)
        m.d.comb += self.holds.eq(is_right & is_asked & is_kept)
        return m
