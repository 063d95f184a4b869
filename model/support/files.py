"""Reading and writing whole files, so that a failure is clear and loses nothing."""

import csv
import io
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from memrecode.model.support.errors import InputError

PathLike = str | os.PathLike[str]


def check_readable(path: PathLike, *, limit: int | None = None) -> int:
    """Return the size of `path`, which must be a regular file of 1 to `limit` bytes."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a regular file; name a file")
        Path(path).open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if status.st_size == 0:
        raise InputError(f"{path} is empty; name a file with data in it")
    if limit is not None and status.st_size > limit:
        raise InputError(f"{path} has {status.st_size:,} bytes; the limit for it is {limit:,}")
    return status.st_size


def read_file(path: PathLike, *, limit: int) -> bytes:
    check_readable(path, limit=limit)
    return Path(path).read_bytes()


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse an output path that cannot work, before any time is spent on the result."""
    path = Path(path)
    if path.exists() and not (path.is_dir() if folder else path.is_file()):
        wanted = "folder" if folder else "regular file"
        raise InputError(f"cannot write {path}: it is not a {wanted}; choose another path")
    nearest = next(place for place in path.absolute().parents if place.exists())
    home = path if folder and path.exists() else nearest
    if not home.is_dir() or not os.access(home, os.W_OK):
        raise InputError(f"cannot write {path}: {home} is not a writable folder")


def check_distinct(path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    """Refuse an output path that cannot work, or that is one of `inputs` under any name."""
    check_writable(path)
    target = Path(path).resolve()
    for each in filter(None, inputs):
        if target.exists() and Path(each).exists() and target.samefile(each):
            raise InputError(f"writing {path} would replace the input {each}; choose another path")


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """Replace each file atomically, and none until all the new contents are on disk."""
    with ExitStack() as renames:
        for path, content in reversed(list(files.items())):  # The stack renames the last first.
            with renames.enter_context(_staged(path)).open("xb") as file:
                file.write(_as_bytes(content))
                _sync(file)


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file to write piece by piece, which appears at `path` only once the block has succeeded."""
    with _staged(Path(path)) as temporary, temporary.open("x+b") as file:
        yield file
        _sync(file)


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    check_writable(path)
    target = path.resolve()
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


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
