"""SigMF recordings: bare samples beside a JSON file that states their type, or a tar of the two."""

import re
import tarfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import msgspec

from memrecode.model.files.streams.format import TensorFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.packed import Element, packed_tensor
from memrecode.model.files.streams.stream import Tensor, damaged, decoding
from memrecode.model.files.streams.tensors import (
    COMPLEX_NOTE,
    MAX_TENSORS,
    Tensors,
    check_tensor_count,
)
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike, check_readable, read_file

MAX_METADATA_BYTES = 1 << 27

_NOUN = "SigMF recording"
_META, _DATA, _ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_DATATYPE = re.compile(r"([rc])(f32|f64|[iu](?:16|32)|[iu]8)(?:_([lb])e)?")
_KINDS = {"f": "float", "i": "int", "u": "uint"}


class _Global(msgspec.Struct, rename=lambda name: f"core:{name}"):
    datatype: str
    num_channels: int = 1
    dataset: str | None = None
    trailing_bytes: int = 0


class _Capture(msgspec.Struct, rename=lambda name: f"core:{name}"):
    header_bytes: int = 0


class _Metadata(msgspec.Struct, rename={"whole": "global"}):
    whole: _Global
    captures: list[_Capture] = []


def list_recordings(path: PathLike, options: ReadOptions) -> Tensors:
    if Path(path).suffix.lower() == _ARCHIVE:
        return _archived(path)
    meta, data, name = Path(path).with_suffix(_META), Path(path).with_suffix(_DATA), Path(path).stem
    if not meta.exists():
        raise InputError(f"{path} needs {meta.name} beside it, which states its type; add that")
    metadata = read_file(meta, limit=MAX_METADATA_BYTES)
    return {name: partial(_tensor, path, name, metadata, data, lambda: (0, check_readable(data)))}


def _archived(path: PathLike) -> Tensors:
    """Nothing is unpacked: the samples are read where they lie in the archive."""

    def tensor(name: str) -> Tensor:
        meta, data = members[name + _META], members.get(name + _DATA)
        if data is None or meta.size > MAX_METADATA_BYTES:
            raise damaged(path, _NOUN, f"{quoted(name)} lacks its samples or a usable description")
        with Path(path).open("rb") as file:
            file.seek(meta.offset_data)
            metadata = file.read(meta.size)
        return _tensor(path, name, metadata, path, lambda: (data.offset_data, data.size))

    with decoding(path, _NOUN), tarfile.open(path, "r:") as archive:
        listed = list(islice(archive, MAX_TENSORS + 1))
    check_tensor_count(path, len(listed))
    members = {member.name: member for member in listed if member.isreg() and not member.issparse()}
    names = [name.removesuffix(_META) for name in members if name.endswith(_META)]
    return {name: partial(tensor, name) for name in names}


def _tensor(
    path: PathLike, name: str, metadata: bytes, data: PathLike, span: Callable[[], tuple[int, int]]
) -> Tensor:
    """`span` gives the place and the size of the samples in the file `data`."""
    with decoding(path, _NOUN):
        stated = msgspec.json.decode(metadata.decode("utf-8-sig"), type=_Metadata)
    whole = stated.whole
    if whole.dataset not in (None, Path(name + _DATA).name):
        raise InputError(
            f"{path} points to the file {quoted(whole.dataset or '')}, which is never opened "
            "unasked; name that file itself"
        )
    if whole.trailing_bytes or any(capture.header_bytes for capture in stated.captures):
        raise damaged(path, _NOUN, "other bytes lie among its samples")
    match = _DATATYPE.fullmatch(whole.datatype)
    if not match or not (match[3] or match[2][1:] == "8") or whole.num_channels < 1:
        raise damaged(path, _NOUN, f"{whole.num_channels} channels of {quoted(whole.datatype)}")
    element = Element(_KINDS[match[2][0]] + match[2][1:], big_endian=match[3] == "b")
    parts = 2 if match[1] == "c" else 1
    start, size = span()
    frames, remainder = divmod(size, element.size * parts * whole.num_channels)
    if remainder:
        raise damaged(path, _NOUN, "it ends inside a sample")
    tensor = packed_tensor(data, name, (frames, whole.num_channels, parts), element, start)
    notes = (COMPLEX_NOTE,) * (parts - 1)
    return replace(tensor, stored_as=whole.datatype, notes=notes)


FORMAT = TensorFormat(
    noun=_NOUN, kind="SigMF", suffixes=(_META, _DATA, _ARCHIVE), read=list_recordings
)
