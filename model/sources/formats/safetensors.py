"""Weights in .safetensors files: the length of a JSON header, the header, then packed tensors."""

import math
from pathlib import Path
from typing import Annotated

import msgspec

from model.errors import InputError
from model.files import PathLike
from model.sources.formats.raw import Element, packed_stream
from model.sources.formats.stream import Stream, damaged, decoding
from model.sources.formats.tensors import choose_tensors, join_tensors
from model.sources.options import ReadOptions
from model.text.file import quoted

_KIND = "safetensors file"
_LENGTH_BYTES = 8
_MAX_HEADER_BYTES = 1 << 25
_ELEMENTS = {
    **{f"I{bits}": f"int{bits}" for bits in (8, 16, 32, 64)},
    **{f"U{bits}": f"uint{bits}" for bits in (8, 16, 32, 64)},
    **{f"F{bits}": f"float{bits}" for bits in (16, 32, 64)},
    "BF16": "bfloat16",
    "F8_E4M3": "float8_e4m3",
    "F8_E5M2": "float8_e5m2",
}

_Size = Annotated[int, msgspec.Meta(ge=0, le=1 << 62)]


class _Tensor(msgspec.Struct):
    dtype: str
    shape: Annotated[list[_Size], msgspec.Meta(max_length=64)]
    data_offsets: tuple[_Size, _Size]


def read_safetensors(path: PathLike, options: ReadOptions) -> Stream:
    tensors, body = _read_header(path)

    def stream(name: str) -> Stream:
        tensor = tensors[name]
        if tensor.dtype not in _ELEMENTS:
            raise InputError(
                f"{path}: {quoted(name)} has the type {quoted(tensor.dtype)}; "
                f"choose with --tensor one of the types {', '.join(_ELEMENTS)}"
            )
        element, count = Element(_ELEMENTS[tensor.dtype]), math.prod(tensor.shape)
        start, end = tensor.data_offsets
        if end - start != count * element.size:
            raise damaged(path, _KIND, f"the shape of {quoted(name)} does not match its bytes")
        return packed_stream(path, ".safetensors", element, body + start, count)

    chosen = choose_tensors(path, tensors, options.tensor)
    return join_tensors(path, {name: stream(name) for name in chosen})


def _read_header(path: PathLike) -> tuple[dict[str, _Tensor], int]:
    """The tensors by name, and the place of their first byte."""
    size = Path(path).stat().st_size
    with decoding(path, _KIND), Path(path).open("rb") as file:
        length = int.from_bytes(file.read(_LENGTH_BYTES), "little")
        if length > min(size - _LENGTH_BYTES, _MAX_HEADER_BYTES):
            raise damaged(path, _KIND, f"it states a header of {length:,} bytes")
        entries = msgspec.json.decode(file.read(length), type=dict[str, object])
        entries.pop("__metadata__", None)
        tensors = msgspec.convert(entries, dict[str, _Tensor])
    body = _LENGTH_BYTES + length
    spans = sorted(tensor.data_offsets for tensor in tensors.values())
    if [start for start, _ in spans] + [size - body] != [0] + [end for _, end in spans]:
        raise damaged(path, _KIND, "its tensors do not fill it exactly; it may be cut short")
    return tensors, body
