"""The best way to store words in a memory with faulty cells, as verified Verilog.

Every public name is here. Each is imported on first use, so that the command line starts at once.
"""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from memrecode.boards import *  # noqa: F403
    from memrecode.job.comparison import *  # noqa: F403
    from memrecode.model import *  # noqa: F403
    from memrecode.rtl import *  # noqa: F403
    from memrecode.rtl.build import *  # noqa: F403
    from memrecode.sim import *  # noqa: F403
else:
    # The lightest first, since a name is looked for in each in turn.
    _PARTS = ("model", "rtl", "rtl.build", "boards", "sim", "job.comparison")

    def __getattr__(name: str) -> Any:
        parts = (import_module(f"{__name__}.{part}") for part in _PARTS)
        if name == "__all__":
            return sorted(public for part in parts for public in part.__all__)
        if name in _PARTS:
            return import_module(f"{__name__}.{name}")
        for part in () if name.startswith("_") else parts:
            if name in part.__all__:
                return globals().setdefault(name, getattr(part, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __getattr__("__all__")


def _with_namesakes(package: str, own: Iterable[str]) -> list[str]:
    """Where `package` looks for its modules: first in a user's own folders of that name.

    The `__init__.py` of `model`, `rtl`, `sim` and `boards` is also installed under that bare name,
    which earlier releases promised. It would otherwise hide a folder that has no `__init__.py`.
    """
    from pkgutil import extend_path

    return list(own) if "." in package else list(dict.fromkeys([*extend_path([], package), *own]))
