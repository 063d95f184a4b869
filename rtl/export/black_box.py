"""A macro's module with nothing in it, for tools that need only its pins."""

from memrecode.model.memory.macros import OUTPUTS, Macro


def black_box_file(name: str) -> str:
    """It does not end in .v, so that a pattern for the blocks does not set it beside a model."""
    return f"{name}_macro.vh"


def black_box(name: str, macro: Macro) -> str:
    return (
        f"// {name}: the pins of the macro, for lint and synthesis. Simulate with its own model.\n"
        "// verilator lint_off DECLFILENAME\n"
        "// verilator lint_off UNDRIVEN\n"
        "// verilator lint_off UNUSEDSIGNAL\n"
        f"(* blackbox *)\n{module_head(macro)}endmodule\n"
    )


def module_head(macro: Macro, module: str = "") -> str:
    """The declaration of the macro's pins, under its own name or that of `module`."""
    pins = ",\n".join(
        f"  {'output' if pin.signal in OUTPUTS else 'input'} "
        + f"[{pin.bits - 1}:0] " * (pin.bits > 1)
        + pin.name
        for pin in macro.wiring
    )
    return f"module {module or macro.module} (\n{pins}\n);\n"
