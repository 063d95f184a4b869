"""The baud rates that the tester's UART and a board's USB-serial bridge can both make."""

from typing import NamedTuple

from memrecode.model.support.errors import InputError, check_integer, parameter

DEFAULT_BAUD = 1_000_000
MIN_CLOCKS_PER_BIT = 8
# The UART is tested with a host that is 3% off, and these two share that.
_UART_ERROR, _BRIDGE_ERROR = 0.01, 0.02
_LOWEST, _HIGHEST = 1200, 12_000_000
_USUAL = 12_000_000, 6_000_000, 3_000_000, 2_000_000, 1_500_000, 1_000_000, 500_000, 115_200, 9600


class UsbBridge(NamedTuple):
    """An FTDI chip. It divides `max_baud` by 1, by 1.5, or by 2 and more in steps of an eighth."""

    product_id: int
    max_baud: int

    def makes(self, baud: int) -> bool:
        """Whether it makes `baud`. If not, Linux's driver silently sets another rate."""
        divisor = round(8 * self.max_baud / baud) / 8
        exists = baud <= self.max_baud and (divisor >= 2 or divisor in (1, 1.5))
        return exists and abs(self.max_baud / divisor / baud - 1) <= _BRIDGE_ERROR


FTDI_VENDOR_ID = 0x0403
USB_BRIDGES = {
    "FT231X": UsbBridge(0x6015, 3_000_000),
    "FT232R": UsbBridge(0x6001, 3_000_000),
    "FT232H": UsbBridge(0x6014, 12_000_000),
    "FT2232H": UsbBridge(0x6010, 12_000_000),
    "FT4232H": UsbBridge(0x6011, 12_000_000),
}


def check_baud(baud: int, bridge: str | None = None, clock_hz: float | None = None) -> None:
    """Refuse a rate that the `bridge` or the tester's clock cannot make, where they are known."""
    check_integer("the baud rate", baud, _LOWEST, _HIGHEST)

    def obstacle(rate: int) -> str | None:
        if bridge and not USB_BRIDGES[bridge].makes(rate):
            return f"the board's USB bridge, an {bridge},"
        if clock_hz and abs(clock_hz / clocks_per_bit(clock_hz, rate) / rate - 1) > _UART_ERROR:
            return f"a {clock_hz / 1e6:g} MHz clock"
        return None

    if part := obstacle(baud):
        working = ", ".join(str(rate) for rate in _USUAL if not obstacle(rate))
        raise InputError(
            f"{part} cannot make {baud:,} baud; for {parameter('baud')}, these work: {working}"
        )


def clocks_per_bit(clock_hz: float, baud: int) -> int:
    """The UART's divider that comes nearest to `baud`.

    >>> clocks_per_bit(21e6, 115_200)
    182
    """
    return max(round(clock_hz / baud), MIN_CLOCKS_PER_BIT)
