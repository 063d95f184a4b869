"""What the claims about a wrapper share: its instance, with some of its inner state shown."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib.wiring import Member, Out

from memrecode.rtl.storage.merger import Step
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.sim.proofs.solver import Harness, inputs_of, prove


class WrapperHarness(Harness):
    """`shown` holds signals inside the wrapper. The claim's invariants speak of them."""

    def __init__(self, module: str, wrapper: Wrapper, **ports: Member) -> None:
        self.module, self.wrapper, self.plan = module, wrapper, wrapper._plan
        self.row, self.latency = self.plan.row, wrapper.read_latency
        self._ports = dict(wrapper.signature.members)
        self.shown: dict[str, Member] = {"step": Out(3)} if self.row.merges else {}
        self.shown |= {"poison": Out(self.row.cells)} if self.plan.guards else {}
        super().__init__(inputs_of(self._ports) | ports)

    def prove(self, claim: str, source: str, free: Sequence[str] = (), **more: Any) -> None:
        """The signals named `free` may take any value, which leaves out the logic before them."""
        exposures = [f"expose {self.module}/w:{name}" for name in self.shown]
        cuts = [f"cutpoint {self.module}/w:{name}" for name in free]
        prove(claim, source, self, prepare=cuts + exposures, **more)

    def dut(self, m: Module, **instead: Any) -> dict[str, Any]:
        return self.instance(m, self.module, self._ports | self.shown, **instead)

    def dut_of_whole_writes(self, m: Module, **instead: Any) -> tuple[dict[str, Any], Value]:
        """It gets no partial write and no clear. Also gives the invariant that follows."""
        pieces = self.plan.pieces
        dut = self.dut(m, req_mask=Const((1 << pieces) - 1, pieces), clear=Const(0), **instead)
        rest = [dut[name] == 0 for name in ("busy", "poison") if name in dut]
        return dut, every([*rest, dut.get("step", Const(0)) == Const.cast(Step.IDLE)])


def every(conditions: Sequence[Value]) -> Value:
    return Cat(Const(1), *(Value.cast(each).bool() for each in conditions)).all()


def in_state(state: Value, invariants: dict[Any, Any]) -> Value:
    """Whether `state` is one of these, and its invariant holds."""
    return Cat((state == Const.cast(each)) & holds for each, holds in invariants.items()).any()
