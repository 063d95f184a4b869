"""A bench that drives a bus block with the cocotbext libraries' masters, in place of ours."""

from collections.abc import AsyncIterator
from itertools import cycle
from typing import Any

from cocotb import start_soon
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp
from cocotbext.wishbone.driver import WBOp, WishboneMaster

from memrecode.sim.bench import Checker, bench, require
from memrecode.sim.benches.bus_memory import BusMemory, Transfer

ACK, ERR = 1, 2
Answers = AsyncIterator[tuple[Transfer, bool]]
"""Each transfer, and whether it was a bus error."""


async def wishbone(dut: Any, check: Checker, memory: BusMemory) -> Answers:
    names = {name: name for name in ("cyc", "stb", "we", "adr", "ack")}
    names |= {"datwr": "dat_w", "datrd": "dat_r"}
    master = WishboneMaster(dut, "wb", dut.clk, signals_dict=names)
    for _ in range(30):
        transfers = [memory.any_transfer() for _ in range(5)]
        operations = [
            WBOp(each.address, each.data if each.write else None, memory.noise(1), each.enables)
            for each in transfers
        ]
        for transfer, result in zip(transfers, await master.send_cycle(operations), strict=True):
            fails, data = memory.answer(transfer)
            check.equal(result.ack, ERR if fails else ACK, f"the answer to {transfer}")
            if not transfer.write:
                check.equal(result.datrd, data, f"the data of {transfer}")
            yield transfer, fails


async def axi_lite(dut: Any, check: Checker, memory: BusMemory) -> Answers:
    master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk)
    writer, reader = master.write_if, master.read_if
    channels = writer.aw_channel, writer.w_channel, writer.b_channel, reader.r_channel
    for pauses, channel in enumerate(channels, 1):
        channel.set_pause_generator(cycle([1] * pauses + [0, 0]))
    for _ in range(75):
        write, read = memory.any_transfer(True), memory.any_transfer(False)
        first = write.address % 4
        count = int(memory.random.integers(1, 5 - first))
        write = Transfer(True, write.address, write.data, ((1 << count) - 1) << first)
        content = write.data.to_bytes(4, "little")[first : first + count]
        written = start_soon(master.write(write.address, content))
        if (read.address ^ write.address) < 32:  # In one row, their order would matter.
            await written
        results = await master.read(read.address & -4, 4), await written
        for transfer, result in zip((write, read), reversed(results), strict=True):
            fails, data = memory.answer(transfer)
            check.equal(result.resp, AxiResp.SLVERR if fails else AxiResp.OKAY, str(transfer))
            if not transfer.write:
                check.equal(int.from_bytes(result.data, "little"), data, str(transfer))
            yield transfer, fails


@bench(20_000)
async def an_outside_master(dut: Any, check: Checker) -> None:
    memory = await BusMemory.started(dut, check)
    master, end = wishbone if hasattr(dut, "wb_cyc") else axi_lite, memory.depth * 8
    errors = {each.address < end async for each, fails in master(dut, check, memory) if fails}
    require(errors == {False, True}, "both a bad row and a bad address must have been met")
