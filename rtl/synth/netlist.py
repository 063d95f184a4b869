"""A flat netlist in Yosys's JSON format."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import count
from pathlib import Path
from typing import Any

from memrecode.model.support.errors import InputError
from memrecode.model.support.progress import Progress
from memrecode.rtl.tools.blank_ram import NO_CLEARING
from memrecode.rtl.tools.yosys import run_yosys

Cell = dict[str, Any]
NETLIST_FILE = "netlist.json"
CLOCK = "clk"


def synthesize(
    verilog: str,
    top: str,
    commands: Sequence[str],
    folder: Path,
    progress: Progress,
    *,
    for_fpga: bool = False,
) -> "Netlist":
    """The module `top` of `verilog`, as the Yosys `commands` leave it. They run in `folder`."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", top):
        raise InputError(f"a module's name has only letters, digits and _, unlike {top!r}")
    progress(f"Synthesizing {top}", None)
    (folder / "block.v").write_text(verilog, errors="replace")
    script = [f"read_verilog -D{NO_CLEARING} block.v", *commands, f"write_json {NETLIST_FILE}"]
    run_yosys(script, folder, for_fpga=for_fpga, progress=progress)
    return Netlist(folder, top)


class Netlist:
    """The module `top` of the `NETLIST_FILE` in `folder`."""

    def __init__(self, folder: Path, top: str) -> None:
        self._file = json.loads((folder / NETLIST_FILE).read_bytes())
        self._module = self._file["modules"][top]

    def json(self) -> str:
        return json.dumps(self._file)

    def cells(self, prefix: str = "") -> list[Cell]:
        """The cells whose type starts with `prefix`."""
        cells = self._module["cells"].values()
        return [cell for cell in cells if cell["type"].startswith(prefix)]

    def is_clocked(self, cell: Cell) -> bool:
        clock = self._module["ports"].get(CLOCK, {"bits": []})["bits"]
        return any(net in clock for net in _nets(cell, "input"))

    def depth(self) -> int:
        """The most cells on a path between ports, flip-flops and memories."""
        feeds = {
            net: list(_nets(cell, "input"))
            for cell in self.cells()
            if not self.is_clocked(cell)
            for net in _nets(cell, "output")
        }
        depths: dict[int, int] = {}
        try:
            for net in TopologicalSorter(feeds).static_order():
                depths[net] = max((depths[source] + 1 for source in feeds.get(net, ())), default=0)
        except CycleError:
            raise InputError(
                f"the block has a combinational loop, or a clock that is not named {CLOCK}"
            ) from None
        return max(depths.values(), default=0)

    def register_ports(self, flip_flop: str, pins: Sequence[str]) -> None:
        """Replace every port but the clock with flip-flops, whose `pins` are clock, D and Q.

        Paths from and to the ports are then timed, and no block is too wide for a package.
        """
        ports, names = self._module["ports"], self._module["netnames"].values()
        nets = [net for name in names for net in name["bits"] if isinstance(net, int)]
        new_nets = count(max(nets, default=1) + 1)
        clock = ports.pop(CLOCK, {"direction": "input", "bits": [next(new_nets)]})
        for name, port in ports.items():
            for index, net in enumerate(port["bits"]):
                if isinstance(net, int):
                    q = net if port["direction"] == "input" else next(new_nets)
                    self._module["cells"][f"port.{name}[{index}]"] = {
                        "type": flip_flop,
                        "parameters": {},
                        "port_directions": _by_pin(pins, "input", "input", "output"),
                        "connections": _by_pin(pins, clock["bits"], [net], [q]),
                    }
        self._module["ports"] = {CLOCK: clock}


def _by_pin(pins: Sequence[str], *values: object) -> Mapping[str, object]:
    return dict(zip(pins, values, strict=True))


def _nets(cell: Cell, direction: str) -> Iterator[int]:
    """Nets are numbers; constants are strings."""
    for pin, nets in cell["connections"].items():
        if cell["port_directions"][pin] == direction:
            yield from (net for net in nets if isinstance(net, int))
