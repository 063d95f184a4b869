"""A netlist in Yosys's JSON, rearranged so that its Verilog can be read and needs no waiver.

Every wire is the output of one cell, and is named after the signal that it is or that it feeds.
Every operand has its operator's width. What nothing reads is gathered in two wires.
"""

import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import count
from typing import Any

# Linters take a name with "unused" in it as the designer's word that nothing need read it.
_UNUSED_BITS, _UNUSED_NAMES = "unused_bits", "unused_names"
_NAMELESS = re.compile(r"_signal(_\d+)?")
"""What Amaranth calls a signal whose name it cannot tell."""

Bits = tuple[int | str, ...]
"""The numbers of nets, or the constants "0", "1" and "x", the lowest first."""
Record = dict[str, Any]

_ARITHMETIC = {f"${op}" for op in ("and", "or", "xor", "xnor", "not", "neg", "add", "sub", "mul")}
_COMPARISONS = {f"${op}" for op in ("eq", "ne", "lt", "le", "gt", "ge")}
_SHIFTS = {"$shl", "$shr", "$sshr", "$shift"}
_DIVISIONS = {"$div", "$mod"}


def reviewable(design: Record, starts_at_zero: bool = False) -> Record:
    """Signals that are marked `keep` stay under their names, for benches and proofs to watch."""
    modules = design["modules"].items()
    return {"modules": {name: _Module(module).record(starts_at_zero) for name, module in modules}}


class _Module:
    def __init__(self, module: Record) -> None:
        self._ports: Record = module["ports"]
        self._cells: Record = module["cells"]
        self._signals: Record = {
            name: net
            for name, net in module["netnames"].items()
            if name in self._ports or not (net["hide_name"] or _NAMELESS.fullmatch(name))
        }
        nets = [bit for net in module["netnames"].values() for bit in net["bits"]]
        self._fresh = count(1 + max((bit for bit in nets if isinstance(bit, int)), default=1))
        self._taken = {_UNUSED_BITS, _UNUSED_NAMES, *self._signals, *self._cells}
        self._numbers: Counter[str] = Counter()
        self._wires: dict[Bits, str] = {
            tuple(port["bits"]): name
            for name, port in self._ports.items()
            if port["direction"] == "input"
        }
        self._find_macro_outputs()
        for cell in self._cells.values():
            _widen_result(cell, self._fresh)
        self._name_outputs()
        first_names = set(self._wires)
        self._keep_second_names()
        for cell in self._cells.values():
            _extend_operands(cell)
        self._gather_unused(first_names)

    def record(self, starts_at_zero: bool) -> Record:
        wires = {}
        stored = {tuple(cell["connections"].get("Q", ())) for cell in self._cells.values()}
        for bits, name in self._wires.items():
            attributes = self._signals.get(name, {}).get("attributes", {})
            states = {key: each for key, each in attributes.items() if key.startswith("enum_value")}
            if starts_at_zero and bits in stored:
                states["init"] = "0" * len(bits)
            wires[name] = {"bits": bits, "attributes": states}
        # Yosys writes cells in the order of their names, so those of one signal come together.
        cells = {
            f"${self._wires[next(_pins(cell, 'output'))]}" if name[0] == "$" else name: cell
            | {"attributes": {}}
            for name, cell in self._cells.items()
        }
        ports = {
            name: {key: port[key] for key in ("direction", "bits")}
            for name, port in self._ports.items()
        }
        return {"ports": ports, "netnames": wires, "cells": dict(sorted(cells.items()))}

    def _find_macro_outputs(self) -> None:
        """Yosys does not know a macro's pins. Its outputs are those that nothing else drives."""
        outputs = [bits for cell in self._cells.values() for bits in _pins(cell, "output")]
        driven = {"0", "1", "x"}.union(*self._wires, *outputs)
        for cell in self._cells.values():
            if "port_directions" not in cell:
                cell["port_directions"] = {
                    pin: "output" if driven.isdisjoint(bits) else "input"
                    for pin, bits in cell["connections"].items()
                }

    def _best_first(self) -> Iterator[tuple[str, Bits]]:
        """Amaranth numbers the later signals of one name."""
        for name in sorted(
            self._signals, key=lambda n: (n not in self._ports, n[-1].isdigit(), len(n), n)
        ):
            yield name, tuple(self._signals[name]["bits"])

    def _name_outputs(self) -> None:
        drivers = {
            bit: (cell, bits)
            for cell in self._cells.values()
            for bits in _pins(cell, "output")
            for bit in bits
        }
        named: deque[tuple[Record, str]] = deque()

        def christen(bit: int | str, stem: str, ending: str) -> None:
            if bit in drivers and drivers[bit][1] not in self._wires:
                cell, bits = drivers[bit]
                self._wires[bits] = self._distinct(f"{stem}_{ending}") if ending else stem
                named.append((cell, stem))

        for name, bits in self._best_first():
            if bits[0] in drivers and drivers[bits[0]][1] == bits:
                christen(bits[0], name, "")
        for name, bits in self._best_first():
            for place, bit in enumerate(bits):
                width = len(drivers[bit][1]) if bit in drivers else 0
                part = f"{'bit' if width == 1 else 'from'}{place}"
                christen(bit, name, part if width < len(bits) else "whole")
        named += ((cell, name) for name, cell in self._cells.items() if name[0] != "$")
        while named:
            cell, stem = named.popleft()
            for bits in _pins(cell, "input"):
                for bit in bits:
                    christen(bit, stem, "next" if "Q" in cell["connections"] else "term")
        for name, cell in self._cells.items():  # Only an instance can have an output left over.
            for pin, bits in cell["connections"].items():
                if bits and cell["port_directions"][pin] == "output":
                    christen(bits[0], name, pin)

    def _distinct(self, wanted: str) -> str:
        name = wanted
        while name in self._taken:
            self._numbers[wanted] += 1
            name = f"{wanted}_{self._numbers[wanted] + 1}"
        self._taken.add(name)
        return name

    def _keep_second_names(self) -> None:
        """A signal made of others stays if it is a port, is kept, or is read whole by a cell."""
        read = {bits for cell in self._cells.values() for bits in _pins(cell, "input")}
        used, copies = set(self._wires.values()), dict[Bits, Bits]()
        readers = list(self._cells.values())
        for name, bits in self._best_first():
            is_read = bits in read and bits not in self._wires and bits not in copies
            is_read &= any(isinstance(bit, int) for bit in bits)
            is_kept = name in self._ports or "keep" in self._signals[name]["attributes"]
            if name not in used and (is_read or is_kept):
                copy = self._add("$buf", name, bits, len(bits))
                if name in self._ports:
                    self._ports[name]["bits"] = copy
                if is_read:
                    copies[bits] = copy
        for cell in readers:
            pins = cell["connections"].items()
            cell["connections"] = {pin: copies.get(tuple(bits), bits) for pin, bits in pins}

    def _gather_unused(self, first_names: set[Bits]) -> None:
        read = {
            bit for cell in self._cells.values() for bits in _pins(cell, "input") for bit in bits
        }
        read.update(*(p["bits"] for p in self._ports.values() if p["direction"] == "output"))
        unread = [(bit, bits) for bits in self._wires for bit in bits if bit not in read]
        for name, is_first in ((_UNUSED_BITS, True), (_UNUSED_NAMES, False)):
            if own := tuple(bit for bit, bits in unread if (bits in first_names) == is_first):
                self._add("$reduce_and", name, own, 1)

    def _add(self, kind: str, name: str, operand: Bits, width: int) -> Bits:
        result = tuple(next(self._fresh) for _ in range(width))
        widths = {"A_SIGNED": 0, "A_WIDTH": len(operand), "Y_WIDTH": width}
        self._wires[result] = name
        self._cells[f"${name}"] = {
            "type": kind,
            "parameters": {"WIDTH": width} if kind == "$buf" else widths,
            "port_directions": {"A": "input", "Y": "output"},
            "connections": {"A": operand, "Y": result},
        }
        return result


