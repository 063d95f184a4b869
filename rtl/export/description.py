"""A block's ports and timing as a Verilog comment, from the docstring of its component."""

import inspect
import re
import textwrap
import unicodedata

from amaranth.lib import wiring

from memrecode.rtl.parts.axi import AxiStream
from memrecode.rtl.storage.top import Top
from memrecode.rtl.storage.wrapper import Wrapper

_ATTRIBUTE = re.compile(r"^    (\w+): .*(?:\n        .*)*", re.MULTILINE)
_SYMBOLS = str.maketrans(
    {"`": "", "−": "-", "×": "*", "·": "*", "≥": ">=", "⌊": "floor(", "⌋": ")"}
    | {"δ": "delta", "Γ": "Gamma"}
)
_AXI = "The stream i is s_axis here, and o is m_axis. Each number takes whole bytes of tdata."


def description(component: wiring.Component) -> str:
    """The docstring up to its first section, and then the attributes that are ports."""
    block = component.block if isinstance(component, AxiStream | Top) else component
    text = inspect.getdoc(block) or ""
    contract = re.split(r"\n\n\w+:\n", text)[0].split("\n\n")
    contract += [_AXI] * isinstance(component, AxiStream)
    members = block.signature.members
    if isinstance(component, Top):
        own = (inspect.getdoc(component) or "").split("\n\n")
        contract = [*own, f"It holds {component.tiling}.", *contract[1:]]
        members = component.signature.members
    if isinstance(block, Wrapper):
        contract.append(f"Here `read_latency` is {block.read_latency}.")
    listed = _ATTRIBUTE.finditer(text.partition("\nAttributes:")[2].partition("\n\n")[0])
    ports = [_comment(each[0], "    ") for each in listed if each[1] in members]
    return "".join(f"//\n{part}" for part in (*map(_comment, contract), "".join(ports)) if part)


def _comment(paragraph: str, indent: str = "") -> str:
    """In ASCII, which every tool reads."""
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", " ".join(paragraph.split()))
    text = unicodedata.normalize("NFKC", text).translate(_SYMBOLS)
    text = text.encode("ascii", "replace").decode()
    return textwrap.fill(text, 100, initial_indent="// ", subsequent_indent=f"// {indent}") + "\n"
