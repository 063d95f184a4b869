"""What memrecode needs to know about a board, and the boards that it knows."""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from amaranth.build import Platform
from amaranth.vendor import LatticeECP5Platform, LatticeICE40Platform
from amaranth_boards import icebreaker, ulx3s

from boards.clocks import Ecp5Pll, Ice40Pll, Pll
from model.errors import InputError, check_integer, check_positive
from model.link.code import UMTS_HALF_RATE, ConvolutionalCode
from model.tester.config import Shape, deepest

_COMPACT_DEPTH = 1024


class Board:
    """Subclass this for a board of your own, and set `platform`, `clock_mhz` and `programmer`.

    The platform is an iCE40 or ECP5 one from Amaranth, with a default clock and a `uart` resource.
    Its first three `led` resources are used if it has them.
    """

    platform: type[Platform]
    clock_mhz: float
    programmer: tuple[str, ...] = ()
    """The arguments that tell openFPGALoader the board or the cable."""
    acs: int = 256
    """The decoder's add-compare-select units, at most."""
    compact: bool = False
    """For a small FPGA: one LLR a clock, a smaller memory, no flips, and no rates per column."""
    pll_on_pad: bool = False
    """Whether the oscillator is wired to the input pad of an iCE40's PLL."""
    loads_sram: bool = True
    """Whether the FPGA can be configured without writing the board's flash memory."""

    def __init__(self) -> None:
        name, platform = type(self).__name__, getattr(self, "platform", None)
        families = LatticeICE40Platform, LatticeECP5Platform
        if not (isinstance(platform, type) and issubclass(platform, families)):
            raise InputError(f"{name}.platform must be an iCE40 or ECP5 platform class of Amaranth")
        resources = {(resource.name, resource.number) for resource in self.platform.resources}
        if not {(self.platform.default_clk, 0), ("uart", 0)} <= resources:
            raise InputError(
                f"{name}.platform needs a `uart` resource, and a default clock on a pin"
            )
        check_positive(f"{name}.clock_mhz", getattr(self, "clock_mhz", None))
        check_integer(f"{name}.acs", self.acs, 4, 256)
        if isinstance(self.programmer, str):
            raise InputError(f'{name}.programmer must be a tuple, such as ("--board", "ulx3s")')


class IceBreaker(Board):
    platform = icebreaker.ICEBreakerPlatform
    clock_mhz = 24
    programmer = ("--board", "ice40_generic")
    acs = 16
    compact = True
    pll_on_pad = True
    loads_sram = False


class Ulx3s(Board):
    platform = ulx3s.ULX3S_25F_Platform
    clock_mhz = 87.5
    programmer = ("--board", "ulx3s")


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


def synthesis_options(board: Board) -> str:
    """What makes Yosys's result the smallest."""
    if issubclass(board.platform, LatticeECP5Platform):
        return "-nowidelut"
    return "-dsp" if board.platform.device.startswith("iCE40UP") else ""


def board_pll(board: Board, clock_mhz: float | None = None) -> Pll:
    if clock_mhz is not None:
        check_positive("the clock", clock_mhz)
    family = Ice40Pll if issubclass(board.platform, LatticeICE40Platform) else Ecp5Pll
    oscillator_hz = board.platform().default_clk_frequency
    return family.nearest(oscillator_hz, 1e6 * (clock_mhz or board.clock_mhz))


def board_shape(
    board: Board,
    code: ConvolutionalCode = UMTS_HALF_RATE,
    *,
    llr_bits: int = 3,
    label_bits: int | None = None,
    acs: int | None = None,
) -> Shape:
    """The tester that suits `board`."""
    acs = min(board.acs, code.states) if acs is None else acs
    outruns_one_lane = acs * code.outputs > code.states
    lanes = code.outputs if outruns_one_lane and not board.compact else 1
    return Shape(
        code=code,
        llr_bits=llr_bits,
        label_bits=llr_bits if label_bits is None else label_bits,
        acs=acs,
        lanes=lanes,
        depth=_COMPACT_DEPTH if board.compact else deepest(lanes),
        compact=board.compact,
    )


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
