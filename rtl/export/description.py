"""A block's ports and timing as a Verilog comment, from the docstring of its component."""

import inspect
import re
import textwrap
import unicodedata

from amaranth.lib import wiring

from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.storage.top import Top
from memrecode.rtl.storage.wrapper import Wrapper

_ATTRIBUTE = re.compile(r"^    (\w+): (.*(?:\n        .*)*)", re.MULTILINE)
_SYMBOLS = str.maketrans(
    {"`": "", "−": "-", "×": "*", "·": "*", "≥": ">=", "⌊": "floor(", "⌋": ")"}
    | {"δ": "delta", "Γ": "Gamma"}
)
_AXI = "The stream i is s_axis here, and o is m_axis. Each number takes whole bytes of tdata."
_MEANINGS = {
    "s_axil_awaddr": "Input, the byte address of a write.",
    "s_axil_awvalid": "Input, high while that is offered.",
    "s_axil_awready": "Output, high to take it.",
    "s_axil_wdata": "Input, the data to write.",
    "s_axil_wstrb": "Input with a bit for each byte, high to write it.",
    "s_axil_wvalid": "Input, high while those are offered.",
    "s_axil_wready": "Output, high to take them.",
    "s_axil_bresp": "Output, the response to a write: 0 for OKAY, or 2 for SLVERR.",
    "s_axil_bvalid": "Output, high while that is offered.",
    "s_axil_bready": "Input, high to take it.",
    "s_axil_araddr": "Input, the byte address of a read.",
    "s_axil_arvalid": "Input, high while that is offered.",
    "s_axil_arready": "Output, high to take it.",
    "s_axil_rdata": "Output, the data that was read.",
    "s_axil_rresp": "Output, the response to a read: 0 for OKAY, or 2 for SLVERR.",
    "s_axil_rvalid": "Output, high while those are offered.",
    "s_axil_rready": "Input, high to take them.",
}
"""For the ports that no docstring lists, in whichever block they appear."""


def description(component: wiring.Component, wrapper: wiring.Component | None = None) -> str:
    """The docstring up to its first section, and then a line for each port.

    If the block is or holds a `wrapper`, that gives the clocks, and the lines that it lacks.
    """
    block = component.block if isinstance(component, AxiStream | Top) else component
    text = inspect.getdoc(block) or ""
    contract = re.split(r"\n\n\w+:\n", text)[0].split("\n\n")
    contract += [_AXI] * isinstance(component, AxiStream)
    members = block.signature.members
    if isinstance(component, Top):
        own = (inspect.getdoc(component) or "").split("\n\n")
        contract = [*own, f"It holds {component.tiling}.", *contract[1:]]
        members = component.signature.members
    lines = _attributes(block)
    if isinstance(wrapper, Wrapper):
        contract.append(_timing(wrapper))
        lines = _MEANINGS | _attributes(wrapper) | lines
    ports = [comment(f"{name}: {lines[name]}", "    ") for name in members if name in lines]
    return "".join(f"//\n{part}" for part in (*map(comment, contract), "".join(ports)) if part)


def _attributes(block: wiring.Component) -> dict[str, str]:
    section = (inspect.getdoc(block) or "").partition("\nAttributes:")[2].partition("\n\n")[0]
    return dict(_ATTRIBUTE.findall(section))


def _timing(wrapper: Wrapper) -> str:
    return (
        f"In this wrapper, read_latency is {wrapper.read_latency}. From a write to the next "
        f"request, the most clocks are {wrapper.most_clocks} and the most accesses "
        f"{wrapper.most_accesses}. All registers take the rising edge of clk. Reset the block "
        "for one clock before its first use, after which no initial value matters."
    )


def comment(paragraph: str, indent: str = "") -> str:
    """In ASCII, which every tool reads."""
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", " ".join(paragraph.split()))
    text = unicodedata.normalize("NFKC", text).translate(_SYMBOLS)
    text = text.encode("ascii", "replace").decode()
    return textwrap.fill(text, 100, initial_indent="// ", subsequent_indent=f"// {indent}") + "\n"
