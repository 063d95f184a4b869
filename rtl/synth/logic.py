"""All the logic that a scheme adds to a memory, and its size in gates."""

import contextlib
import hashlib
import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec
from amaranth import Module
from amaranth.back import rtlil
from amaranth.lib import wiring

from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.cache import cache_folder
from memrecode.model.support.files import write_file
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
    method, texts = inspect.getsource(cells) + yosys_version(), {}
    paths = []
    for scheme in schemes:
        progress("Measuring the logic", None)
        text = rtlil.convert(SchemeLogic(scheme, depth), name=_TOP, emit_src=False)
        digest = hashlib.sha256((text + method).encode()).hexdigest()
        paths.append(cache_folder("synthesis") / f"{digest}.json")
        texts[paths[-1]] = text
    known = {path: figures for path in texts if (figures := _kept(path))}
    missing = [path for path in texts if path not in known]
    measured = gate_figures([texts[path] for path in missing], _TOP, progress)
    for path, figures in zip(missing, measured, strict=True):
        write_file(path, msgspec.json.encode(figures))
        known[path] = figures
    return [known[path] for path in paths]


def _kept(path: Path) -> CellFigures | None:
    with contextlib.suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(path.read_bytes(), type=CellFigures)
    return None
