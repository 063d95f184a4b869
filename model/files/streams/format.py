"""What a file format says of itself: how it is recognised, read and written."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import IO, NamedTuple

import numpy as np

from memrecode.model.data.floats import FLOAT_FORMATS
from memrecode.model.files.streams.contents import Contents, Hints
from memrecode.model.files.streams.meaning import contents_stream
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting
from memrecode.model.files.streams.stream import Stream
from memrecode.model.files.streams.tensors import Tensors, chosen_stream
from memrecode.model.files.text.file import PROBE_BYTES, is_text, read_head
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

# A licence and a table of contents may stand above the first telling line.
_HEAD_BYTES = 1 << 16


@dataclass(frozen=True)
class Head:
    """The start of a file, to recognise it by. A dump has the `dump_width` of its words."""

    path: PathLike
    dump_width: int | None = None

    @cached_property
    def data(self) -> bytes:
        return read_head(self.path, _HEAD_BYTES)

    @cached_property
    def is_text(self) -> bool:
        return is_text(self.data[:PROBE_BYTES])

    @cached_property
    def text(self) -> str:
        """The ASCII characters, which are the same in every encoding. Empty for a binary file."""
        text = self.data.replace(b"\0", b"").decode("ascii", "ignore") if self.is_text else ""
        return text.replace("\r\n", "\n").replace("\r", "\n")

    @property
    def suffix(self) -> str:
        return Path(self.path).suffix.lower()


def text_matching(pattern: str) -> Callable[[Head], bool]:
    """A test for text in which `pattern` occurs, in any case. `^` starts any line."""
    compiled = re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    return lambda head: bool(compiled.search(head.text))


class Image(NamedTuple):
    """A memory's `depth` words of `width` bits, from address 0 on. No chunk is empty.

    The words of a memory with whole rows have a second axis, for their bytes from the lowest up.
    """

    chunks: Iterable[np.ndarray]
    width: int
    depth: int


@dataclass(frozen=True, kw_only=True)
class Format:
    """A kind of file, which messages call a `noun`.

    It is recognised by the first of these that any format meets: its `signature`, a regular
    expression for the first bytes; one of `file_types` as the user's `file_type`; `claims`, a test
    of the file's start; and one of `suffixes`. `takes` names the fields of `ReadOptions` that apply
    to it, beside those that apply to every file.

    `rewrite` writes such a file again with other samples, under any of `suffixes`. `write` writes a
    memory's image, and is chosen by a name that ends in one of `image_suffixes`.
    """

    noun: str
    signature: bytes | None = None
    file_types: tuple[str, ...] = ()
    claims: Callable[[Head], bool] | None = None
    suffixes: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    rewrite: Callable[[Rewriting], None] | None = None
    write: Callable[[Image, IO[bytes]], None] | None = None
    image_suffixes: tuple[str, ...] = ()

    def stream(self, path: PathLike, options: ReadOptions) -> Stream:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class StreamFormat(Format):
    """A file of one sequence of numbers, which `read` gives."""

    read: Callable[[PathLike, ReadOptions], Stream]

    def stream(self, path: PathLike, options: ReadOptions) -> Stream:
        return self.read(path, options)


@dataclass(frozen=True, kw_only=True)
class TensorFormat(Format):
    """A file of named arrays, which `read` lists. `kind` names it in the line on what was read."""

    kind: str
    read: Callable[[PathLike, ReadOptions], Tensors]
    takes: tuple[str, ...] = ("tensor", "column")

    def stream(self, path: PathLike, options: ReadOptions) -> Stream:
        return chosen_stream(path, self.kind, self.read(path, options), options.choice)


@dataclass(frozen=True, kw_only=True)
class MemoryFormat(Format):
    """A file of a memory's words, which `read` gives. It serves as samples and as a dump."""

    read: Callable[[PathLike, Hints], Contents]
    takes: tuple[str, ...] = ("radix", "byte_order", "word_bytes")

    def stream(self, path: PathLike, options: ReadOptions) -> Stream:
        floats = FLOAT_FORMATS.get(options.format or "")
        hints = Hints(
            bits=8 if options.byte_order else floats.bits if floats else options.bits,
            radix=options.radix,
            file_type=options.file_type,
            encoding=options.encoding,
            choice=options.choice,
            clock=options.clock,
        )
        return contents_stream(path, self.read(path, hints), options)


def import_extra(path: PathLike, module: str, extra: str | None = None) -> ModuleType:
    """A library that only some files need. It may belong to the package's `extra` of that name."""
    try:
        return import_module(module)
    except ImportError:
        whole = f"pip install '.[{extra}]' in memrecode's folder, or " if extra else ""
        raise InputError(
            f"{path} needs the library {module}; run {whole}pip install {module}"
        ) from None
    except OSError as error:  # Without a wheel, a binding looks for the system's own C library.
        raise InputError(
            f"{path} needs the library {module}, which cannot load its C library ({error}); "
            "install that with your system's package manager"
        ) from None
