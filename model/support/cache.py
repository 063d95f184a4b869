"""The user's cache of things that can be made again, each filed under all that it depends on.

An entry is a folder, whose name is a fingerprint and whose time is that of its last use. Its seal
lists its files with their checksums, so that a damaged entry is made again.
"""

import os
import pickle
import secrets
import shutil
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import platformdirs

from memrecode.model.support.errors import ToolError
from memrecode.model.support.files import locked, naming_full_disk
from memrecode.model.support.fingerprint import Unmatched, code_fingerprint, fingerprint

T = TypeVar("T")
Inputs = TypeVar("Inputs")

_BYTES_KEPT = 1 << 28
"""Of each kind."""
_LEAST_ENTRY_BYTES = 1 << 20
"""What a smaller entry counts as, which limits their number too."""
_LEASE_SECONDS = 24 * 3600
"""How long an entry is safe after it was asked for, since a process may still be using it."""
_ENTRY_NAMES = f"*{'[0-9a-f]' * 32}*"
_RESULTS, _RESULT_FILE = "results", "result.pickle"
_SEAL = "seal"
_being_made: defaultdict[tuple[str, str], threading.Lock] = defaultdict(threading.Lock)


def cached_file(kind: str, inputs: object, name: str, make: Callable[[Path], object]) -> Path:
    """The file `name` of the entry for `inputs`, which must hold all that the file depends on.

    If the entry is missing or damaged, `make` writes the file to the path that it is given, and may
    put others beside it. Meanwhile, all who want the same entry wait.
    """
    return _file(_entry(kind, fingerprint(inputs)) / name, make)


def remembered(kind: str, inputs: object, make: Callable[[], T]) -> T:
    """The result of `make`, or that of an earlier call with equal `inputs` and the same code.

    `inputs` must hold all else that the result depends on. A failure is never remembered, and a
    cache that cannot be used only costs time.
    """
    key = code_fingerprint(), fingerprint(inputs)
    with _being_made[kind, key[1]]:
        return remembered_each(f"{_RESULTS}/{kind}", [key], lambda _: [make()])[0]


def remembered_each(
    kind: str, inputs: Sequence[Inputs], make: Callable[[list[Inputs]], Sequence[T]]
) -> list[T]:
    """A result for each of `inputs`, whatever our code. One call of `make` gives the new ones."""
    names = [fingerprint(each) for each in inputs]
    known: dict[str, T] = {}
    for name in names:
        # Unpickling can raise anything, and then the result is simply made again.
        with suppress(Exception):
            if _is_whole(path := _result_file(kind, name)):
                known[name] = pickle.loads(path.read_bytes())
    missing = {name: each for name, each in zip(names, inputs, strict=True) if name not in known}
    if missing:
        known |= zip(missing, make(list(missing.values())), strict=True)
    for name in missing:
        # Neither a full disk nor a result that does not pickle need cost that result.
        with suppress(Exception):
            _keep(_result_file(kind, name), pickle.dumps(known[name]))
    return [known[name] for name in names]


def _result_file(kind: str, name: str) -> Path:
    if isinstance(name, Unmatched):
        raise KeyError(name)
    return _entry(kind, name) / _RESULT_FILE


def _keep(path: Path, content: bytes) -> None:
    path.unlink(missing_ok=True)
    _file(path, lambda partial: partial.write_bytes(content))


def _file(path: Path, make: Callable[[Path], object]) -> Path:
    with locked(path.parent), naming_full_disk(path.parent):
        if _is_whole(path):
            return path
        partial = path.with_name(f"{path.name}.{secrets.token_hex(8)}")
        try:
            make(partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        path.with_name(_SEAL).write_bytes(_seal(path.parent))
    with suppress(OSError):  # The user may delete the cache at any time.
        _evict(path.parent.parent)
    return path


def _is_whole(path: Path) -> bool:
    try:
        return path.is_file() and path.with_name(_SEAL).read_bytes() == _seal(path.parent)
    except OSError:
        return False


def _seal(entry: Path) -> bytes:
    files = sorted(path for path in entry.iterdir() if path.name != _SEAL and path.is_file())
    return repr([(path.name, os.access(path, os.X_OK), _checksum(path)) for path in files]).encode()


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while piece := file.read(1 << 20):
            checksum = zlib.crc32(piece, checksum)
    return checksum


def _entry(kind: str, name: str) -> Path:
    root = os.environ.get("MEMRECODE_CACHE") or platformdirs.user_cache_dir("memrecode")
    entry = Path(root, kind, name).absolute()
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with locked(entry.parent):
            entry.mkdir(exist_ok=True)
            os.utime(entry)
    except OSError:
        raise ToolError(
            f"cannot keep a cache in {root}; set MEMRECODE_CACHE to a folder that you can write to"
        ) from None
    return entry


def _evict(folder: Path) -> None:
    """Drop the entries that were used longest ago. The lock keeps new leases from crossing this."""
    with locked(folder):
        uses = sorted((entry.stat().st_mtime, entry) for entry in folder.glob(_ENTRY_NAMES))
        total = 0
        for last_use, entry in reversed(uses):
            with suppress(OSError):
                size = sum(path.stat().st_size for path in (entry, *entry.glob("*")))
                total += max(size, _LEAST_ENTRY_BYTES)
                if total > _BYTES_KEPT and last_use < time.time() - _LEASE_SECONDS:
                    # Under another name, half an entry cannot pass for a whole one.
                    gone = entry.rename(entry.with_suffix(f".{secrets.token_hex(8)}"))
                    (shutil.rmtree if gone.is_dir() else os.unlink)(gone)
