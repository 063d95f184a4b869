"""Choosing among the named arrays of one file."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase

from model.errors import InputError
from model.files import PathLike
from model.sources.formats.stream import Stream
from model.text.file import quoted

_LISTED = 8


def choose_tensors(path: PathLike, names: Collection[str], pattern: str | None) -> list[str]:
    """The name `pattern`, or those that match it as a shell pattern, or the only one."""
    if not names:
        raise InputError(f"{path} holds no tensors; name a file with data in it")
    if pattern is None:
        chosen = list(names) if len(names) == 1 else []
    else:
        chosen = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
    if chosen:
        return sorted(chosen)
    listed = ", ".join(repr(name[:100]) for name in sorted(names)[:_LISTED])
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    missing = "" if pattern is None else f"no tensor {quoted(pattern)}, only "
    raise InputError(
        f"{path} holds {missing}{listed}{more}; choose with --tensor NAME, "
        "or several with a pattern such as --tensor '*'"
    )


def join_tensors(path: PathLike, streams: Mapping[str, Stream]) -> Stream:
    (name, first), *others = streams.items()
    for other_name, other in others:
        if other.kind != first.kind:
            raise InputError(
                f"{path}: {quoted(name)} ({first.kind}) and {quoted(other_name)} ({other.kind}) "
                "differ in type; choose tensors of one type with --tensor"
            )
    chosen = f"{len(streams)} tensors" if others else f"tensor {quoted(name)}"
    return replace(
        first,
        kind=f"{first.kind}, {chosen}",
        count=sum(stream.count for stream in streams.values()),
        chunks=lambda: (chunk for stream in streams.values() for chunk in stream.chunks()),
    )
