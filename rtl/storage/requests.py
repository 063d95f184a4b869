"""The requests that a wrapper serves: the user's, and those that clear the memory."""

from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value

from memrecode.rtl.parts.combinational import wire


class Request(NamedTuple):
    valid: Value
    write: Value
    addr: Value
    data: Value
    mask: Value


def with_clearing(
    m: Module, user: Request, *, rows: int, clear: Value, is_free: Value
) -> tuple[Request, Value]:
    """After `clear`, a write of zero to each row takes the user's place. Also gives `busy`.

    A request passes in a clock in which the wrapper `is_free`.
    """
    clearing, ending = Signal(name="clearing"), Signal(name="clear_ending")
    next_row = Signal(len(user.addr), reset_less=True)
    with m.If(is_free):
        m.d.sync += ending.eq(clearing)
        with m.If(clearing):
            m.d.sync += [next_row.eq(next_row + 1), clearing.eq(next_row != rows - 1)]
    with m.If(clear):
        m.d.sync += [next_row.eq(0), clearing.eq(1)]
    request = Request(
        valid=user.valid | clearing,
        write=user.write | clearing,
        addr=Mux(clearing, next_row, user.addr),
        data=Mux(clearing, 0, user.data),
        mask=user.mask | clearing.replicate(len(user.mask)),
    )
    named = (wire(m, value, f"request_{name}") for name, value in request._asdict().items())
    return Request(*named), clearing | (ending & ~is_free)
