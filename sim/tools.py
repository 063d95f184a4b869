"""Running simulators and compilers, with failures as one readable error."""

import re
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from model.errors import ToolError

_SAFE_PATH = re.compile(r"[\w/.+-]+", re.ASCII)


@contextmanager
def workspace() -> Iterator[Path]:
    """A temporary folder whose path make can work in: one with no spaces or shell characters."""
    parent = None if _SAFE_PATH.fullmatch(tempfile.gettempdir()) else "/tmp"
    with tempfile.TemporaryDirectory(prefix="memrecode-", dir=parent) as folder:
        yield Path(folder)


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    failure: str,
    environment: Mapping[str, str] | None = None,
) -> str:
    """Run `command` in `folder` and return its output. An error opens with `failure`."""
    try:
        finished = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except FileNotFoundError:
        raise ToolError(f"{failure}: {command[0]} is not installed, or not on PATH") from None
    if finished.returncode:
        raise ToolError(f"{failure}: {first_error(finished.stdout)}")
    return finished.stdout


def first_error(log: str) -> str:
    """The line of a tool's output that most likely names the cause."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    errors = [line for line in lines if re.search(r"error\b|not found|No such", line, re.I)]
    return (errors or lines[-1:] or ["it gave no output"])[0]
