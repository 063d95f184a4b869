"""The AXI4-Lite block against the scoreboard, with gaps and stalls on each channel alone."""

from collections import deque
from typing import Any

from cocotb.triggers import FallingEdge, ReadOnly

from memrecode.rtl.buses.axi_lite import OKAY, SLVERR
from memrecode.sim.bench import Checker, bench, require
from memrecode.sim.benches.bus_memory import BusMemory, Transfer

_CLOCKS = 100_000
_REQUESTS = {
    "aw": {"addr": "address"},
    "w": {"data": "data", "strb": "enables"},
    "ar": {"addr": "address"},
}
_RESPONSES = ("b", "r")


class Manager:
    """Drives the five channels. Each takes a step in a clock with its own chance, or else 1."""

    def __init__(self, memory: BusMemory) -> None:
        self.memory = memory
        self.order: list[bool] = []
        """For each transfer that took effect, whether it was a write."""
        self._forget()

    def _forget(self) -> None:
        self._unsent: dict[str, deque[Transfer]] = {name: deque() for name in _REQUESTS}
        self._due: dict[str, deque[tuple[bool, int]]] = {name: deque() for name in _RESPONSES}
        self._held: set[str] = set()
        """The channels whose `valid` was high, and met no `ready`."""

    def queue(self, count: int) -> None:
        """That many reads, and as many writes."""
        for _ in range(count):
            self._unsent["aw"].append(write := self.memory.any_transfer(True))
            self._unsent["w"].append(write)
            self._unsent["ar"].append(self.memory.any_transfer(False))

    async def run(self, *awaited: str, **chances: float) -> None:
        """Until nothing is left on the `awaited` channels, or on any."""
        left = {**self._unsent, **self._due}
        while any(left[name] for name in awaited or left):
            await self.clock(**chances)

    async def clock(self, **chances: float) -> None:
        memory, noise = self.memory, self.memory.any_transfer()
        steps = {
            name: memory.random.random() < chances.get(name, 1)
            for name in (*_REQUESTS, *_RESPONSES)
        }
        for name, fields in _REQUESTS.items():
            is_valid = bool(self._unsent[name]) and (steps[name] or name in self._held)
            self._port(name, "valid").value = int(is_valid)
            for port, field in fields.items():
                shown = self._unsent[name][0] if is_valid else noise
                self._port(name, port).value = getattr(shown, field)
        for name in _RESPONSES:
            self._port(name, "ready").value = int(steps[name])
        await ReadOnly()
        for name in _RESPONSES:
            self._check_response(name)
        for name in _REQUESTS:
            if self._moves(name):
                transfer = self._unsent[name].popleft()
                require(not memory.dut.busy.value, "it takes a transfer while it is busy")
                if name != "w":
                    self._due["b" if transfer.write else "r"].append(memory.answer(transfer))
                    self.order.append(transfer.write)
        await FallingEdge(memory.dut.clk)

    async def reset(self) -> None:
        for name in _REQUESTS:
            self._port(name, "valid").value = 0
        await self.memory.reset()
        self._forget()

    def _check_response(self, name: str) -> None:
        equal, due = self.memory.check.equal, self._due[name]
        if not self._port(name, "valid").value:
            require(name not in self._held, f"{name}valid fell before its handshake")
            return
        require(due, f"{name}valid is high, but no response is due")
        fails, data = due[0]
        equal(self._port(name, "resp").value, SLVERR if fails else OKAY, f"{name}resp")
        if name == "r":
            equal(self._port(name, "data").value, data, "rdata")
        if self._moves(name):
            due.popleft()

    def _moves(self, name: str) -> bool:
        valid, ready = (bool(self._port(name, port).value) for port in ("valid", "ready"))
        (self._held.add if valid and not ready else self._held.discard)(name)
        return valid and ready

    def _port(self, channel: str, name: str) -> Any:
        return getattr(self.memory.dut, f"s_axil_{channel}{name}")


@bench(_CLOCKS)
async def gaps_and_stalls(dut: Any, check: Checker) -> None:
    manager = Manager(await BusMemory.started(dut, check))
    for slow in (("aw",), ("w", "r"), ("b", "ar"), (*_REQUESTS, *_RESPONSES)):
        manager.queue(30)
        await manager.run(**dict.fromkeys(slow, 0.3))


@bench(_CLOCKS)
async def neither_kind_starves_the_other(dut: Any, check: Checker) -> None:
    manager = Manager(await BusMemory.started(dut, check))
    manager.queue(30)
    await manager.run()
    # Further writes may pass only while a read is under way.
    longest = manager.memory.latency + 3
    order = "".join("w" if write else "r" for write in manager.order)
    while_both_wait = order[: min(order.rindex("w"), order.rindex("r"))]
    require("rr" not in while_both_wait, f"a write had to wait for two reads: {order}")
    require("w" * longest not in while_both_wait, f"reads had to wait too long: {order}")
    for stalled, awaited in (("b", ("ar", "r")), ("r", ("aw", "b"))):
        manager.queue(5)
        await manager.run(*awaited, **{stalled: 0})
        await manager.run()


@bench(_CLOCKS)
async def transfers_wait_for_a_clear_or_a_test(dut: Any, check: Checker) -> None:
    manager = Manager(await BusMemory.started(dut, check))
    manager.queue(10)
    await manager.run()
    for port in manager.memory.sweeps:
        is_short = await manager.memory.sweep(port)
        manager.queue(15)
        if not is_short:
            for _ in range(32):
                await manager.clock()
            await manager.reset()
        await manager.run()


@bench(_CLOCKS)
async def reset_in_any_clock(dut: Any, check: Checker) -> None:
    manager = Manager(await BusMemory.started(dut, check))
    for clocks in range(1, manager.memory.latency + 9):
        for taken in (0, 1):
            manager.queue(2)
            for _ in range(clocks):
                await manager.clock(b=taken, r=taken)
            await manager.reset()
            manager.queue(1)
            await manager.run()
