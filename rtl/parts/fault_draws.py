"""The fault hash of `model.memory.draws` in logic, pipelined to any depth."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from memrecode.model.memory.draws import (
    COLUMN_ROUNDS,
    DRAW_BITS,
    HALF_BITS,
    ROTATIONS,
    SHARED_ROUNDS,
    Draws,
)

_COMPARISON_LEVELS = 3
_LEVELS = SHARED_ROUNDS + COLUMN_ROUNDS + _COMPARISON_LEVELS
MAX_LATENCY = _LEVELS // _COMPARISON_LEVELS


class FaultDraws(wiring.Component):
    """`draws` for each column, `latency − 1` clocks with `advance` after `seed` and `index`.

    The last clock of the latency is left to the user, to compare the draws with a rate.
    """

    def __init__(self, family: Draws, *, columns: int, latency: int) -> None:
        self._family = family
        self._registered = {stage * _LEVELS // latency for stage in range(1, latency)}
        super().__init__(
            {
                "advance": In(1),
                "seed": In(HALF_BITS),
                "index": In(HALF_BITS),
                "draws": Out(data.ArrayLayout(DRAW_BITS, columns)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for column, draw in enumerate(self.draws):
            group, rotation = divmod(column, HALF_BITS)
            if not rotation:
                keys = self._family.shared_keys(group)
                shared, right = self._rounds(m, self.index, self.seed, keys, 1, f"group{group}")
            keys, left = self._family.column_keys(column), shared.rotate_left(rotation)
            left, _ = self._rounds(m, left, right, keys, SHARED_ROUNDS + 1, f"column{column}")
            m.d.comb += draw.eq(left[-DRAW_BITS:])
        return m

    def _rounds(
        self, m: Module, left: Value, right: Value, keys: list[int], first_level: int, name: str
    ) -> tuple[Value, Value]:
        for level, key in enumerate(keys, first_level):
            a, b, c = (left.rotate_left(shift) for shift in ROTATIONS)
            mixed = right ^ key ^ c ^ (a & b)
            following = Signal(HALF_BITS, name=f"{name}_{level}", reset_less=True)
            if level in self._registered:
                right = Signal(HALF_BITS, name=f"{name}_{level}_right", reset_less=True)
                with m.If(self.advance):
                    m.d.sync += [following.eq(mixed), right.eq(left)]
            else:
                m.d.comb += following.eq(mixed)
                right = _matched(left)
            left = following
        return left, right


def _matched(half: Value) -> Value:
    """`half`, behind as many operators as a round has in series. Synthesis removes them.

    An event-driven simulator then sees both halves change together, and works each round out once.
    Otherwise every round multiplies the glitches, and Icarus runs a hundred times slower.
    """
    return ~(~half ^ 0)
