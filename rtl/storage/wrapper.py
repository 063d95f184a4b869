"""The logic between a user's design and their own single-port memory macro."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetSignal, Signal
from amaranth.lib import enum, wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.schemes.scheme import Scheme, check_scheme
from memrecode.model.schemes.writers import RetryingScheme, verified
from memrecode.rtl.parts.cells import MemoryGeometry, check_read_latency, ram_port
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.schemes.catalog import logic_of
from memrecode.rtl.schemes.logic import RetryingLogic
from memrecode.rtl.storage.codec import Decoder, Encoder

COUNTER_BITS = 32


class Phase(enum.Enum, shape=3):  # type: ignore[call-arg]
    IDLE = 0
    READ = 1
    WAIT = 2
    RETRY = 3
    REWRITE = 4


class Wrapper(wiring.Component):
    """Stores words by a scheme in your own single-port memory macro, one word to a row.

    A request passes in a clock with `req_valid` and `req_ready`, and reaches the macro in that same
    clock. Requests take effect in order. Each read gives one clock of `rsp_valid`, `read_latency`
    clocks later, which cannot be stalled. Writes give no response. No request passes during reset,
    and the reads under way are dropped.

    Unless the scheme's writer is "verified", a request can pass in every clock. A verified write is
    read back, and tried again with other cell values if need be, while `req_ready` is low. In a row
    without faults it takes 2 + `read_latency` clocks. A reset abandons it, and its row then holds
    one of the tries.

    Args:
        design: A scheme of any kind. One whose writer is "mapped" writes blindly here.
        depth: The macro's number of rows, up to 2²⁰.
        read_latency: The clocks from a read of the macro to its data on `mem_rdata`, from 1 to 8.

    Attributes:
        req_valid: Input, high while a request is offered.
        req_ready: Output, high if a request can pass. It depends on no input but the reset.
        req_write: Input, high for a write and low for a read.
        req_addr: Input, the row.
        req_data: Input, the word to write.
        rsp_valid: Output, high for one clock for each read.
        rsp_data: Output, the word that was read.
        mem_en: Output, high when the macro is accessed.
        mem_we: Output, high if that access is a write.
        mem_addr: Output, the macro's row.
        mem_wdata: Output of `design.cells` bits, the cells to write.
        mem_rdata: Input of `design.cells` bits. It matters only in the clock when a read is due.
        retries: Output of 32 bits, only with verified writes. It counts the tries after a first
            one since reset, and wraps.
        inexact_writes: Output like `retries`. It counts the writes whose best try did not read
            back as wanted.
        most_accesses: The most accesses that a write takes, whatever the macro returns.
        most_clocks: The most clocks from a write to the next request.

    Raises:
        InputError: If `design` is not a scheme, or the depth or the latency is out of range.
    """

    def __init__(self, design: Scheme, *, depth: int, read_latency: int = 1) -> None:
        check_scheme(design)
        check_read_latency(read_latency)
        self._design, self._verified = design, verified(design)
        self.read_latency = int(read_latency)
        self.most_accesses = design.most_accesses
        self.most_clocks = self.most_accesses + self.most_accesses // 2 * self.read_latency
        address = MemoryGeometry(cells=design.cells, depth=depth).address_bits
        ports = {
            "req_valid": In(1),
            "req_ready": Out(1),
            "req_write": In(1),
            "req_addr": In(address),
            "req_data": In(design.word.bits),
            "rsp_valid": Out(1),
            "rsp_data": Out(design.word.bits),
        }
        ports |= {f"mem_{n}": each for n, each in ram_port(address, design.cells).members.items()}
        if self._verified:
            ports |= dict.fromkeys(("retries", "inexact_writes"), Out(COUNTER_BITS))
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decode = decoder = Decoder(self._design)
        passes, reads = self.req_valid & self.req_ready, Signal(self.read_latency)
        m.d.sync += reads.eq(Cat(passes & ~self.req_write, reads))
        m.d.comb += [
            self.req_ready.eq(~ResetSignal()),
            self.mem_en.eq(passes),
            self.mem_we.eq(self.req_write),
            self.mem_addr.eq(self.req_addr),
            decoder.label.eq(self.mem_rdata),
            self.rsp_valid.eq(reads[-1]),
            self.rsp_data.eq(decoder.word),
        ]
        if self._verified:
            self._verify_writes(m, self._verified)
        else:
            m.submodules.encode = encoder = Encoder(self._design)
            m.d.comb += [encoder.word.eq(self.req_data), self.mem_wdata.eq(encoder.label)]
        return m

    def _verify_writes(self, m: Module, scheme: RetryingScheme) -> None:
        """The hardware of `model.schemes.writers.write_verified`."""
        logic = logic_of(scheme)
        assert isinstance(logic, RetryingLogic)
        phase = Signal(Phase)
        attempt = Signal(range(scheme.tries))
        address = Signal(len(self.req_addr), reset_less=True)
        word = Signal(len(self.req_data), reset_less=True)
        best_try = Signal.like(attempt, reset_less=True)
        waiting = Signal(range(self.read_latency), reset_less=True)

        written = wire(m, Mux(phase == Phase.IDLE, self.req_data, word), "written")
        m.d.comb += self.mem_wdata.eq(logic.label(m, written, attempt))
        miss = wire(m, logic.miss(m, word, self.mem_rdata, self.rsp_data), "miss")
        least = Signal(len(miss), reset_less=True)
        rating = logic.rate(m, word, attempt, miss, least, best_try)

        with m.If(phase != Phase.IDLE):
            m.d.comb += [
                self.req_ready.eq(0),
                self.mem_en.eq((phase != Phase.WAIT) & ~ResetSignal()),
                self.mem_we.eq(phase != Phase.READ),
                self.mem_addr.eq(address),
            ]
        with m.Switch(phase):
            with m.Case(Phase.IDLE):
                m.d.sync += [address.eq(self.req_addr), word.eq(self.req_data), attempt.eq(0)]
                with m.If(self.req_valid & self.req_write):
                    m.d.sync += phase.eq(Phase.READ)
            with m.Case(Phase.READ):
                m.d.sync += [phase.eq(Phase.WAIT), waiting.eq(self.read_latency - 1)]
            with m.Case(Phase.WAIT):
                m.d.sync += waiting.eq(waiting - 1)
                with m.If(waiting == 0):
                    m.d.sync += [least.eq(rating.least), best_try.eq(rating.best_try)]
                    with m.If(~rating.is_done):
                        m.d.sync += [phase.eq(Phase.RETRY), attempt.eq(attempt + 1)]
                        m.d.sync += self.retries.eq(self.retries + 1)
                    with m.Else():
                        m.d.sync += [
                            phase.eq(Mux(rating.is_better, Phase.IDLE, Phase.REWRITE)),
                            attempt.eq(Mux(rating.is_better, 0, best_try)),
                            self.inexact_writes.eq(self.inexact_writes + rating.least.any()),
                        ]
            with m.Case(Phase.RETRY):
                m.d.sync += phase.eq(Phase.READ)
            with m.Default():
                m.d.sync += [phase.eq(Phase.IDLE), attempt.eq(0)]
