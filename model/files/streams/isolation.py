"""Running a library's parser in a child process, with limits on its memory and time.

Compiled parsers allocate whatever size a file states, and may crash or print on a damaged one.
"""

import os
import pickle
import signal
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn, TypeVar

from memrecode.model.files.streams.stream import damaged, decoding
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

MAX_PARSER_BYTES = 1 << 31

_BYTES_A_SECOND = 1 << 17

T = TypeVar("T")


def isolated(
    path: PathLike, kind: str, parse: Callable[[], T], *, seconds: int = 10, quiet: bool = False
) -> T:
    """The result of `parse`, which reads `path`, a file of `kind`.

    It has `seconds` of processor time, and more for a large file. With `quiet`, anything that it
    prints is a complaint about the file, and an error. Where there is no `fork`, it runs in this
    process and without limits.
    """
    if not hasattr(os, "fork"):
        with decoding(path, kind):
            return parse()
    reading, writing = os.pipe()
    with tempfile.TemporaryFile() as printed:
        # The child needs no lock that the progress display's thread may hold.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if not child:
            _answer(path, kind, parse, seconds, writing, printed)
        os.close(writing)
        try:
            with os.fdopen(reading, "rb") as pipe:
                result = pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            result = _past_limits(path, kind)
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        printed.seek(0)
        complaint = printed.read(1024).decode(errors="replace").strip()
    if isinstance(result, InputError):
        raise result
    if quiet and complaint:
        raise damaged(path, kind, complaint.splitlines()[0])
    return result


def _answer(
    path: PathLike,
    kind: str,
    parse: Callable[[], object],
    seconds: int,
    pipe: int,
    printed: IO[bytes],
) -> NoReturn:
    try:
        for descriptor in (1, 2):
            os.dup2(printed.fileno(), descriptor)
        warnings.simplefilter("ignore")
        size = Path(path).stat().st_size  # The parser may map the whole file.
        _set_limits(seconds + size // _BYTES_A_SECOND, MAX_PARSER_BYTES + size)
        try:
            result = parse()
        except InputError as error:
            result = error
        except MemoryError:
            result = _past_limits(path, kind)
        except BaseException as error:  # A panic in Rust is no Exception.
            result = damaged(path, kind, str(error) or type(error).__name__)
        with os.fdopen(pipe, "wb") as file:
            pickle.dump(result, file, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)


def _set_limits(seconds: int, memory: int) -> None:
    import faulthandler
    import resource

    faulthandler.disable()
    limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: seconds}
    with suppress(OSError):  # Only Linux tells the size that the child starts with.
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limits[resource.RLIMIT_AS] = pages * resource.getpagesize() + memory
    for kind, limit in limits.items():
        with suppress(ValueError):  # The user's own limit is lower.
            resource.setrlimit(kind, (limit, limit))


def _past_limits(path: PathLike, kind: str) -> InputError:
    return InputError(
        f"{path} is a damaged {kind}, or reading it is past the limit on time or that of "
        f"{MAX_PARSER_BYTES >> 30} GiB of memory; save a smaller part of it"
    )
