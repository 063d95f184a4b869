"""Proving that a harness around some Verilog keeps its output `holds` high for ever."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import ClockSignal, Instance, Module, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from memrecode.model.support.errors import ToolError
from memrecode.rtl.tools.programs import workspace
from memrecode.rtl.tools.verilog import verilog
from memrecode.rtl.tools.yosys import run_yosys

_MAX_STEPS = 6


class Counterexample(ToolError):
    """The claim is false, as opposed to undecided."""


class Harness(wiring.Component):
    """A claim. The solver may drive its inputs in any way, and `holds` must stay high."""

    reset = "sync"
    """That of the Verilog under test."""
    starts_in_reset = False
    """Whether a clock of reset comes before the claim, as Verilog without initial values needs."""

    def __init__(self, inputs: Mapping[str, Member]) -> None:
        super().__init__({**inputs, "holds": Out(1)})

    def instance(
        self, m: Module, module: str, ports: Mapping[str, Member], **instead: Value
    ) -> dict[str, Any]:
        """Add the clocked Verilog `module` as `dut`, and give its outputs.

        Its inputs are the harness's of the same names, or those in `instead`.
        """
        outputs = {n: Signal(p.shape, name=n) for n, p in ports.items() if p.flow == Out}
        m.submodules.dut = Instance(
            module,
            i_clk=ClockSignal(),
            **({"i_rst": ResetSignal()} if self.reset == "sync" else {"i_rst_n": ~ResetSignal()}),
            **{f"i_{name}": instead.get(name, getattr(self, name)) for name in inputs_of(ports)},
            **{f"o_{name}": signal for name, signal in outputs.items()},
        )
        return outputs


def inputs_of(ports: Mapping[str, Member]) -> dict[str, Member]:
    return {name: port for name, port in ports.items() if port.flow == In}


def prove(
    claim: str,
    source: str,
    harness: Harness,
    *,
    prepare: Sequence[str] = (),
    equal: Mapping[str, str] | None = None,
    given: str | None = None,
    steps: int = _MAX_STEPS,
) -> None:
    """Raise `Counterexample` if the claim is false, and `ToolError` if it is not proven.

    `prepare` holds Yosys commands for `source` alone. `equal` pairs signals that always agree: they
    are proven along with the claim, and let the induction close. `given` names an output that
    another proof has shown to stay high.
    """
    lemmas = "".join(f" -prove {one} {other}" for one, other in (equal or {}).items())
    lemmas += f" -set {given} 1" if given else ""
    lemmas += " -seq 1 -set-at 1 rst 1" * harness.starts_in_reset
    script = [
        "read_verilog source.v; proc -norom; async2sync",
        *prepare,
        "read_verilog harness.v; hierarchy -check -top harness; proc -norom; flatten",
        "memory_collect; memory_map; opt_clean; opt_merge; opt_clean; check -assert",
        f"sat -tempinduct -maxsteps {steps} -prove holds 1{lemmas}",
    ]
    with workspace() as folder:
        (folder / "source.v").write_text(source, encoding="utf-8")
        (folder / "harness.v").write_text(verilog(harness, "harness"))
        run_yosys(script, folder)
        log = (folder / "yosys.log").read_text()
    if "model found for base case: FAIL!" in log:
        raise Counterexample(f"it is false that {claim}")
    if "Induction step proven: SUCCESS!" not in log:
        raise ToolError(f"{steps} steps of induction do not decide whether {claim}")
