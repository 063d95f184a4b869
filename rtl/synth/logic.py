"""All the logic that a scheme adds to a memory, and its size in gates."""

import inspect
from collections import ChainMap
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Self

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
from memrecode.rtl.tools.programs import POLL_SECONDS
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


class LogicMeter:
    """Measures each `SchemeLogic` in generic gates, in the background while the search goes on.

    Results are kept, by the logic and by the method.
    """

    def __init__(self, depth: int, progress: Progress = silent) -> None:
        self._depth, self._progress = depth, progress
        self._method = inspect.getsource(cells) + yosys_version()
        self._pool = ThreadPoolExecutor(1)
        self._texts: dict[str, str] = {}
        self._batches: list[Future[dict[str, CellFigures]]] = []
        self._started = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def add(self, key: str, scheme: Scheme) -> None:
        if key not in self._texts:
            logic = SchemeLogic(scheme, self._depth)
            self._texts[key] = rtlil.convert(logic, name=_TOP, emit_src=False)
        if all(batch.done() for batch in self._batches):
            self._start()

    def figures(self, schemes: Mapping[str, Scheme]) -> list[CellFigures]:
        for key, scheme in schemes.items():
            self._progress("Measuring the logic", None)
            self.add(key, scheme)
        self._start()
        while wait(self._batches, POLL_SECONDS).not_done:
            self._progress("Measuring the logic", None)
        known = ChainMap(*(batch.result() for batch in self._batches))
        return [known[key] for key in schemes]

    def _start(self) -> None:
        """All that waits goes as one batch, since Yosys takes a while to start."""
        if waiting := dict(list(self._texts.items())[self._started :]):
            self._batches.append(self._pool.submit(self._measure, waiting))
            self._started = len(self._texts)

    def _measure(self, texts: Mapping[str, str]) -> dict[str, CellFigures]:
        figures = remembered_each(
            "gates",
            [(text, self._method) for text in texts.values()],
            lambda new: gate_figures([text for text, _ in new], _TOP, silent),
        )
        return dict(zip(texts, figures, strict=True))


def logic_figures(schemes: Sequence[Scheme], depth: int) -> list[CellFigures]:
    with LogicMeter(depth) as meter:
        return meter.figures({str(at): scheme for at, scheme in enumerate(schemes)})
