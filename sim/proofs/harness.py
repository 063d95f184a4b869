"""What the claims about a wrapper share: its instance, with some of its inner state shown."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Instance, Module, ResetSignal, Signal, Value
from amaranth.lib.wiring import Member, Out

from memrecode.rtl.parts.pipeline import delayed
from memrecode.rtl.schemes.catalog import logic_of
from memrecode.rtl.schemes.rows import RowLogic
from memrecode.rtl.storage.merger import Step
from memrecode.rtl.storage.registers import decoder_stage
from memrecode.rtl.storage.wrapper import Wrapper
from memrecode.sim.proofs.solver import Harness, inputs_of, prove


class WrapperHarness(Harness):
    """`shown` holds signals inside the wrapper. The claim's invariants speak of them.

    If registers lie before the macro, the `mem_` outputs of `dut` are taken from their inputs, so
    the macro seems a clock slower. `is_passed_on` claims that the ports follow those.
    """

    starts_in_reset = True

    def __init__(self, module: str, wrapper: Wrapper, **ports: Member) -> None:
        self.module, self.wrapper, self.plan = module, wrapper, wrapper._plan
        self.row, self.latency = self.plan.row, wrapper.read_latency
        memory = self.row.memory
        self.reset, is_registered = memory.reset, memory.registers == "both"
        self.macro_latency = memory.read_latency + is_registered
        self._ports = dict(wrapper.signature.members)
        self.shown: dict[str, Member] = {"step": Out(3)} if self.row.reads_first else {}
        self.shown |= {"poison": Out(self.row.cells)} if self.plan.guards else {}
        self._registered = [
            name
            for name, member in self._ports.items()
            if is_registered and name.startswith("mem_") and member.flow == Out
        ]
        self.shown |= {f"next_{name}": self._ports[name] for name in self._registered}
        tests, has_second = self.row.has_self_test, self.row.has_second_port
        widths = {"test_phase": 3 * tests, "test_wipes": int(tests and has_second)}
        widths["spares_used"] = self.row.spare_rows
        self._of_test = {name: Out(width) for name, width in widths.items() if width}
        self.shown |= self._of_test
        super().__init__(inputs_of(self._ports) | ports)

    @property
    def is_cut(self) -> Value:
        """Whether the wrapper's state is reset already, a clock before that of the harness."""
        return ResetSignal() & (self.reset != "sync")

    def prove(self, claim: str, source: str, free: Sequence[str] = (), **more: Any) -> None:
        """The signals named `free` may take any value, which leaves out the logic before them."""
        exposures = [f"expose {self.module}/w:{name}" for name in self.shown]
        cuts = [f"cutpoint {self.module}/w:{name}" for name in free]
        prove(claim, source, self, prepare=cuts + exposures, **more)

    def dut(self, m: Module, **instead: Any) -> dict[str, Any]:
        """It is never asked to test itself."""
        dut = self.instance(
            m, self.module, self._ports | self.shown, test_start=Const(0), **instead
        )
        ports = [dut[name] for name in self._registered]
        dut |= {name: dut[f"next_{name}"] for name in self._registered}
        has_run = delayed(m, Const(1), "has_run", is_reset=True) & ~ResetSignal()
        follows = Cat(ports) == delayed(m, Cat(dut[name] for name in self._registered), "coming")
        is_untested = every([dut[name] == 0 for name in self._of_test])
        return dut | {"is_passed_on": ~has_run | follows, "is_untested": is_untested}

    def decoded(self, m: Module, decoder: str, label: Value) -> dict[str, Value]:
        """The response to `label`, as late as the wrapper's decoder gives it.

        Given the very input of that decoder, the two merge, and need no SAT solving. So one that is
        cut by registers is made anew here, and only the bench holds it to the model.
        """
        row = self.row
        if row.decoder_latency:
            reading = RowLogic(row, logic_of(row.inner)).read(m, label, decoder_stage(m, row))
            return {"data": Cat(reading.words), **reading.flags}
        word = Signal(self.plan.data_bits)
        flags = {name: Signal() for name in ("corrected", "uncorrectable") if "busy" in self._ports}
        ports = {f"o_{name}": flag for name, flag in flags.items()}
        m.submodules.decoder = Instance(decoder, i_label=label, o_word=word, **ports)
        return {"data": word, **flags}

    def dut_of_whole_writes(self, m: Module, **instead: Any) -> tuple[dict[str, Any], Value]:
        """It gets no partial write and no clear. Also gives the invariant that follows."""
        pieces = self.plan.pieces
        dut = self.dut(m, req_mask=Const((1 << pieces) - 1, pieces), clear=Const(0), **instead)
        rest = [dut[name] == 0 for name in ("busy", "poison") if name in dut] + [dut["is_untested"]]
        return dut, every([*rest, dut.get("step", Const(0)) == Const.cast(Step.IDLE)])


def every(conditions: Sequence[Value]) -> Value:
    return Cat(Const(1), *(Value.cast(each).bool() for each in conditions)).all()


def in_state(state: Value, invariants: dict[Any, Any]) -> Value:
    """Whether `state` is one of these, and its invariant holds."""
    return Cat((state == Const.cast(each)) & holds for each, holds in invariants.items()).any()
