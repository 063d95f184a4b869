"""The arithmetic of an add-compare-select unit, on metrics that wrap around."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value


class Subtraction(NamedTuple):
    """`result` is to be `minuend` − `subtrahend`. All three have the same width."""

    result: Signal
    minuend: Value
    subtrahend: Value


def chain(m: Module, subtractions: Sequence[Subtraction], one: Value) -> None:
    """Do `subtractions` in one carry chain, as each chain costs an ECP5 four LUTs at its ends.

    A bit of `one` − 0 between two of them absorbs the borrow. Yosys would cut the chain at a
    constant there, so `one` is a signal that is high whenever the results count. Timing analysis
    sees a path through that bit: the subtraction whose operands come last should be last.
    """
    minuend = Cat(Cat(each.minuend, one) for each in subtractions)[:-1]
    subtrahend = Cat(Cat(each.subtrahend, 0) for each in subtractions)[:-1]
    difference, start = Signal(len(minuend)), 0
    m.d.comb += difference.eq(minuend - subtrahend)
    for each in subtractions:
        m.d.comb += each.result.eq(difference[start : start + len(each.result)])
        start += len(each.result) + 1


class CompareSelect:
    """Chooses between the metrics of a state's even and odd branches. The caller does `comparison`.

    While a frame is `opening`, the even branch always survives. After K−1 such steps every path
    starts in state 0, whatever the metrics were, so they are never cleared.
    """

    def __init__(self, even: Value, odd: Value, opening: Value) -> None:
        lead = Signal(len(even))
        self.comparison = Subtraction(lead, odd, even)
        self.decision = lead[-1]
        self.survivor = Mux(self.decision & ~opening, odd, even)


def weighted_sum(weights: Sequence[int], llrs: Sequence[Value]) -> Value:
    """The sum of `llrs` under weights of −1, 0 and 1."""
    total: Value = Const(0)
    for weight, llr in zip(weights, llrs, strict=True):
        if weight:
            total = total + llr if weight > 0 else total - llr
    return total
