"""Running compilers, simulators and other tools to their end, with a failure as one error."""

import errno
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from memrecode.model.support.errors import ToolError
from memrecode.model.support.files import naming_full_disk
from memrecode.model.support.interrupts import SIGNAL_STATUS, check_interrupted

_SAFE_PATH = re.compile(r"[\w/.+-]+", re.ASCII)
POLL_SECONDS = 0.2
_GRACE_SECONDS = 1

stop_signal: ContextVar[threading.Event | None] = ContextVar("stop_signal", default=None)
"""A thread may put an event here. Once that is set, the thread's tools end early and fail."""


class Finished(NamedTuple):
    status: int
    printed: str
    """Standard output and standard error together."""


@contextmanager
def workspace() -> Iterator[Path]:
    """A temporary folder whose path any tool accepts: one with no spaces or shell characters."""
    parent = None if _SAFE_PATH.fullmatch(tempfile.gettempdir()) else "/tmp"
    # The compiler of a stopped build may still be writing there.
    made = tempfile.TemporaryDirectory(prefix="memrecode-", dir=parent, ignore_cleanup_errors=True)
    with made as folder, naming_full_disk(folder):
        yield Path(folder)


def first_error(log: str) -> str:
    """The line of a tool's output that most likely names the cause."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    # Yosys and nextpnr mark theirs, and may have printed a signal named `error` before.
    marked = [line.replace("ERROR: ", "") for line in lines if "ERROR: " in line]
    errors = [line for line in lines if re.search(r"error\b|not found|No such", line, re.I)]
    return (marked or errors or lines[-1:] or ["it gave no output"])[0]


def run_program(
    command: Sequence[str | Path],
    folder: Path,
    failure: str,
    environment: Mapping[str, str] | None = None,
    *,
    watch: Callable[[str], None] | None = None,
) -> str:
    """As `finish_program`, but any exit status other than 0 is an error. Returns the output."""
    finished = finish_program(command, folder, failure, environment, watch=watch)
    if finished.status:
        raise ToolError(f"{failure}: {first_error(finished.printed)}")
    return finished.printed


def finish_program(
    command: Sequence[str | Path],
    folder: Path,
    failure: str,
    environment: Mapping[str, str] | None = None,
    *,
    watch: Callable[[str], None] | None = None,
) -> Finished:
    """Run `command` in `folder`. If it cannot start or is stopped, the error opens with `failure`.

    While it runs, `watch` is given what it has printed since the last call.
    """
    # Unlike a pipe, a file lets us return while a stopped tool's children are still ending.
    with workspace() as scratch, (log := scratch / "log").open("wb") as written:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=written,
                stderr=subprocess.STDOUT,
            )
        except FileNotFoundError:
            raise ToolError(f"{failure}: {command[0]} is not installed, or not on PATH") from None
        except OSError as error:
            raise ToolError(f"{failure}: {command[0]}: {error.strerror}") from None
        with log.open(errors="replace") as unread:
            if not _wait(process, lambda: watch and watch(unread.read())):
                raise ToolError(f"{failure}: it was stopped")
        finished = Finished(process.returncode, log.read_text(errors="replace"))
        _check_outside_causes(
            finished, [folder, *(a.parent for a in command if isinstance(a, Path))]
        )
        return finished


def _check_outside_causes(finished: Finished, folders: Sequence[Path]) -> None:
    """Neither Ctrl-C nor a full disk is a verdict on what the tool was given."""
    check_interrupted()
    if finished.status in (-signal.SIGINT, SIGNAL_STATUS + signal.SIGINT):
        raise KeyboardInterrupt
    if finished.status:
        room = {each: shutil.disk_usage(each).free for each in folders if each.is_dir()}
        fullest, cause = min(room, key=room.__getitem__), os.strerror(errno.ENOSPC)
        # On a full disk, the tool's own complaint may not have reached the log.
        if cause in finished.printed or not room[fullest]:
            raise OSError(errno.ENOSPC, cause, str(fullest))


def _wait(process: subprocess.Popen[bytes], meanwhile: Callable[[], object]) -> bool:
    """Whether `process` ended by itself. It has ended in any case, also after Ctrl-C."""
    stop = stop_signal.get()
    try:
        while not (stop and stop.is_set()):
            with suppress(subprocess.TimeoutExpired):
                process.wait(POLL_SECONDS)
                return True
            meanwhile()
        return False
    finally:
        # Ask first, so that a compiler's driver can pass it on to its children.
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
        process.kill()
        process.wait()
