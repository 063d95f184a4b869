"""Stimuli and checks that the benches of the codec and the memories share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cocotb.triggers import Timer

from memrecode.sim.bench import Checker


async def check_logic(
    dut: Any, check: Checker, port: str, inputs: Sequence[int], outputs: Mapping[str, Sequence[int]]
) -> None:
    """Each input counts as one vector, for which all `outputs` must be as given."""
    given, results = getattr(dut, port), [getattr(dut, name) for name in outputs]
    for value, *expected in zip(inputs, *outputs.values(), strict=True):
        given.value = value
        await Timer(1, "ns")
        for place, (name, result) in enumerate(zip(outputs, results, strict=True)):
            what = f"{name} for input {value:#x}" if place else f"input {value:#x}"
            check.equal(result.value, expected[place], what)
        check.vectors -= len(results) - 1


def pack(lanes: Iterable[int], width: int) -> int:
    """A row as one number, lane 0 in the low bits."""
    return sum(int(value) << (lane * width) for lane, value in enumerate(lanes))
