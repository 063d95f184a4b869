"""Injecting faults into what is read from a RAM."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from memrecode.model.memory.draws import FLIP_DRAWS, HALF_BITS, STUCK_DRAWS, Draws
from memrecode.model.support.errors import check_integer
from memrecode.rtl.parts.cells import MemoryGeometry
from memrecode.rtl.parts.fault_draws import MAX_LATENCY, FaultDraws


class FaultInjector(wiring.Component):
    """Corrupts the rows of one read port. `FaultyRam` describes the fault ports.

    The read path moves on each clock with `advance`, which is high unless driven. A read is issued
    when `rd_en` is high on such a clock. The RAM must show the row on `stored` from the next clock
    until the next read, and `rd_data` shows it from `latency` moves later until the next arrives.

    The seed, with `salt` XORed in, is taken as a read is issued, and the rates as it arrives. Reads
    are numbered from `first_read`, so that several ports need not flip alike. If that is None, the
    input `rd_number` gives each read's number. Without `flips` or `fault_map`, that logic is left
    out and its ports are ignored.
    """

    def __init__(
        self,
        geometry: MemoryGeometry,
        *,
        latency: int = 1,
        flips: bool = True,
        fault_map: bool = True,
        first_read: int | None = 0,
    ) -> None:
        check_integer("latency", latency, 1, MAX_LATENCY)
        self.geometry, self.latency = geometry, latency
        self._flips, self._fault_map, self._first_read = flips, fault_map, first_read
        read_path = {
            "advance": In(1, init=1),
            "rd_en": In(1),
            "rd_addr": In(geometry.address_bits),
            "salt": In(HALF_BITS),
            "stored": In(geometry.columns),
            "rd_data": Out(geometry.columns),
        }
        if first_read is None:
            read_path["rd_number"] = In(HALF_BITS)
        super().__init__(read_path | geometry.fault_ports())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # `moves[n]` is high when a read leaves stage n, so each stage holds its last read.
        moves = [self.rd_en & self.advance]
        valid = self.rd_en
        for stage in range(1, self.latency):
            valid = _register(m, valid, self.advance, f"valid{stage}", reset_less=False)
            moves.append(valid & self.advance)

        row = _delay(m, self.stored, moves[1:], "row")
        seed = _register(m, self.fault_seed, self.fault_load, "seed") ^ self.salt
        if self._flips:
            row ^= self._flipped(m, seed, moves)
        zeros, ones = self._stuck(m, seed, moves[-1])
        row = row & ~zeros | ones
        if self._fault_map:
            mask, value = self._mapped(m, moves)
            row = row & ~mask | value & mask
        m.d.comb += self.rd_data.eq(row)
        return m

    def _stuck(self, m: Module, seed: Value, arrives: Value) -> tuple[Value, Value]:
        draws = self._draws(m, STUCK_DRAWS, seed, self.rd_addr)
        zeros = self._hits(m, draws, self.fault_stuck0, arrives, "stuck0")
        ones = self._hits(m, [~draw for draw in draws], self.fault_stuck1, arrives, "stuck1")
        return zeros, ones

    def _flipped(self, m: Module, seed: Value, moves: list[Value]) -> Value:
        draws = self._draws(m, FLIP_DRAWS, seed, self._read_number(m, moves[0]))
        return self._hits(m, draws, self.fault_flip, moves[-1], "flip")

    def _read_number(self, m: Module, issued: Value) -> Value:
        if self._first_read is None:
            return self.rd_number
        reads = Signal(HALF_BITS, init=self._first_read)
        with m.If(self.fault_load):
            m.d.sync += reads.eq(self._first_read)
        with m.Elif(issued):
            m.d.sync += reads.eq(reads + 1)
        return reads

    def _mapped(self, m: Module, moves: list[Value]) -> tuple[Value, Value]:
        columns = self.geometry.columns
        m.submodules.fault_map = memory = Memory(
            shape=2 * columns, depth=self.geometry.rows, init=[]
        )
        write = memory.write_port()
        read = memory.read_port()
        m.d.comb += [
            write.en.eq(self.map_wr_en),
            write.addr.eq(self.map_addr),
            write.data.eq(Cat(self.map_stuck, self.map_value)),
            read.en.eq(moves[0]),
            read.addr.eq(self.rd_addr),
        ]
        entry = _delay(m, read.data, moves[1:], "entry")
        in_use = _register(m, self.fault_use_map, self.fault_load, "use_map", reset_less=False)
        applies = _register(m, in_use, moves[-1], "map_applies", reset_less=False)
        return entry[:columns] & applies.replicate(columns), entry[columns:]

    def _draws(self, m: Module, family: Draws, seed: Value, index: Value) -> list[Value]:
        m.submodules[f"{family.name}_draws"] = hashed = FaultDraws(
            family, columns=self.geometry.columns, latency=self.latency
        )
        m.d.comb += [hashed.advance.eq(self.advance), hashed.seed.eq(seed), hashed.index.eq(index)]
        return list(hashed.draws)

    def _hits(self, m: Module, draws: list[Value], port: Value, arrives: Value, name: str) -> Value:
        """The mask of the columns whose draw is below the rate last loaded from `port`."""
        rates = [
            _register(m, port, self.fault_load & ~keep, f"{name}_rate{bit}", reset_less=False)
            for bit, keep in enumerate(self.fault_keep)
        ]
        hits = Cat(
            Cat(draw, Const(0, 1)) < rate
            for draw, rate in zip(draws, rates * self.geometry.lanes, strict=True)
        )
        return _register(m, hits, arrives, f"{name}_mask", reset_less=False)


def _register(m: Module, value: Value, enable: Value, name: str, reset_less: bool = True) -> Signal:
    register = Signal(len(value), name=name, reset_less=reset_less)
    with m.If(enable):
        m.d.sync += register.eq(value)
    return register


def _delay(m: Module, value: Value, enables: list[Value], name: str) -> Value:
    for stage, enable in enumerate(enables, 1):
        value = _register(m, value, enable, f"{name}{stage}")
    return value
