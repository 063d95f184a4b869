"""What the self-test finds in a macro with planted faults, and what its log is good for."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator

from memrecode import Memory, Row, WordFormat, Wrapper, save_design
from memrecode.sim.benches.self_test_model import StuckMacro, self_test

BYTE = WordFormat(8, "unsigned")
ROWS, VICTIM, CELL = 6, 3, 0x10
BENCH = Path(__file__).parents[2] / "docs/examples/self_test/bench.v"


def plain(spare_rows=2, **layers):
    return Row(word=BYTE, memory=Memory(row_bits=8, rows=ROWS), spare_rows=spare_rows, **layers)


@dataclass(kw_only=True)
class Transition(StuckMacro):
    """The cell cannot leave this value."""

    value: int

    def write(self, address, cells, enabled):
        is_caught = address == VICTIM and self.rows.get(VICTIM, 0) & CELL == self.value * CELL
        super().write(address, cells, enabled & ~(CELL * is_caught))


@dataclass(kw_only=True)
class FlippingRead(StuckMacro):
    """A read of this value is right, and leaves the other."""

    value: int

    def read(self, address):
        cells = super().read(address)
        if address == VICTIM and cells & CELL == self.value * CELL:
            self.rows[VICTIM] ^= CELL
        return cells


@dataclass(kw_only=True)
class Coupling(StuckMacro):
    """When the aggressor's cell turns to `edge`, the victim's is set to `value`, or inverted."""

    aggressor: int
    edge: int
    value: int | None

    def write(self, address, cells, enabled):
        turns = (self.rows.get(address, 0) ^ cells) & CELL and cells & CELL == self.edge * CELL
        super().write(address, cells, enabled)
        if address == self.aggressor and turns:
            forced = ~self.rows.get(VICTIM, 0) if self.value is None else -self.value
            super().write(VICTIM, forced, CELL)


@dataclass(kw_only=True)
class WrongAddress(StuckMacro):
    reached: int

    def read(self, address):
        return super().read(self.reached if address == VICTIM else address)

    def write(self, address, cells, enabled):
        super().write(self.reached if address == VICTIM else address, cells, enabled)


def run_tests(row, macros):
    """For each macro: the log, `test_failed`, and the macro's row that each address reaches."""
    dut, results = Wrapper(row), []

    async def test(context, macro):
        log, places = [], []
        context.set(dut.test_start, 1)
        while context.get(dut.test_start | dut.busy):
            access = dut.mem_en, dut.mem_we, dut.mem_addr, dut.mem_wdata, dut.mem_wmask
            failure = dut.fail_valid, dut.fail_addr, dut.fail_expected, dut.fail_read
            _, _, enabled, writes, address, *values = await context.tick().sample(*access, *failure)
            if enabled and writes:
                macro.write(address, *values[:2])
            elif enabled:
                context.set(dut.mem_rdata, macro.read(address))
            log += [tuple(values[3:])] * values[2]
            context.set(dut.test_start, 0)
        for address in range(ROWS):
            context.set(dut.req_addr, address)
            places.append(context.get(dut.mem_addr))
        results.append((log, context.get(dut.test_failed), places))

    async def bench(context):
        for macro in macros:
            await test(context, macro)

    simulator = Simulator(dut)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return results


def test_a_cell_that_fails_alone_is_logged_and_repaired():
    macros = [StuckMacro({VICTIM: (CELL, ones)}) for ones in (0, CELL)]
    macros += [kind(value=value) for kind in (Transition, FlippingRead) for value in (0, 1)]
    for log, failed, places in run_tests(plain(), macros):
        assert {(address, expected ^ read) for address, expected, read in log} == {(VICTIM, CELL)}
        assert not failed
        assert places == [0, 1, 2, ROWS, 4, 5]


def test_coupling_and_wrong_addresses_are_logged_and_fail_the_test():
    def macros():
        for other in (1, 5):
            yield WrongAddress(reached=other)
            for edge in (0, 1):
                yield from (Coupling(aggressor=other, edge=edge, value=v) for v in (0, 1, None))

    row = plain()
    for macro, (log, failed, _) in zip(macros(), run_tests(row, macros()), strict=True):
        assert failed and VICTIM in {address for address, *_ in log}, macro
        assert log == self_test(row, macro, list(range(ROWS + 2))).log


def test_a_row_that_shows_no_stuck_cell_gets_no_spare_even_beside_a_stuck_cell():
    macros = [Coupling(stuck, aggressor=5, edge=1, value=1) for stuck in ({}, {VICTIM: (1, 1)})]
    for _, failed, places in run_tests(plain(code="secded"), macros):
        assert failed and places == list(range(ROWS))


def test_spares_go_to_the_worst_rows_and_a_faulty_one_is_passed_over():
    stuck = {0: (0x02, 0), 1: (0x40, 0), 2: (0x01, 1), 4: (0x80, 0x80), ROWS + 1: (0x01, 0)}
    ((_, failed, places),) = run_tests(plain(3), [StuckMacro(stuck)])
    assert failed and places == [0, ROWS + 2, 2, 3, ROWS, 5]


def test_a_code_needs_a_spare_only_for_two_cells_of_either_polarity():
    stuck = {1: (0x08, 0), 2: (0x11, 0x10), 4: (0x20, 0x20), ROWS: (0x01, 0)}
    ((_, failed, places),) = run_tests(plain(1, code="secded"), [StuckMacro(stuck)])
    assert not failed and places == [0, 1, ROWS, 3, 4, 5]


@pytest.mark.slow
def test_the_log_alone_prepares_a_chip(memrecode):
    def simulate(*arguments):
        return subprocess.check_output(["vvp", "-n", "bench", *arguments], text=True)

    memory = Memory(row_bits=16, rows=16, self_test=True)
    save_design(Row(word=BYTE, memory=memory, flag_cells=6, writes="mapped"), "design.json")
    np.save("words.npy", words := np.random.default_rng(0).integers(256, size=32, dtype=np.uint8))
    memrecode("build", "design.json", "-o", "out")
    subprocess.run(["iverilog", "-o", "bench", BENCH, "out/memrecode_wrapper.v"], check=True)
    Path("march.log").write_text(simulate())
    memrecode("faults", "--log", "march.log", "--width", 22, "--depth", 16, "-o", "map.csv")
    image = "image", "words.npy", "--design", "design.json", "-o"
    memrecode(*image, "mapped.hex", "--fault-map", "map.csv")
    memrecode(*image, "blind.hex")
    mapped, blind = (simulate(f"+image={name}.hex").split() for name in ("mapped", "blind"))
    assert mapped == list(map(str, words))
    assert len(blind) == len(mapped) and blind != mapped
