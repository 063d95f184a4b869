"""Ctrl-C and its kin as a `KeyboardInterrupt` that cannot get lost, and that can be held off."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNAL_STATUS = 128
"""A shell's exit status for a signal is this plus the signal's number."""
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_RETRY_SECONDS = 0.02

_heard: list[int] = []
_holds: list[None] = []


@contextmanager
def listening(*, until_exit: bool = False) -> Iterator[list[int]]:
    """Yields the list of the signals that came, each of which raises `KeyboardInterrupt`.

    With `until_exit`, one that comes after the block ends the process at once.
    """
    if threading.current_thread() is not threading.main_thread():
        yield []
        return
    earlier = {number: signal.getsignal(number) for number in _SIGNALS}
    # What `nohup` or a calling program has arranged stays.
    ours = [n for n in earlier if earlier[n] in (signal.SIG_DFL, signal.default_int_handler)]
    earlier_hook, retries = sys.unraisablehook, list[threading.Timer]()

    def retry(unraisable: Any) -> None:
        """Python drops what a `__del__` raises, so the signal comes again a moment later."""
        if not (_heard and issubclass(unraisable.exc_type, KeyboardInterrupt)):
            earlier_hook(unraisable)
            return
        retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [_heard[0]]))
        retries[-1].start()

    try:
        sys.unraisablehook = retry
        for number in ours:
            signal.signal(number, _hear)
        yield _heard
    finally:
        _holds.append(None)
        for timer in retries:
            timer.cancel()
            timer.join()
        sys.unraisablehook = earlier_hook
        for number in ours:
            signal.signal(number, _exit if until_exit else earlier[number])
        _heard.clear()
        _holds.clear()


def check_interrupted() -> None:
    """Raise an interrupt that has come. A failure that follows one is only its consequence."""
    if _heard:
        raise KeyboardInterrupt


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold off an interrupt until the end of this short block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = len(_heard)
    try:
        _holds.append(None)
        yield
    finally:
        _holds.pop()
    if len(_heard) > before and not _holds:
        raise KeyboardInterrupt


def _hear(number: int, _: object) -> None:
    _heard.append(number)
    if not _holds:
        raise KeyboardInterrupt


def _exit(number: int, _: object) -> None:
    os._exit(SIGNAL_STATUS + number)
