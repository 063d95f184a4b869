"""Running simulators and compilers, with failures as one readable error."""

import re
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from model.errors import ToolError

_SAFE_PATH = re.compile(r"[\w/.+-]+", re.ASCII)
POLL_SECONDS = 0.2
_GRACE_SECONDS = 1

stop_signal: ContextVar[threading.Event | None] = ContextVar("stop_signal", default=None)
"""A thread may put an event here. Once that is set, the thread's tools end early and fail."""


@contextmanager
def workspace() -> Iterator[Path]:
    """A temporary folder whose path make can work in: one with no spaces or shell characters."""
    parent = None if _SAFE_PATH.fullmatch(tempfile.gettempdir()) else "/tmp"
    # The compiler of a stopped build may still be writing there.
    with tempfile.TemporaryDirectory(
        prefix="memrecode-", dir=parent, ignore_cleanup_errors=True
    ) as folder:
        yield Path(folder)


def run_program(
    command: Sequence[str | Path],
    folder: Path,
    failure: str,
    environment: Mapping[str, str] | None = None,
) -> str:
    """Run `command` in `folder` and return its output. An error opens with `failure`."""
    # Unlike a pipe, a file lets us return while a stopped tool's children are still ending.
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        except FileNotFoundError:
            raise ToolError(f"{failure}: {command[0]} is not installed, or not on PATH") from None
        if not _wait(process):
            raise ToolError(f"{failure}: it was stopped")
        log.seek(0)
        printed = log.read()
    if process.returncode:
        raise ToolError(f"{failure}: {first_error(printed)}")
    return printed


def _wait(process: subprocess.Popen[bytes]) -> bool:
    """Whether `process` ended by itself. It has ended in any case, also after Ctrl-C."""
    stop = stop_signal.get()
    try:
        while not (stop and stop.is_set()):
            with suppress(subprocess.TimeoutExpired):
                process.wait(POLL_SECONDS)
                return True
        return False
    finally:
        # Ask first, so that make passes it on to the compilers.
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
        process.kill()
        process.wait()


def first_error(log: str) -> str:
    """The line of a tool's output that most likely names the cause."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    errors = [line for line in lines if re.search(r"error\b|not found|No such", line, re.I)]
    return (errors or lines[-1:] or ["it gave no output"])[0]
