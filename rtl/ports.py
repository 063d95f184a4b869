"""Passing a submodule's ports on to the component around it."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In


def forward_ports(m: Module, outer: wiring.Component, inner: wiring.Component) -> None:
    """Join each port of `inner` to the port of `outer` that has its name, if there is one."""
    outside = {path: port for path, _, port in outer.signature.flatten(outer)}
    for path, member, port in inner.signature.flatten(inner):
        if path in outside:
            m.d.comb += port.eq(outside[path]) if member.flow == In else outside[path].eq(port)
