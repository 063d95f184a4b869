"""All the logic that a scheme adds to a memory, and its size in gates."""

import inspect
from collections.abc import Sequence
from typing import Any

from amaranth import Module
from amaranth.back import rtlil
from amaranth.lib import wiring

from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.cache import remembered_each
from memrecode.model.support.progress import Progress, silent
from memrecode.rtl.storage.codec import Decoder, Encoder
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.rtl.synth import cells
from memrecode.rtl.synth.cells import CellFigures, gate_figures
from memrecode.rtl.tools.yosys import yosys_version

_TOP = "logic"
_OPTIONAL_OUTPUTS = ("retries", "inexact_writes")


class SchemeLogic(wiring.Component):
    """What one lane of a memory of `depth` words needs, side by side, with prefixed ports.

    That is an encoder and a decoder for a blind writer, the decoder alone for prepared contents,
    and the whole wrapper, less its two counters, for verified writes.
    """

    def __init__(self, scheme: Scheme, depth: int) -> None:
        self._parts: dict[str, wiring.Component]
        if scheme.writes == "verified":
            self._parts = {"wrapper": Wrapper(scheme, depth=depth)}
        else:
            self._parts = {"wr": Encoder(scheme)} if scheme.writes == "blind" else {}
            self._parts["rd"] = Decoder(scheme)
        self._ports = {
            f"{prefix}_{name}": (member, getattr(part, name))
            for prefix, part in self._parts.items()
            for name, member in part.signature.members.items()
            if name not in _OPTIONAL_OUTPUTS
        }
        super().__init__({name: member for name, (member, _) in self._ports.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for prefix, part in self._parts.items():
            m.submodules[prefix] = part
        for name, (member, inner) in self._ports.items():
            outer = getattr(self, name)
            m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
        return m


def logic_figures(
    schemes: Sequence[Scheme], depth: int, progress: Progress = silent
) -> list[CellFigures]:
    """Each `SchemeLogic` in generic gates. Results are kept, by the logic and by the method."""
    method, inputs = inspect.getsource(cells) + yosys_version(), []
    for scheme in schemes:
        progress("Measuring the logic", None)
        text = rtlil.convert(SchemeLogic(scheme, depth), name=_TOP, emit_src=False)
        inputs.append((text, method))
    return remembered_each(
        "gates", inputs, lambda new: gate_figures([text for text, _ in new], _TOP, progress)
    )
