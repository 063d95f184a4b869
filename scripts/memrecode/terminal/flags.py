"""Spell the Python parameters that the library's messages name as the command line's flags."""

import shlex

# What the command line calls a parameter or function, where that is not its name with dashes.
_SPELLINGS = {
    "curve": "--voltage-curve",
    "from_llr": "--llr",
    "load_fault_map": "memrecode faults --log",
    "optimize_llr": "memrecode optimize --llr",
}


def flag(name: str, value: object = None) -> str:
    """What to type for the keyword argument `name=value`."""
    dashed = name.replace("_", "-")
    if value is False:
        return f"--no-{dashed}"
    option = _SPELLINGS.get(name, f"--{dashed}")
    return option if value is None or value is True else f"{option} {shlex.quote(str(value))}"
