"""Weights in .safetensors files: the length of a JSON header, the header, then packed tensors."""

import math
import re
from functools import partial

from memrecode.model.files.streams.format import TensorFormat
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.packed import Element, packed_tensor, rewrite_packed
from memrecode.model.files.streams.stream import Tensor, decoding
from memrecode.model.files.streams.tensors import Tensors, unreadable_type
from memrecode.model.files.text.file import read_head
from memrecode.model.support.files import PathLike

_NOUN = "safetensors file"
_LENGTH_BYTES = 8
_ELEMENTS = {
    **{f"I{bits}": f"int{bits}" for bits in (8, 16, 32, 64)},
    **{f"U{bits}": f"uint{bits}" for bits in (8, 16, 32, 64)},
    **{f"F{bits}": f"float{bits}" for bits in (16, 32, 64)},
    "BF16": "bfloat16",
    "F8_E4M3": "float8_e4m3",
    "F8_E5M2": "float8_e5m2",
    "C64": "complex64",
    "BOOL": "bool",
}


def list_safetensors(path: PathLike, options: ReadOptions) -> Tensors:
    """The library checks the header. It would load each tensor whole, and no FP8 into NumPy."""
    from safetensors import safe_open

    def tensor(name: str, type_name: str, shape: tuple[int, ...], start: int) -> Tensor:
        if type_name not in _ELEMENTS:
            raise unreadable_type(path, name, type_name)
        return packed_tensor(path, name, shape, Element(_ELEMENTS[type_name]), start)

    tensors = {}
    start = _LENGTH_BYTES + int.from_bytes(read_head(path, _LENGTH_BYTES), "little")
    with decoding(path, _NOUN), safe_open(path, "numpy") as file:
        for name in file.offset_keys():
            stated = file.get_slice(name)
            type_name, shape = stated.get_dtype(), tuple(stated.get_shape())
            tensors[name] = partial(tensor, name, type_name, shape, start)
            bits = re.search(r"\d+", type_name)
            start += math.prod(shape) * (int(bits[0]) if bits else 8) // 8
    return tensors


FORMAT = TensorFormat(
    noun=_NOUN,
    kind=".safetensors",
    signature=rb'....\0\0\0\0\s*\{\s*["}]',
    suffixes=(".safetensors",),
    read=list_safetensors,
    rewrite=rewrite_packed,
)
