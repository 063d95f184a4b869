"""Stimuli and checks that the benches of the tables and the memories share."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from cocotb.triggers import Timer

from model.arrays import Ints
from sim.bench import Checker

_EXHAUSTIVE_BITS = 13


def patterns(table_bits: int, low_bits: int) -> Ints:
    """Every input of a narrow table. For a wide one, every entry under varied low bits."""
    if table_bits + low_bits <= _EXHAUSTIVE_BITS:
        return np.arange(1 << (table_bits + low_bits))
    tops = np.arange(1 << table_bits) << low_bits
    lows = np.random.default_rng(0).integers(1 << low_bits, size=tops.size)
    walking = 1 << np.arange(low_bits)
    return np.concatenate([tops | lows, tops | lows ^ ((1 << low_bits) - 1), walking])


async def check_table(
    check: Checker, given: Any, result: Any, inputs: Ints, model: Callable[[Ints], Ints]
) -> None:
    for value, expected in zip(inputs.tolist(), model(inputs).tolist(), strict=True):
        given.value = value
        await Timer(1, "ns")
        check.equal(result.value, expected, f"input {value:#x}")


def pack(lanes: Iterable[int], width: int) -> int:
    """A row as one number, lane 0 in the low bits."""
    return sum(int(value) << (lane * width) for lane, value in enumerate(lanes))
