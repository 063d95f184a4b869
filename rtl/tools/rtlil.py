"""A component as RTLIL, Yosys's input format, with plain names and its ports in order.

`amaranth.back.rtlil.convert` has no option for either, and Yosys can neither order ports nor
rename them in a module's instances. So both are settled in Amaranth's netlist before it is
emitted. Only this module uses Amaranth's internals, which are those of its 0.5 series.
"""

import re

from amaranth import ClockDomain, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import Fragment, _ast, _ir, _nir, _xfrm
from amaranth.lib import wiring

PLACEHOLDER_PORT = "memrecode_placeholder"
"""An empty first port, to be deleted. Amaranth numbers ports from 0, and Yosys puts port 0 last."""

_CLOCK_PORTS = ("clk", "rst", "rst_n")
_PORT_SUFFIXES = {_nir.ModuleNetFlow.Input: "_i", _nir.ModuleNetFlow.Output: "_o"}


def plain_rtlil(
    component: wiring.Component, name: str, platform: object, reset: str = "sync"
) -> str:
    """The module `name`, with `clk` and `rst` before its own ports, and modules `name__*`.

    If the `reset` is "async-low", `rst_n` takes the place of `rst`.

    Tools take the dots and brackets of an escaped name for hierarchy and for bits: Yosys's ABC9
    fails when it mistakes a wire named `a[0]` for a bit of `a`. No name here has such characters.
    """
    directions = {wiring.In: _ir.PortDirection.Input, wiring.Out: _ir.PortDirection.Output}
    ports = {
        "__".join(map(str, path)): (Value.cast(port), directions[member.flow])
        for path, member, port in component.signature.flatten(component)
    }
    fragment = Fragment.get(component, platform)
    if reset == "async-low":
        ports = {
            n: (each, directions[wiring.In]) for n, each in _async_low(fragment).items()
        } | ports
    netlist = _ir.build_netlist(fragment, ports, name=name)
    for module in netlist.modules:
        # Verilog has no way to declare an empty wire.
        module.signal_names = _ast.SignalDict(
            (signal, name) for signal, name in module.signal_names.items() if len(signal)
        )
        _rename_within(module, netlist)
    top = netlist.modules[0]
    ordered = {port: top.ports[port] for port in (*_CLOCK_PORTS, *ports) if port in top.ports}
    top.ports = {PLACEHOLDER_PORT: (_nir.Value(), _nir.ModuleNetFlow.Input)} | ordered | top.ports
    # Each field of a structure would get a wire of its own, which nothing reads.
    for signal, fields in netlist.signal_fields.items():
        netlist.signal_fields[signal] = {(): fields[()]}
    return _emit(netlist)


def _async_low(fragment: Fragment) -> dict[str, Signal]:
    """Give a clocked `fragment` its domain, and return the inputs of that."""
    domains = _xfrm.DomainCollector()
    domains.on_fragment(fragment)
    if "sync" not in domains.used_domains:
        return {}
    domain, rst_n = ClockDomain("sync", async_reset=True), Signal(name="rst_n")
    fragment.add_domains(domain)
    fragment.add_statements("comb", domain.rst.eq(~rst_n))
    return {"clk": domain.clk, "rst_n": rst_n}


def _rename_within(module: _nir.Module, netlist: _nir.Netlist) -> None:
    """Give plain and distinct names to all that is in `module`. The top's ports keep theirs."""
    is_top = module.parent is None
    names = {port: port for port in module.ports if is_top}
    taken = set(names)

    def renamed(old: str, suffix: str = "") -> str:
        if old not in names:
            new = re.sub(r"\W|^(?=\d)", "_", old) + suffix
            while new in taken:
                new += "_"
            taken.add(new)
            names[old] = new
        return names[old]

    # With its suffix, no port is a keyword. Yosys renames the other keywords.
    module.ports = {
        renamed(_port_name(port, value, module, netlist), _PORT_SUFFIXES[flow]): (value, flow)
        for port, (value, flow) in module.ports.items()
    }
    for cell in (netlist.cells[index] for index in module.cells):
        if isinstance(cell, _nir.Instance | _nir.Memory):
            cell.name = renamed(cell.name)
    for submodule in (netlist.modules[index] for index in module.submodules):
        submodule.name = (*module.name, renamed(submodule.name[-1]))
    for signal, old in module.signal_names.items():
        module.signal_names[signal] = renamed(old)


def _port_name(port: str, value: _nir.Value, module: _nir.Module, netlist: _nir.Netlist) -> str:
    """Amaranth only numbers a port that is a part of a signal. Here it gets that signal's name."""
    if port.startswith("port$"):
        for signal, name in module.signal_names.items():
            if value[0] in (nets := list(netlist.signals[signal])):
                return f"{name}_from_{nets.index(value[0])}"
    return port


def _emit(netlist: _nir.Netlist) -> str:
    """As `rtlil.convert_fragment` does, but with `__` for the dots in the names of modules."""
    design, emptiness = rtlil.Design(emit_src=False), rtlil.EmptyModuleChecker(netlist)
    for index, module in enumerate(netlist.modules):
        if index and emptiness.is_empty(index):
            continue
        emitted = design.module("__".join(module.name))
        rtlil.ModuleEmitter(emitted, netlist, module, _ast.SignalDict(), emptiness).emit()
        for cell in emitted.contents.values():
            if isinstance(cell, rtlil.Cell):
                cell.kind = cell.kind.replace(".", "__")
    return str(design)
