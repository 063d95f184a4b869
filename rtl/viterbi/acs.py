"""The compare and select of an add-compare-select unit, and the sums that feed its adders."""

from collections.abc import Sequence

from amaranth import Const, Module, Mux, Signal, Value


def compare_select(m: Module, even: Value, odd: Value, opening: Value) -> tuple[Value, Value]:
    """The decision between two branches' modulo metrics, and the metric that survives.

    While a frame is `opening`, the even branch always survives. After K−1 such steps every path
    starts in state 0, whatever the metrics were, so they are never cleared.
    """
    decision = Signal()
    m.d.comb += decision.eq((odd - even)[len(even) - 1])
    return decision, Mux(decision & ~opening, odd, even)


def add(metric: Value, cost: Value) -> Value:
    """A modulo metric plus a signed cost."""
    return (metric.as_signed() + cost)[: len(metric)]


def weighted_sum(weights: Sequence[int], llrs: Sequence[Value]) -> Value:
    """The sum of `llrs` under weights of −1, 0 and 1."""
    total: Value = Const(0)
    for weight, llr in zip(weights, llrs, strict=True):
        if weight:
            total = total + llr if weight > 0 else total - llr
    return total
