"""What memrecode needs to know about a board, and what follows from it."""

from amaranth.build import Platform, ResourceError
from amaranth.vendor import LatticeECP5Platform, LatticeICE40Platform
from amaranth_boards import ulx3s

from memrecode.boards.gateware.clocks import Ecp5Pll, Ice40Pll, Pll
from memrecode.boards.link.baud import USB_BRIDGES
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, ConvolutionalCode
from memrecode.model.support.errors import InputError, check_choice, check_integer, check_positive
from memrecode.model.tester.config import ReceiverParameters, deepest

_COMPACT_DEPTH = 1024
_ULX3S_PLATFORMS = tuple(getattr(ulx3s, name) for name in ulx3s.__all__)
_ULX3S_USER_IMAGE = 0x200000
_ULX3S_ESP32_PINS = ("F1", "L2", "J5")
"""The ESP32's EN, GPIO0 and GPIO22 up to v3.1.4, and its GPIO0, GPIO22 and EN from v3.1.6 on."""
_FLASH_BLOCK = 0x10000


class Board:
    """An FPGA board that can hold the tester, which injects faults into the FPGA's memory.

    To add a board, subclass this and set at least `platform` and `clock_mhz`. The command line
    takes the subclass as `module:Class`. Making an instance checks the attributes.

    Attributes:
        platform: An iCE40 or ECP5 platform class of Amaranth. It needs a `uart` resource, and a
            default clock on a pin. Its first three `led` resources are used if it has them.
        clock_mhz: The tester's clock in MHz. The PLL makes the nearest that it can, within 5%.
        programmer: The arguments that tell openFPGALoader the board or the cable. Without them, a
            bitstream can be built but not loaded.
        acs: The most add-compare-select units that the Viterbi decoder may have, a power of two
            from 4 to 256. Fewer units make a smaller and slower tester.
        compact: Whether to build the tester for a small FPGA. It moves one log-likelihood ratio a
            clock, has 1,024 words of memory, and injects neither flips nor a rate per column.
        pll_on_pad: Whether the oscillator is wired to the input pad of an iCE40's PLL.
        loads_sram: Whether the FPGA can be configured without writing the board's flash memory.
        flash_offset: The address of the tester in the flash memory, a multiple of 0x10000. On a
            board with a bootloader, set it to where the bootloader expects the user's image.
            None means 0x200000 on a ULX3S platform, and 0 on any other.
        usb_bridge: The USB-serial chip: "FT231X", "FT232R", "FT232H", "FT2232H" or "FT4232H". A
            baud rate that it cannot make is refused. With None, only the tester's clock limits it.

    Raises:
        InputError: An attribute is missing or wrong, or the platform lacks a resource.

    Example:
        >>> from amaranth_boards.versa_ecp5 import VersaECP5Platform
        >>> class Versa(Board):
        ...     platform = VersaECP5Platform
        ...     clock_mhz = 60
        ...     programmer = ("--cable", "ft2232")
        >>> Versa().platform.device
        'LFE5UM-45F'
    """

    platform: type[Platform]
    clock_mhz: float
    programmer: tuple[str, ...] = ()
    acs: int = 256
    compact: bool = False
    pll_on_pad: bool = False
    loads_sram: bool = True
    flash_offset: int | None = None
    usb_bridge: str | None = None

    def __init__(self) -> None:
        name = type(self).__name__
        _check_platform(f"{name}.platform", getattr(self, "platform", None))
        check_positive(f"{name}.clock_mhz", getattr(self, "clock_mhz", None))
        check_integer(f"{name}.acs", self.acs, 4, 256)
        arguments = self.programmer
        if not (isinstance(arguments, tuple | list) and all(isinstance(a, str) for a in arguments)):
            raise InputError(
                f'{name}.programmer must be a tuple of strings, such as ("--board", "ulx3s")'
            )
        if self.flash_offset is not None:
            check_flash_offset(f"{name}.flash_offset", self.flash_offset)
        if self.usb_bridge is not None:
            check_choice(f"{name}.usb_bridge", self.usb_bridge, USB_BRIDGES)


