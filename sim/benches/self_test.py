"""The self-test and the spare rows of a wrapper, against their model."""

from typing import Any

from cocotb.simtime import get_sim_time

from memrecode.sim.bench import CLOCK_NS, Checker, bench, require
from memrecode.sim.benches.macro import WrapperModel
from memrecode.sim.benches.self_test_driver import SelfTestDriver
from memrecode.sim.benches.self_test_model import StuckMacro

_CLOCKS = 400_000_000
_MAX_REPEATED_ROWS = 1 << 10
"""A larger memory is tested only once with faults."""


class _Coupled(StuckMacro):
    """Writing ones to row 1 sets a cell of row 0, which only a falling element sees."""

    def write(self, address: int, cells: int, enabled: int) -> None:
        if address == 1 and cells & ~self.rows.get(1, 0) & 1:
            self.rows[0] = self.rows.get(0, 0) | 1
        super().write(address, cells, enabled)


def _faulty(driver: SelfTestDriver, share: float) -> StuckMacro:
    """That share of the rows has stuck cells, from a single one to more than any scheme bears."""
    random, macro, cells = driver.random, StuckMacro(), driver.row.cells
    most = 4 + driver.row.flag_cells
    for address in driver.spots + list(range(driver.rows, driver.in_macro)):
        if random.random() < (share if address < driver.rows else 0.3):
            places = random.permutation(cells)[: random.choice([1, 2, 3, most // 2, most])]
            macro.stuck[address] = sum(1 << at for at in places.tolist()), driver.any_bits(cells)
    return macro


async def _traffic(driver: SelfTestDriver, model: WrapperModel) -> None:
    """Read, write in part and read again each row that may be faulty, through both ports."""
    wanted: dict[str, list[dict[str, int]]] = {"rsp": [], "rd_rsp": []}
    driver.responses = {port: [] for port in wanted}
    for address in driver.spots:
        for mask in (driver.any_bits(driver.plan.pieces) or 1, model.whole):
            wanted["rsp"].append(model.response(model.read(address).cells))
            await driver.request(address)
            model.write(address, data := driver.any_bits(driver.plan.data_bits), mask)
            await driver.request(address, data, mask)
    await driver.clock()
    await driver.settle()
    for address, other in zip(driver.spots, driver.spots[::-1], strict=True):
        wanted["rsp"].append(model.response(model.read(address).cells))
        if driver.has_second:
            wanted["rd_rsp"].append(model.response(model.read(other).cells))
            driver.dut.rd_valid.value, driver.dut.rd_addr.value = 1, other
        await driver.request(address)
    await driver.clock(**({"rd_valid": 0} if driver.has_second else {}))
    await driver.settle()
    _compare(driver, wanted)


def _compare(driver: SelfTestDriver, wanted: dict[str, list[dict[str, int]]]) -> None:
    for port, responses in wanted.items():
        driver.check.equal(len(driver.responses[port]), len(responses), f"clocks of {port}_valid")
        for given, response in zip(driver.responses[port], responses, strict=True):
            for name, value in response.items():
                driver.check.equal(given[name], value, f"{port}_{name} after a self-test")


@bench(_CLOCKS)
async def stuck_cells_and_their_repair(dut: Any, check: Checker) -> None:
    driver = SelfTestDriver(dut, check)
    await driver.start()
    for share in (0.9, 0.15, 0.5)[: 3 if driver.rows <= _MAX_REPEATED_ROWS else 1]:
        outcome = await driver.test(_faulty(driver, share))
        await driver.settle()
        for spare, address in zip(driver.spares, outcome.table.rows, strict=True):
            if address >= 0 and spare < driver.in_macro:
                accesses = [await driver.clock(req_valid=1, req_write=0, req_addr=address)]
                accesses += [await driver.clock(req_valid=0) for _ in range(driver.latency + 1)]
                (access,) = filter(None, accesses)
                check.equal(access.address, spare, f"mem_addr for row {address}")
        await driver.settle()
        await _traffic(driver, driver.cleared(outcome))


@bench(_CLOCKS)
async def a_reset_and_then_a_sound_chip(dut: Any, check: Checker) -> None:
    """The first test begins in the midst of a write. The second port sees none of its patterns."""
    driver = SelfTestDriver(dut, check)
    await driver.start()
    second = driver.has_second
    await driver.request(0, 0, (1 << driver.plan.pieces) - 1)
    await driver.clock(test_start=1)
    for _ in range(reads := 20):
        await driver.clock(test_start=0, **({"rd_valid": 1, "rd_addr": 0} if second else {}))
    for _ in range(driver.latency + driver.row.decoder_latency + 1):
        await driver.clock(**({"rd_valid": 0} if second else {}))
    model = WrapperModel(driver.plan)
    _compare(driver, {"rd_rsp": [model.response(model.write(0, 0)[0].cells)] * reads * second})
    await driver.reset()
    check.equal(dut.busy.value, 0, "busy after a reset")
    check.equal(dut.test_failed.value, 0, "test_failed after a reset")
    began = get_sim_time("ns")
    await driver.test(StuckMacro())
    clocks = round((get_sim_time("ns") - began) / CLOCK_NS) - 1
    check.equal(clocks, driver.row.test_clocks, "the clocks of a self-test")
    await driver.settle()
    if 2 <= driver.rows <= _MAX_REPEATED_ROWS:
        require((await driver.test(_Coupled())).table.failed, "the model misses a coupling fault")
