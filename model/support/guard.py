"""Keeping a command from replacing or deleting a file that it reads, under any path or link.

`files` notes each input and output here. Whichever of a clashing pair comes second is refused, so a
command that names its outputs first is refused before it has done any work.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from memrecode.model.support.errors import InputError

PathLike = str | os.PathLike[str]


class _Guard(NamedTuple):
    # Paths and not inodes, since the number of a deleted file is soon that of another.
    inputs: set[Path]
    outputs: set[Path]


_current: ContextVar[_Guard | None] = ContextVar("guard", default=None)


@contextmanager
def guarded(*inputs: PathLike) -> Iterator[None]:
    """Protect `inputs`, and the files that this block reads, until it ends.

    So a block of its own is also the way to read a file that is to be rewritten on purpose.
    """
    token = _current.set(_Guard(_guard().inputs | set(map(Path, inputs)), set()))
    try:
        yield
    finally:
        _current.reset(token)


def note_input(path: PathLike) -> None:
    if output := _same_file(path, _guard().outputs):
        raise _clash(output, path)
    _guard().inputs.add(Path(path))


def note_output(path: Path) -> None:
    if given := _same_file(path, _guard().inputs):
        raise _clash(path, given)
    _guard().outputs.add(path)


def note_written(path: Path) -> None:
    """What a command has written, it may read."""
    _guard().outputs.difference_update(list(_same_files(path, _guard().outputs)))


def is_input(path: Path) -> bool:
    return _same_file(path, _guard().inputs) is not None


def release_input(path: Path) -> None:
    """Allow `path` to be rewritten, by a caller who knows that this loses nothing."""
    _guard().inputs.difference_update(list(_same_files(path, _guard().inputs)))


def _guard() -> _Guard:
    return _current.get() or _Guard(set(), set())


def _same_file(path: PathLike, others: Iterable[Path]) -> Path | None:
    return min(_same_files(path, others), default=None)


def _same_files(path: PathLike, others: Iterable[Path]) -> Iterator[Path]:
    if identity := _identity(path):
        yield from (other for other in others if _identity(other) == identity)


def _identity(path: PathLike) -> tuple[int, int] | None:
    try:
        # Resolved, as a write is: missing/../x is x.
        status = Path(os.path.realpath(path)).stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _clash(output: PathLike, given: PathLike) -> InputError:
    return InputError(f"writing {output} would replace the input {given}; choose another path")
