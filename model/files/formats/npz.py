"""NumPy's .npz files: a zip archive of .npy files."""

import copy
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from memrecode.model.files.formats.npy import StoredArray
from memrecode.model.files.streams.format import StreamFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting
from memrecode.model.files.streams.stream import CHUNK, Stream, Tensor, decoding
from memrecode.model.files.streams.tensors import chosen_stream
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

_NOUN = "NumPy archive"


def npz_members(path: PathLike) -> dict[str, zipfile.ZipInfo]:
    with decoding(path, _NOUN), zipfile.ZipFile(path) as archive:
        is_keras = "model.weights.h5" in archive.namelist()
        members = {
            member.filename.removesuffix(".npy"): member
            for member in archive.infolist()
            if member.filename.endswith(".npy")
        }
    if is_keras and not members:
        raise InputError(f"{path} is a Keras archive; unzip it, and name its model.weights.h5")
    if not members:
        raise InputError(
            f"{path} is a zip archive without NumPy arrays; save a spreadsheet or an ILA capture "
            "as CSV, and PyTorch weights as .safetensors"
        )
    return members


def open_member(path: PathLike, member: zipfile.ZipInfo) -> StoredArray:
    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            yield file

    return StoredArray(path, opener, member.file_size)


def read_npz(path: PathLike, options: ReadOptions) -> Stream:
    members = npz_members(path)
    pattern, field = _pattern_and_field(path, options)

    def tensor(name: str) -> Tensor:
        return open_member(path, members[name]).as_floats(options.format).tensor(name, field)

    return chosen_stream(path, ".npz", {name: partial(tensor, name) for name in members}, pattern)


def rewrite_npz(job: Rewriting) -> None:
    """The members keep their order, their dates and their compression."""
    members, (_, field) = npz_members(job.path), _pattern_and_field(job.path, job.options)
    chosen = {members[name].header_offset: alter for name, alter in job.by_tensor().items()}
    with zipfile.ZipFile(job.path) as old, zipfile.ZipFile(job.file, "w") as new:
        new.comment = old.comment
        for member in old.infolist():
            with new.open(copy.copy(member), "w") as file:
                if alter := chosen.get(member.header_offset):
                    array = open_member(job.path, member).as_floats(job.options.format)
                    array.rewrite(file, field, alter)
                else:
                    file.writelines(_contents(job.path, old, member))


def _contents(path: PathLike, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    with decoding(path, _NOUN), archive.open(member) as file:
        while data := file.read(CHUNK):
            yield data


def _pattern_and_field(path: PathLike, options: ReadOptions) -> tuple[str | None, str | None]:
    """`column` names a record's field, unless there is an array to choose first."""
    if options.tensor is None and options.column is not None:
        (first, *others) = npz_members(path).values()
        if others or not open_member(path, first).dtype.names:
            return options.column, None
    return options.tensor, options.column


FORMAT = StreamFormat(
    noun=_NOUN,
    signature=rb"PK(\x03\x04|\x05\x06)",
    suffixes=(".npz",),
    takes=("column", "tensor"),
    read=read_npz,
    rewrite=rewrite_npz,
)
