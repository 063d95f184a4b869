"""Choosing among the named arrays of one file, and reading them as one stream."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from memrecode.model.files.streams.stream import Stream, Tensor, chunks_of, word_of
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

MAX_TENSORS = 1 << 17
COMPLEX_NOTE = "each complex number gives two samples, its real and imaginary parts"

Tensors = Mapping[str, Callable[[], Tensor]]
"""A file's arrays by name. Each is opened, and perhaps refused, only once it is chosen."""

_LISTED = 8
_SHOWN = 100
# As Keras, PyTorch and their quantizers name them.
_ROLES = {
    "an optimizer's state": re.compile(r"^optimizer(_weights/|/vars/)|[./]exp_avg(_sq)?$"),
    "zero points": re.compile(r"[._/](zero_points?|qzeros)$"),
}


class UnreadableType(InputError):
    """A tensor's type is not read. A choice of another type passes over such a tensor."""


def listed(names: Collection[str]) -> str:
    """Some of `names`, for a message."""
    # A name that is cut still serves as a pattern.
    cut = (name[:_SHOWN] + "*" * (len(name) > _SHOWN) for name in sorted(names)[:_LISTED])
    shown = ", ".join(map(repr, cut))
    return shown + (f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else "")


def check_tensor_count(path: PathLike, count: int) -> None:
    if count > MAX_TENSORS:
        raise InputError(f"{path} lists over {MAX_TENSORS:,} entries, which is the limit; split it")


def choose_tensors(path: PathLike, names: Collection[str], pattern: str | None) -> list[str]:
    """The name `pattern`, or those that match it as a shell pattern, or the only one."""
    if not names:
        raise InputError(f"{path} holds no tensors or arrays of numbers; name a file that does")
    if pattern is None:
        chosen = list(names) if len(names) == 1 else []
    else:
        chosen = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
    if chosen:
        return sorted(chosen)
    missing = "" if pattern is None else f"no tensor {quoted(pattern)}, only "
    raise InputError(
        f"{path} holds {missing}{listed(names)}; set {parameter('tensor')} to one of them, or "
        f"choose several with a pattern, as in {parameter('tensor', '*')}"
    )


def unreadable_type(path: PathLike, name: str, type_name: str) -> UnreadableType:
    return UnreadableType(
        f"{path}: {quoted(name)} has the type {quoted(type_name)}, which is not read; set "
        f"{parameter('tensor')} to an array of whole, real or complex numbers"
    )


def array_tensor(name: str, values: np.ndarray, *, column_major: bool = False) -> Tensor:
    """The tensor of an array that is in memory whole."""
    return Tensor(
        name=name,
        shape=values.shape,
        dtype=values.dtype,
        chunks=chunks_of(values.T if column_major else values),
        column_major=column_major,
    )


def chosen_stream(path: PathLike, kind: str, tensors: Tensors, pattern: str | None) -> Stream:
    """The tensors that `pattern` chooses, in the order of their names.

    A pattern that matches no name may end in a colon and a type, as in `*:int8`.
    """
    names, _, type_name = (pattern or "").rpartition(":")
    if names and pattern not in tensors and not any(fnmatchcase(n, pattern or "") for n in tensors):
        chosen = _of_type(path, tensors, names, type_name)
    else:
        chosen = [tensors[name]() for name in choose_tensors(path, tensors, pattern)]
    chosen, notes = _without_strays(chosen)
    first, *others = chosen
    for other in others:
        if other.type_name != first.type_name:
            raise InputError(
                f"{path}: {quoted(first.name)} ({first.type_name}) and {quoted(other.name)} "
                f"({other.type_name}) differ in type; choose one type, as in "
                + parameter("tensor", f"{pattern}:{first.type_name}")
            )
    which = f"{len(chosen)} tensors" if others else f"tensor {quoted(first.name)}"
    stream = tensor_stream(f"{kind}, {first.type_name}, {which}", *chosen)
    return replace(stream, notes=stream.notes + notes)


def _without_strays(matched: list[Tensor]) -> tuple[list[Tensor], tuple[str, ...]]:
    """A pattern for weights often matches other things too. Notes tell what is left out."""
    roles = [
        t.role or next((role for role, name in _ROLES.items() if name.search(t.name)), None)
        for t in matched
    ]
    has_weights = None in roles
    kept, buffers, strays = [], set[int | None](), dict[str, list[str]]()
    for tensor, role in zip(matched, roles, strict=True):
        if role and has_weights:
            strays.setdefault(role, []).append(tensor.name)
        elif tensor.buffer is not None and tensor.buffer in buffers:
            strays.setdefault("the buffer of another", []).append(tensor.name)
        else:
            kept.append(tensor)
            buffers.add(tensor.buffer)
    return kept, tuple(
        f"tensors that hold {role} are left out, unless they are chosen alone: {listed(names)}"
        for role, names in strays.items()
    )


def _of_type(path: PathLike, tensors: Tensors, pattern: str, type_name: str) -> list[Tensor]:
    matching = []
    for name in choose_tensors(path, tensors, pattern):
        with suppress(UnreadableType):
            matching.append(tensors[name]())
    if chosen := [tensor for tensor in matching if tensor.type_name.lower() == type_name.lower()]:
        return chosen
    raise InputError(
        f"{path} has no tensor {quoted(pattern)} that is read as {quoted(type_name)}; end "
        f"{parameter('tensor')} in one of the types "
        f"{listed({tensor.type_name for tensor in matching})}"
    )


def in_address_order(stream: Stream) -> Stream:
    """`stream`, with each array in its own order, however the file happens to store it."""
    if not any(tensor.by_rows for tensor in stream.tensors):
        return stream
    tensors = tuple(
        replace(t, chunks=t.by_rows, column_major=False, by_rows=None) if t.by_rows else t
        for t in stream.tensors
    )
    return replace(stream, tensors=tensors, chunks=tensor_stream("", *tensors).chunks)


def tensor_stream(kind: str, *tensors: Tensor) -> Stream:
    """Tensors of one type, one after another. A complex number gives its two parts."""
    first = tensors[0]
    is_complex = first.dtype.kind == "c"

    def chunks() -> Iterator[np.ndarray]:
        for tensor in tensors:
            for chunk in tensor.chunks():
                yield np.ascontiguousarray(chunk).view(chunk.real.dtype) if is_complex else chunk

    return Stream(
        kind=kind,
        count=sum(tensor.count for tensor in tensors) * (1 + is_complex),
        chunks=chunks,
        word=first.word or word_of(first.dtype),
        notes=(COMPLEX_NOTE,) * is_complex + first.notes,
        tensors=tensors,
    )
