"""The tester with its serial link: all the gateware that is the same on every board."""

import hashlib
from functools import cache

from amaranth import Cat, Const, Module
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from memrecode.boards.gateware.bridge import Bridge
from memrecode.boards.gateware.scheme_tester import SchemeTester
from memrecode.boards.gateware.tester import Tester
from memrecode.boards.link.protocol import DATA_BITS, VERSION
from memrecode.boards.link.registers import IDENTITY_WORDS, MAGIC, Description, words_of
from memrecode.model.tester.config import ReceiverParameters, TesterParameters
from memrecode.model.tester.scheme_tester import SchemeParameters


def _tester(parameters: TesterParameters) -> Tester | SchemeTester:
    if isinstance(parameters, ReceiverParameters):
        return Tester(parameters)
    assert isinstance(parameters, SchemeParameters)
    return SchemeTester(parameters)


@cache
def identity(parameters: TesterParameters) -> int:
    """A hash of the tester's logic and the protocol's version. Clock and baud rate are left out."""
    logic = rtlil.convert(_tester(parameters), emit_src=False)
    digest = hashlib.sha256(f"{VERSION}\n{logic}".encode()).digest()
    return int.from_bytes(digest[: IDENTITY_WORDS * DATA_BITS // 8])


class System(wiring.Component):
    """`busy` is high during a run, and `answering` while a reply is sent."""

    def __init__(self, parameters: TesterParameters, clocks_per_bit: int) -> None:
        self._parameters, self._clocks_per_bit = parameters, clocks_per_bit
        super().__init__(
            {"rx": In(1, init=1), "tx": Out(1, init=1), "busy": Out(1), "answering": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bridge = bridge = Bridge(self._clocks_per_bit)
        m.submodules.tester = tester = _tester(self._parameters)
        wiring.connect(m, bridge.bus, tester.bus)
        # A scheme's tester is known by its identity alone.
        parameters, own = self._parameters, identity(self._parameters)
        rest = (
            Description(own, parameters).words()
            if isinstance(parameters, ReceiverParameters)
            else None
        )
        words = [MAGIC, VERSION, *(rest or words_of(own, IDENTITY_WORDS))]
        m.d.comb += [
            tester.description.eq(Cat(Const(word, DATA_BITS) for word in words)),
            bridge.rx.eq(self.rx),
            self.tx.eq(bridge.tx),
            self.busy.eq(tester.busy),
            self.answering.eq(bridge.answering),
        ]
        return m
