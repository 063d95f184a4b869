"""Reading and writing a board's registers over a serial line that may lose or damage bytes."""

import errno
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from time import monotonic

import serial
from serial.tools import list_ports

from memrecode.boards.link.baud import DEFAULT_BAUD, FTDI_VENDOR_ID, USB_BRIDGES, check_baud
from memrecode.boards.link.protocol import (
    REPLY_BYTES,
    REQUEST_BYTES,
    TAG_BITS,
    WRITE_COUNT,
    Reply,
    ReplyParser,
    Request,
)
from memrecode.model.support.errors import InputError, ToolError, parameter

try:
    import termios

    # pyserial lets these through, though they are no OSError.
    _TERMINAL_ERRORS: tuple[type[Exception], ...] = (termios.error,)
except ImportError:  # Windows has none.
    _TERMINAL_ERRORS = ()

_REFUSED_RATE: tuple[type[Exception], ...] = (ValueError, *_TERMINAL_ERRORS)
_LOST_PORT: tuple[type[Exception], ...] = (OSError, *_TERMINAL_ERRORS)
_WINDOWS_ERRORS = {"PermissionError(": errno.EBUSY, "FileNotFoundError(": errno.ENOENT}
"""On Windows, pyserial gives the cause only as text."""

TIMEOUT = 0.25
ATTEMPTS = 8
_WINDOW = 32
_TAGS = 1 << TAG_BITS


def open_port(name: str, baud: int = DEFAULT_BAUD) -> serial.Serial:
    """The serial port `name`, with a lock that a second memrecode respects."""
    check_baud(baud, _usb_bridge(name))
    try:
        port = serial.Serial(name, baud, exclusive=True)
    except _REFUSED_RATE as error:
        raise InputError(f"{name} cannot run at {baud:,} baud: {error}") from None
    except OSError as error:
        codes = (code for text, code in _WINDOWS_ERRORS.items() if text in str(error))
        code = error.errno or next(codes, None)
        if code in (errno.EBUSY, errno.EAGAIN):
            raise ToolError(f"{name} is busy; close the other program that uses it") from None
        if code == errno.EACCES:
            raise ToolError(
                f"no permission to open {name}; join the group that owns it (often dialout)"
            ) from None
        if code == errno.ENOENT:
            raise InputError(
                f"there is no port {name}; plug the board in, and see `memrecode board list`"
            ) from None
        if code in (errno.ENOTTY, errno.EINVAL):  # This is how macOS refuses a rate.
            raise InputError(f"{name} cannot run at {baud:,} baud: {error.strerror}") from None
        raise InputError(f"{name} is not a serial port; see `memrecode board list`") from None
    # FTDI adapters otherwise hold each reply back for 16 ms. Not every port has the setting.
    with suppress(ValueError, AttributeError, NotImplementedError):
        port.set_low_latency_mode(True)
    return port


def _usb_bridge(name: str) -> str | None:
    """The FTDI chip behind the port `name`, if it is a known one."""
    bridges = {(FTDI_VENDOR_ID, bridge.product_id): chip for chip, bridge in USB_BRIDGES.items()}
    for port in list_ports.comports():
        if port.device in (name, os.path.realpath(name)):
            return bridges.get((port.vid, port.pid))
    return None