def _pins(cell: Record, direction: str) -> Iterator[Bits]:
    for pin, own in cell.get("port_directions", {}).items():
        if own == direction and (bits := cell["connections"].get(pin)):
            yield tuple(bits)


def _operands(cell: Record) -> list[str]:
    """The pins that Verilog brings to one width."""
    if cell["type"] in _ARITHMETIC | _COMPARISONS | _DIVISIONS:
        return [pin for pin in "AB" if pin in cell["connections"]]
    return ["A"] * (cell["type"] in _SHIFTS)


def _widen_result(cell: Record, fresh: Iterator[int]) -> None:
    """An operator that would cut its result gives it whole. The further bits are then unused."""
    pins, parameters = cell["connections"], cell["parameters"]
    if cell["type"] not in _COMPARISONS and (operands := _operands(cell)):
        missing = max(len(pins[pin]) for pin in operands) - len(pins["Y"])
        pins["Y"] = [*pins["Y"], *(next(fresh) for _ in range(missing))]
        parameters["Y_WIDTH"] = len(pins["Y"])


def _extend_operands(cell: Record) -> None:
    pins, parameters = cell["connections"], cell["parameters"]
    if cell["type"] == "$logic_not" and len(pins["A"]) > 1:
        cell["type"], pins["B"], parameters["B_SIGNED"] = "$eq", ["0"], parameters["A_SIGNED"]
    operands = _operands(cell)
    for pin in operands:
        width = max(len(pins[each]) for each in (*operands, "Y"))
        fill = pins[pin][-1] if int(str(parameters[f"{pin}_SIGNED"]), 2) else "0"
        pins[pin] = [*pins[pin], *[fill] * (width - len(pins[pin]))]
        parameters[f"{pin}_WIDTH"] = width