def check_flash_offset(name: str, offset: int) -> None:
    check_integer(name, offset, 0, 2**32 - 1)
    if offset % _FLASH_BLOCK:
        raise InputError(
            f"{name} must be a multiple of {_FLASH_BLOCK:#x}, not {offset:#x}, "
            "because flash memory is erased in blocks of that size"
        )


def usual_flash_offset(board: Board) -> int:
    """Where the tester goes in the flash memory: behind any bootloader that `board` may have."""
    if board.flash_offset is not None:
        return board.flash_offset
    return _ULX3S_USER_IMAGE if issubclass(board.platform, _ULX3S_PLATFORMS) else 0


def pulled_up_pins(board: Board) -> tuple[str, ...]:
    """The unused pins that need a pull-up in place of the FPGA's usual pull-down.

    With GPIO0 low, a ULX3S's ESP32 does not boot and may reset the FPGA. Its pins differ between
    revisions, and none may be driven: GPIO22 can be an output, and a jumper grounds EN.
    """
    return _ULX3S_ESP32_PINS if issubclass(board.platform, _ULX3S_PLATFORMS) else ()


def synthesis_options(board: Board) -> str:
    """The options that make Yosys's result the smallest."""
    if issubclass(board.platform, LatticeECP5Platform):
        return "-nowidelut"
    return "-dsp" if board.platform.device.startswith("iCE40UP") else ""


def board_pll(board: Board, clock_mhz: float | None = None) -> Pll:
    if clock_mhz is not None:
        check_positive("the clock", clock_mhz)
    family = Ice40Pll if issubclass(board.platform, LatticeICE40Platform) else Ecp5Pll
    oscillator_hz = board.platform().default_clk_frequency
    return family.nearest(oscillator_hz, 1e6 * (clock_mhz or board.clock_mhz))


def receiver_parameters(
    board: Board,
    code: ConvolutionalCode = UMTS_HALF_RATE,
    *,
    bits: int = 3,
    label_bits: int | None = None,
    acs: int | None = None,
) -> ReceiverParameters:
    """The parameters of the receiver's tester that suits `board`, for LLRs of `bits` bits."""
    acs = min(board.acs, code.states) if acs is None else acs
    outruns_one_lane = acs * code.outputs > code.states
    lanes = code.outputs if outruns_one_lane and not board.compact else 1
    return ReceiverParameters(
        code=code,
        llr_bits=bits,
        label_bits=bits if label_bits is None else label_bits,
        acs=acs,
        lanes=lanes,
        depth=_COMPACT_DEPTH if board.compact else deepest(lanes),
        compact=board.compact,
    )


def _check_platform(name: str, kind: object) -> None:
    wrong_family = InputError(f"{name} must be an iCE40 or ECP5 platform class of Amaranth")
    if not (
        isinstance(kind, type) and issubclass(kind, LatticeICE40Platform | LatticeECP5Platform)
    ):
        raise wrong_family
    try:
        platform = kind()
    except Exception as error:
        raise InputError(f"{name}() fails: {type(error).__name__}: {error}") from None
    # Amaranth's class for the ECP5 serves the MachXO and Nexus families too.
    if isinstance(platform, LatticeECP5Platform) and platform.family != "ecp5":
        raise wrong_family
    try:
        uart = platform.request("uart", dir="-")
        platform.request(platform.default_clk, dir="-")
    except ResourceError as error:
        raise InputError(
            f"{name} needs a `uart` resource and a default clock on a pin ({error}); "
            "add what it lacks in a subclass"
        ) from None
    if not (hasattr(uart, "rx") and hasattr(uart, "tx")):
        raise InputError(f"the `uart` of {name} needs `rx` and `tx`; make it with UARTResource")
    if platform.default_clk_constraint is None:
        raise InputError(f"the default clock of {name} needs a frequency, such as Clock(12e6)")
