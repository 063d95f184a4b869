"""Reading and writing whole files, so that a failure is clear and loses nothing."""

import csv
import errno
import io
import os
import secrets
import shutil
import stat
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from memrecode.model.support.errors import InputError
from memrecode.model.support.guard import PathLike as PathLike
from memrecode.model.support.guard import is_input, note_input, note_output, note_written
from memrecode.model.support.interrupts import uninterrupted

UNFINISHED = ".unfinished"
"""The ending of the mark beside each file of a set, while the set is part new and part old."""


def check_readable(path: PathLike, *, limit: int | None = None) -> int:
    """Return the size of `path`, which must be a regular file of 1 to `limit` bytes."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a regular file; name a file")
        Path(path).open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    note_input(path)
    if os.path.lexists(mark := _mark(path)):
        raise InputError(
            f"the command that wrote {path} was cut short, so the files beside it may not belong "
            f"together; run that command again, or delete {mark} to use the file as it is"
        )
    if status.st_size == 0:
        raise InputError(f"{path} is empty; name a file with data in it")
    if limit is not None and status.st_size > limit:
        raise InputError(f"{path} has {status.st_size:,} bytes; the limit for it is {limit:,}")
    return status.st_size


def read_file(path: PathLike, *, limit: int) -> bytes:
    check_readable(path, limit=limit)
    return Path(path).read_bytes()


def check_writable(path: PathLike, *, folder: bool = False, names: Iterable[str] = ()) -> None:
    """Refuse an output that cannot work or is an input, before any time is spent on the result.

    For a folder, `names` are glob patterns of the files that may be written there.
    """
    path = Path(path)
    if path.exists() and not (path.is_dir() if folder else path.is_file()):
        wanted = "folder" if folder else "regular file"
        raise InputError(f"cannot write {path}: it is not a {wanted}; choose another path")
    nearest = next(place for place in path.absolute().parents if place.exists())
    home = path if folder and path.exists() else nearest
    if not home.is_dir() or not os.access(home, os.W_OK):
        raise InputError(f"cannot write {path}: {home} is not a writable folder")
    for file in (each for name in names for each in path.glob(name)) if folder else [path]:
        note_output(file)
        note_output(_mark(file))  # A write removes it.


def write_files(files: Mapping[Path, str | bytes], stale: Collection[Path] = ()) -> None:
    """Replace each file atomically, and none until all the new contents are on disk.

    The `stale` files are then removed, except for those that are inputs.
    """
    with ExitStack() as stack:
        staged = {}
        for path, content in files.items():
            staged[path] = stack.enter_context(_staged(path))
            with staged[path].open("xb") as file:
                file.write(_as_bytes(content))
                _sync(file)
        _commit(staged, [path for path in stale if path not in files and not is_input(path)])


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file to write piece by piece, which appears at `path` only once the block has succeeded."""
    with _staged(Path(path)) as temporary:
        with temporary.open("x+b") as file:
            yield file
            _sync(file)
        _commit({Path(path): temporary}, [])


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    check_writable(path)
    temporary = path.resolve().with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with _writing(path):
            temporary.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
    finally:
        with uninterrupted(), suppress(OSError):
            temporary.unlink()


def _commit(staged: Mapping[Path, Path], stale: Collection[Path]) -> None:
    """Only a kill or a failing disk can stop this midway, and then the marks tell of it."""
    paths = [*staged, *stale]
    with uninterrupted():
        for path in paths if len(paths) > 1 else ():
            with suppress(OSError):  # The name may be too long for a mark.
                _mark(path).touch()
        for path, temporary in staged.items():
            with _writing(path):
                if path.exists():
                    shutil.copymode(path, temporary)
                temporary.replace(path.resolve())
            note_written(path)
        for path in stale:
            path.unlink(missing_ok=True)
        for path in paths:
            with suppress(OSError):
                _mark(path).unlink()


def _mark(path: PathLike) -> Path:
    return Path(f"{os.fspath(path)}{UNFINISHED}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def naming_full_disk(folder: PathLike) -> Iterator[None]:
    """The system names no path when a write to an open file fails. This names `folder`."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) and not error.filename:
            error.filename = os.fspath(folder)
        raise


def _sync(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())


def write_file(path: PathLike, content: str | bytes) -> None:
    write_files({Path(path): content})


def _as_bytes(content: str | bytes) -> bytes:
    # A file name that is not valid Unicode may appear in the text.
    return content.encode(errors="replace") if isinstance(content, str) else content


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return out.getvalue()


def _inert(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


@contextmanager
def locked(folder: PathLike, *, wait: bool = True) -> Iterator[None]:
    """Keep other holders of this lock out of `folder`. Without `wait`, raise `BlockingIOError`.

    Windows and some network file systems have no such locks. Files are still replaced whole there.
    """
    try:
        import fcntl
    except ImportError:
        yield
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise
        except OSError:
            pass
        yield
    finally:
        os.close(descriptor)
