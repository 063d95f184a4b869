"""All the logic that a scheme adds to a memory, and its size in gates."""

import inspect
from collections import ChainMap
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, Self

from amaranth import Module
from amaranth.back import rtlil
from amaranth.lib import wiring

from memrecode.model.data.words import WordFormat
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.rows.scheme import Row, in_memory
from memrecode.model.memory.description import Memory
from memrecode.model.schemes.plain import Plain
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


class SchemeLogic(wiring.Component):
    """What a memory of `depth` rows needs for a scheme, side by side, with prefixed ports.

    That is the whole wrapper, less its two counters, for a `Row` and for verified writes. Otherwise
    it is a decoder and an encoder. Prepared contents need the latter only `in_wrapper`.
    """

    def __init__(self, scheme: Scheme, depth: int, *, in_wrapper: bool = False) -> None:
        self._parts: dict[str, wiring.Component]
        if scheme.has_rows:
            self._parts = {"wrapper": Wrapper(scheme, counters=False)}
        elif scheme.writes == "verified":
            self._parts = {"wrapper": Wrapper(scheme, depth=depth, counters=False)}
        else:
            self._parts = {"wr": Encoder(scheme)} if scheme.writes == "blind" or in_wrapper else {}
            self._parts["rd"] = Decoder(scheme)
        self._ports = {
            f"{prefix}_{name}": (member, getattr(part, name))
            for prefix, part in self._parts.items()
            for name, member in part.signature.members.items()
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


class _Block(NamedTuple):
    rtlil: str
    is_quick: bool


class LogicMeter:
    """Measures each `SchemeLogic` in generic gates, in the background while the search goes on.

    Results are kept, by the logic and by the method. Lanes that do not bear on each other are not
    synthesized one by one: their wrapper is that of a stand-in, with each lane's logic exchanged.
    """

    def __init__(self, depth: int, progress: Progress = silent) -> None:
        self._depth, self._progress = depth, progress
        self._method = inspect.getsource(cells) + yosys_version()
        self._pool = ThreadPoolExecutor(1)
        self._blocks: dict[str, list[_Block]] = {}
        self._stand_ins: dict[tuple[WordFormat, Memory, str], list[_Block]] = {}
        self._batches: list[Future[dict[_Block, CellFigures]]] = []
        self._started: set[_Block] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def add(self, key: str, scheme: Scheme) -> None:
        if key not in self._blocks:
            self._blocks[key] = self._blocks_of(scheme)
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
        return [
            _total(scheme, *(known[block] for block in self._blocks[key]))
            for key, scheme in schemes.items()
        ]

    def _blocks_of(self, scheme: Scheme) -> list[_Block]:
        """The whole. Or else a lane, the stand-in's lane, and the stand-in's wrapper."""
        if not isinstance(scheme, Row) or not _has_stand_in(scheme):
            return [self._block(scheme, is_quick=scheme.has_rows)]
        stand_in = _stand_in(scheme.inner)
        if (key := (scheme.word, scheme.memory, stand_in.writes)) not in self._stand_ins:
            row = in_memory(stand_in, scheme.memory)
            self._stand_ins[key] = [self._block(each) for each in (stand_in, row)]
        return [self._block(scheme.inner, in_wrapper=True), *self._stand_ins[key]]

    def _block(self, scheme: Scheme, *, in_wrapper: bool = False, is_quick: bool = False) -> _Block:
        logic = SchemeLogic(scheme, self._depth, in_wrapper=in_wrapper)
        return _Block(rtlil.convert(logic, name=_TOP, emit_src=False), is_quick)

    def _start(self) -> None:
        """All that waits goes as one batch, since Yosys takes a while to start."""
        blocks = dict.fromkeys(chain.from_iterable(self._blocks.values()))
        if waiting := [block for block in blocks if block not in self._started]:
            self._batches.append(self._pool.submit(self._measure, waiting))
            self._started.update(waiting)

    def _measure(self, blocks: Sequence[_Block]) -> dict[_Block, CellFigures]:
        figures: dict[_Block, CellFigures] = {}
        for is_quick in {block.is_quick for block in blocks}:
            alike = [block for block in blocks if block.is_quick == is_quick]
            inputs = [(*block, self._method) for block in alike]
            found = remembered_each("gates", inputs, partial(_synthesized, is_quick=is_quick))
            figures.update(zip(alike, found, strict=True))
        return figures


def _synthesized(inputs: Sequence[tuple[str, bool, str]], is_quick: bool) -> list[CellFigures]:
    return gate_figures([text for text, *_ in inputs], _TOP, silent, is_quick)


def _has_stand_in(row: Row) -> bool:
    """A stand-in lacks the lanes' further cells, to test or register, and their second decoders."""
    is_wider = row.inner.cells != _stand_in(row.inner).cells
    return not (
        row.has_layer
        or row.reads_first
        or row.has_self_test
        or row.has_second_port
        or (is_wider and row.memory.registers != "none")
    )


def _stand_in(lane: Scheme) -> Scheme:
    """A small scheme whose lanes have the same controller."""
    if lane.writes != "verified":
        return Plain(word=lane.word)
    return Masks(word=lane.word, flag_masks=(lane.word.top_bit,), writes="verified")


def _total(scheme: Scheme, own: CellFigures, *stand_in: CellFigures) -> CellFigures:
    if not stand_in:
        return own
    assert isinstance(scheme, Row)
    (lane, wrapper), lanes = stand_in, scheme.lanes
    # The lanes' flags and verdicts meet in a tree.
    meet = scheme.writes == "verified" or bool(scheme.inner.flags(0))
    return replace(
        wrapper,
        cells=wrapper.cells + lanes * (own.cells - lane.cells),
        ffs=wrapper.ffs + lanes * (own.ffs - lane.ffs),
        area=wrapper.area + lanes * (own.area - lane.area),
        logic_depth=max(wrapper.logic_depth, own.logic_depth + meet * (lanes - 1).bit_length()),
    )