class Connection:
    """Sends requests in windows, and sends again from the first that was lost.

    It gives up after `attempts` windows in a row that achieve nothing, waiting `timeout` seconds
    beyond the time on the wire for each. `retries` counts the windows that were not answered whole.
    """

    def __init__(
        self, port: serial.Serial, *, timeout: float = TIMEOUT, attempts: int = ATTEMPTS
    ) -> None:
        self.name, self.retries = port.port, 0
        self._port, self._timeout, self._attempts = port, timeout, attempts
        self._parser = ReplyParser()
        # Replies to an earlier host may still be on their way, and must not pass for ours.
        self._read_tag = secrets.randbelow(_TAGS)
        self._applied: int | None = None
        self._was_answered = self._heard_bytes = self._heard_replies = False
        with self._attached():
            port.timeout, port.write_timeout = timeout / 4, timeout * attempts
            port.reset_input_buffer()

    def close(self) -> None:
        self._port.close()

    def read(self, addresses: Sequence[int]) -> list[int]:
        values: dict[int, int] = {}
        for start in range(0, len(addresses), _WINDOW):
            missing = list(range(len(addresses))[start : start + _WINDOW])
            failures = 0
            while missing:
                places = {self._next_read_tag(): place for place in missing}
                requests = [
                    Request(tag=tag, write=False, address=addresses[place])
                    for tag, place in places.items()
                ]
                values |= {places[reply.tag]: reply.data for reply in self._exchange(requests)}
                missing = [place for place in missing if place not in values]
                failures = self._after_attempt(len(missing) < len(requests), failures)
        return [values[place] for place in range(len(addresses))]

    def write(self, writes: Sequence[tuple[int, int]]) -> None:
        """Apply each (address, value) exactly once, in order."""
        # If this call is cut short, the next must ask the board where it stands.
        applied, self._applied = self._applied, None
        if applied is None:
            [applied] = self.read([WRITE_COUNT])
        done = failures = 0
        while done < len(writes):
            requests = [
                Request(tag=(applied + place) % _TAGS, write=True, address=address, data=value)
                for place, (address, value) in enumerate(writes[done : done + _WINDOW])
            ]
            gains = [(reply.data - applied) % _TAGS for reply in self._exchange(requests)]
            gain = max((gain for gain in gains if gain <= len(requests)), default=0)
            done, applied = done + gain, (applied + gain) % _TAGS
            failures = self._after_attempt(gain > 0, failures)
        self._applied = applied

    def _next_read_tag(self) -> int:
        self._read_tag = (self._read_tag + 1) % _TAGS
        return self._read_tag

    def _exchange(self, requests: list[Request]) -> list[Reply]:
        """The replies to `requests` that arrive, up to the last one's or the time-out."""
        tags, last = {request.tag for request in requests}, requests[-1]
        replies: list[Reply] = []
        patience = self._timeout + (REQUEST_BYTES + REPLY_BYTES) * 10 / self._port.baudrate
        with self._attached():
            self._port.write(b"".join(map(bytes, requests)))
            deadline = monotonic() + patience
            while not (replies and replies[-1].tag == last.tag) and monotonic() < deadline:
                received = self._port.read(max(self._port.in_waiting, 1))
                self._heard_bytes |= bool(received)
                for reply in self._parser.feed(received):
                    if reply.write == last.write and reply.tag in tags:
                        tags.remove(reply.tag)
                        replies.append(reply)
                        deadline = monotonic() + patience
        self._heard_replies |= bool(replies)
        self.retries += bool(tags)
        return replies

    def _after_attempt(self, progressed: bool, failures: int) -> int:
        """The new number of fruitless attempts in a row. Raises once it is too many."""
        if progressed:
            self._was_answered, self._heard_bytes, self._heard_replies = True, False, False
            return 0
        if failures + 1 < self._attempts:
            return failures + 1
        if self._heard_replies:
            problem = "was restarted, or another program writes to it; run the command again"
        elif self._was_answered:
            problem = "stopped answering; check its cable and power, and run the command again"
        elif self._heard_bytes:
            problem = (
                "sends bytes that are not the tester's: it has the wrong bitstream or baud rate; "
                f"run `memrecode board flash`, and give both commands the same {parameter('baud')}"
            )
        else:
            problem = (
                f"is silent at {self._port.baudrate:,} baud; try its other port if it has two, "
                "or load the tester with `memrecode board flash`"
            )
        raise ToolError(f"the board on {self.name} {problem}")

    @contextmanager
    def _attached(self) -> Iterator[None]:
        try:
            yield
        except _LOST_PORT:
            raise ToolError(
                f"the board on {self.name} was unplugged, or another program reads its port; "
                "plug it in, flash it if it lost its bitstream, and run the same command again"
            ) from None
