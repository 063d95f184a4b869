"""The Verilog that stands behind `PREFIX_top` in a simulation: our own model, or the user's."""

import re
from collections.abc import Sequence
from pathlib import Path

from memrecode.model.memory.macros import OUTPUTS, Macro
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike, read_file
from memrecode.rtl.export.black_box import module_head

_MAX_BYTES = 1 << 24
_HELD = "memrecode_held_macro"
_TIMESCALE = "`timescale 1ns/1ps\n"


def with_own_model(top: str, macro: Macro) -> str:
    """`top`, and a model that is made from the macro's description."""
    carriers: dict[str, list[str]] = {}
    ties = ["1'b1"]
    for pin in macro.wiring:
        carriers.setdefault(pin.signal, []).append("~" * pin.is_inverted + pin.name)
        if pin.signal == "tie":
            ties.append(f"{pin.name} === {pin.bits}'d{pin.value}")
    for signal, pins in carriers.items():
        if signal not in ("tie", "clk"):
            ties += [f"({pins[0]}) === ({other})" for other in pins[1:]]
    inputs = dict.fromkeys(("en", "re", "wmask", "rd_en"), "1'b1") | {"rd_addr": "0"}
    inputs |= {s: pins[0] for s, pins in carriers.items() if s not in ("tie", *OUTPUTS)}
    inputs["is_tied"] = " && ".join(ties)
    inputs["is_idle"] = f"!({inputs['en' if 'en' in carriers else 'we']})"
    ports = inputs | {name: f"memrecode_{name}" for name in OUTPUTS}
    sizes = (macro.rows, macro.bits, macro.address_bits, macro.grain, macro.read_latency)
    lines = [
        f"wire [{macro.bits - 1}:0] memrecode_rdata, memrecode_rd_data;",
        f"memrecode_macro_cells #({', '.join(map(str, sizes))}, {macro.data_edge == 'falling':d})",
        f"  memrecode_cells ({_connections(ports)});",
        *(
            f"assign {pin.name} = {'~' * pin.is_inverted}memrecode_{pin.signal};"
            for pin in macro.wiring
            if pin.signal in OUTPUTS
        ),
    ]
    cells = Path(__file__).with_name("macro_model.v").read_text()
    return "\n".join([top, cells, module_head(macro), *lines, "endmodule\n"])


def with_given_model(top: str, macro: Macro, paths: Sequence[PathLike]) -> str:
    """`top` and the user's files, for Icarus.

    The macro's inputs are held for 1 ns after the clock, since a model may sample them late.
    """
    texts = [read_file(path, limit=_MAX_BYTES).decode("utf-8-sig", "replace") for path in paths]
    if not any(re.search(rf"\bmodule\s+{macro.module}\b", text) for text in texts):
        raise InputError(f"the module {macro.module} is not in {' or '.join(map(str, paths))}")
    held = [pin for pin in macro.wiring if pin.signal not in ("clk", "tie", *OUTPUTS)]
    ports = {pin.name: pin.name for pin in macro.wiring}
    ports |= {pin.name: f"memrecode_{pin.name}" for pin in held}
    return "\n".join(
        [
            *(f"`define {name}" for name in macro.defines),
            re.sub(rf"^(\s*){macro.module}(?=\s+\w+\s*\()", rf"\1{_HELD}", top, flags=re.MULTILINE),
            module_head(macro, _HELD),
            *(f"wire [{pin.bits - 1}:0] #1 memrecode_{pin.name} = {pin.name};" for pin in held),
            f"{macro.module} memrecode_macro ({_connections(ports)});",
            "endmodule",
            *(
                f'{_TIMESCALE}`line 1 "{_printable(path)}" 0\n{text}\n'
                for path, text in zip(paths, texts, strict=True)
            ),
        ]
    )


def _connections(ports: dict[str, str]) -> str:
    return ", ".join(f".{name}({value})" for name, value in ports.items())


def _printable(path: PathLike) -> str:
    return re.sub(r"[^\w.+-]", "_", Path(path).name, flags=re.ASCII)
