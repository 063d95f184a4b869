"""The layer of a wrapper that tests the macro's raw cells, and repairs it with spare rows."""

from typing import Any

import numpy as np
from amaranth import Const, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib.wiring import In, Member, Out

from memrecode.model.families.rows.latency import port_latency
from memrecode.model.families.rows.repair import rule_of
from memrecode.model.families.rows.scheme import Row
from memrecode.rtl.parts.cells import macro_port
from memrecode.rtl.parts.combinational import wire
from memrecode.rtl.parts.pipeline import delayed
from memrecode.rtl.storage.march import March, Phase
from memrecode.rtl.storage.requests import Request, with_clearing
from memrecode.rtl.storage.severity import severity_of
from memrecode.rtl.storage.spares import SpareRegisters, SpareTable


def self_test_ports(row: Row) -> dict[str, Member]:
    """What the layer adds to a wrapper's ports, or widens."""
    rows = row.memory.rows or 1
    address = max(1, (rows + row.spare_rows - 1).bit_length())
    widened = ["mem_addr", *["mem_rd_addr"] * (row.memory.ports == "1rw1r")]
    return {
        "test_start": In(1),
        "test_failed": Out(1),
        "fail_valid": Out(1),
        "fail_addr": Out(address),
        "fail_expected": Out(row.cells),
        "fail_read": Out(row.cells),
        **({} if row.spares_in_registers else dict.fromkeys(widened, Out(address))),
    }


class SelfTest:
    """It takes the core's place at the macro while it is active, and then has the core clear."""

    def __init__(self, row: Row) -> None:
        self._row, self._march = row, March(row)
        self._is_active = self._march.phase != Phase.IDLE
        self._ends = self._march.phase == Phase.ENDING
        self._may_begin = Signal(name="test_may_begin")

    def with_clearing(
        self, m: Module, user: Request, *, rows: int, clear: Value, is_free: Value
    ) -> tuple[Request, Value]:
        """As the function of this name. A test waits for any write or clear that is under way."""
        user = user._replace(valid=user.valid & ~self._is_active)
        clear = Mux(self._is_active, self._ends, clear)
        request, clears = with_clearing(m, user, rows=rows, clear=clear, is_free=is_free)
        m.d.comb += self._may_begin.eq(is_free & ~clears)
        return request, clears | self._is_active

    def add(self, m: Module, ports: Any, core: Any) -> Any:
        """Takes the core's `macro_port`, and gives the next. `ports` has `self_test_ports`."""
        row, march, has_second = self._row, self._march, hasattr(core, "rd_en")
        signature = macro_port(len(ports.mem_addr), row.cells, has_second=has_second)
        port, enables = signature.create(path=("tested",)), Signal(name="any_row_en")
        march.add(m, ports, core.rdata, self._may_begin)
        table = SpareTable(row, len(core.addr)) if row.spare_rows else None
        self._judge(m, ports.test_failed, table)

        tests = wire(m, march.phase == Phase.ACCESSING, "test_accesses")
        m.d.comb += [
            enables.eq(core.en | (tests & ~ResetSignal())),
            port.en.eq(enables),
            port.we.eq(Mux(tests, march.is_write, core.we)),
            port.addr.eq(Mux(tests, march.addr, core.addr)),
            port.wdata.eq(Mux(tests, march.value.replicate(row.cells), core.wdata)),
            port.wmask.eq(core.wmask | tests.replicate(row.cells)),
            core.rdata.eq(port.rdata),
        ]
        if has_second:
            # Its answer is hidden anyway, and a macro may not bear a read of the row being written.
            m.d.comb += [port.rd_en.eq(core.rd_en & ~tests), port.rd_addr.eq(core.rd_addr)]
            second = Signal(row.cells, name="rd_cells")
            m.d.comb += [second.eq(port.rd_data), core.rd_data.eq(self._hidden(m, ports, second))]
        if table is None:
            return port

        hits = table.hits(m, core.addr, "hits")
        rd_hits = table.hits(m, core.rd_addr, "rd_hits") if has_second else Const(0)
        if not row.spares_in_registers:
            m.d.comb += port.addr.eq(Mux(tests, march.addr, table.redirected(core.addr, hits)))
            if has_second:
                m.d.comb += port.rd_addr.eq(table.redirected(core.rd_addr, rd_hits))
            return port
        spares = SpareRegisters(row)
        hits = wire(m, Mux(tests, table.named(march.addr), hits), "chosen_spare")
        spares.write(m, hits, port, enables)
        m.d.comb += port.en.eq(enables & ~hits.any())
        m.d.comb += core.rdata.eq(spares.read(m, hits, port.rdata, "read"))
        if has_second:
            m.d.comb += second.eq(spares.read(m, rd_hits, port.rd_data, "rd"))
        return port

    def _hidden(self, m: Module, ports: Any, cells: Value) -> Value:
        """Until the test's patterns are cleared away, the second port reads a cleared row."""
        row, wipes = self._row, Signal(name="test_wipes")
        hides = wire(m, self._is_active | (wipes & ports.busy), "test_hides")
        m.d.sync += wipes.eq(hides)
        (cleared,) = row.pieces.join(row.label_of(np.zeros((1, row.lanes), np.int64)))
        return Mux(delayed(m, hides, "test_hid", port_latency(row.memory)), cleared, cells)

    def _judge(self, m: Module, failed: Signal, table: SpareTable | None) -> None:
        march, rule = self._march, rule_of(self._row)
        is_starting = wire(m, march.phase == Phase.WAITING, "test_is_starting")
        is_judging = wire(m, march.phase == Phase.JUDGING, "is_judging")
        if table is None:  # It matters only whether a row is bad.
            rule = rule._replace(ranks=(1,) * len(rule.ranks))
        severity, is_known = severity_of(
            m, rule, march.seen, is_judging=is_judging, is_starting=is_starting
        )
        verdict: tuple[Value, Value] = is_known, is_known & severity.any()
        if table:
            verdict = table.assign(
                m, march.addr, severity, is_offered=is_known, is_starting=is_starting
            )
        m.d.comb += march.is_judged.eq(verdict[0])
        remains = verdict[1] | (self._ends & march.is_unexplained)
        m.d.sync += failed.eq(~is_starting & (failed | remains))
