"""The boards that memrecode knows, and finding a user's own by name."""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from amaranth_boards import icebreaker, ulx3s

from memrecode.boards.board import Board
from memrecode.model.support.errors import InputError


class IceBreaker(Board):
    platform = icebreaker.ICEBreakerPlatform
    clock_mhz = 24
    programmer = ("--board", "ice40_generic")
    usb_bridge = "FT2232H"
    acs = 16
    compact = True
    pll_on_pad = True
    loads_sram = False


class Ulx3s(Board):
    platform = ulx3s.ULX3S_25F_Platform
    clock_mhz = 87.5
    programmer = ("--board", "ulx3s")
    usb_bridge = "FT231X"


class Ulx3s12F(Ulx3s):
    platform = ulx3s.ULX3S_12F_Platform


class Ulx3s45F(Ulx3s):
    platform = ulx3s.ULX3S_45F_Platform


class Ulx3s85F(Ulx3s):
    platform = ulx3s.ULX3S_85F_Platform


BOARDS: dict[str, type[Board]] = {
    "icebreaker": IceBreaker,
    "ulx3s": Ulx3s,
    "ulx3s-12f": Ulx3s12F,
    "ulx3s-45f": Ulx3s45F,
    "ulx3s-85f": Ulx3s85F,
}


def find_board(name: str) -> Board:
    """One of `BOARDS`, or `module:Class`. The module may be a file in the working directory."""
    if name.lower() in BOARDS:
        return BOARDS[name.lower()]()
    module_name, _, class_name = name.rpartition(":")
    if not module_name:
        raise InputError(
            f"there is no board {name!r}; choose {', '.join(BOARDS)}, or your own as module:Class"
        )
    try:
        found = getattr(_import(module_name), class_name, None)
    except Exception as error:
        raise InputError(f"cannot import {module_name}: {type(error).__name__}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, Board)):
        raise InputError(f"{module_name} has no subclass of boards.Board named {class_name!r}")
    return found()


def _import(name: str) -> ModuleType:
    # The working directory stays off sys.path: it may well have an `rtl` or a `model` of its own.
    path = Path(name.removesuffix(".py") + ".py")
    if not path.is_file():
        return import_module(name)
    spec = spec_from_file_location(f"memrecode_board_{path.stem}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
