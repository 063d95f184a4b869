"""The weights of a GGUF model. Of a quantized block, the codes are the samples."""

import math
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.files.streams.format import TensorFormat, import_extra
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.packed import (
    Element,
    packed_bytes,
    packed_tensor,
    rewrite_packed,
)
from memrecode.model.files.streams.stream import CHUNK, Tensor, decoding
from memrecode.model.files.streams.tensors import Tensors, UnreadableType, check_tensor_count
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import parameter
from memrecode.model.support.files import PathLike

MAX_METADATA_STRINGS = 1 << 22

_NOUN = "GGUF model"
_ELEMENTS = {
    **{f"I{bits}": f"int{bits}" for bits in (8, 16, 32, 64)},
    **{f"F{bits}": f"float{bits}" for bits in (16, 32, 64)},
    "BF16": "bfloat16",
}
# A block is a 16-bit scale and then 32 codes.
_BLOCK_WORDS = {"Q8_0": WordFormat(8), "Q4_0": WordFormat(4, "offset")}
_BLOCK_CODES, _SCALE_BYTES = 32, 2


def list_weights(path: PathLike, options: ReadOptions) -> Tensors:
    gguf = import_extra(path, "gguf", "weights")
    with decoding(path, _NOUN), np.errstate(all="ignore"):
        reader = _reader(gguf, path)
    is_big_endian = reader.endianess == gguf.GGUFEndian.BIG

    def tensor(stated: Any) -> Tensor:
        name, type_name, start = stated.name, stated.tensor_type.name, stated.data_offset
        shape = tuple(reversed(stated.shape.tolist()))
        if type_name in _ELEMENTS:
            element = Element(_ELEMENTS[type_name], is_big_endian)
            return packed_tensor(path, name, shape, element, start)
        if type_name not in _BLOCK_WORDS:
            raise UnreadableType(
                f"{path}: {quoted(name)} has the quantized block type {type_name}, which is not "
                f"read; set {parameter('tensor')} to one of the types "
                f"{', '.join([*_BLOCK_WORDS, *_ELEMENTS])}"
            )
        word = _BLOCK_WORDS[type_name]
        return Tensor(
            name=name,
            shape=shape,
            dtype=np.dtype(np.int8),
            chunks=partial(_codes, path, start, math.prod(shape) // _BLOCK_CODES, word.bits),
            stored_as=type_name,
            word=word,
            notes=(f"the samples are the {word.bits}-bit codes; each block's scale is left out",),
        )

    return {stated.name: partial(tensor, stated) for stated in reader.tensors}


def _codes(path: PathLike, start: int, blocks: int, bits: int) -> Iterator[np.ndarray]:
    size = _SCALE_BYTES + _BLOCK_CODES * bits // 8
    for data in packed_bytes(path, start, blocks, size, CHUNK // _BLOCK_CODES):
        codes = np.frombuffer(data, np.int8).reshape(-1, size)[:, _SCALE_BYTES:]
        yield (codes if bits == 8 else np.hstack([codes & 15, codes >> 4 & 15]) - 8).ravel()


def _reader(gguf: Any, path: PathLike) -> Any:
    class Reader(gguf.GGUFReader):
        """Steps over the metadata's arrays. The library would make objects of each entry, however
        many the file states, and takes several seconds for a vocabulary."""

        strings = 0

        def _build_fields(self, offs: int, count: int) -> int:
            check_tensor_count(path, count)
            return super()._build_fields(offs, count)

        def _build_tensor_info(self, offs: int, count: int) -> Any:
            check_tensor_count(path, count)
            return super()._build_tensor_info(offs, count)

        def _get_field_parts(self, orig_offs: int, raw_type: int) -> Any:
            if raw_type != gguf.GGUFValueType.ARRAY:
                return super()._get_field_parts(orig_offs, raw_type)
            order = ">" if self.endianess == gguf.GGUFEndian.BIG else "<"
            data = memoryview(self.data)
            # An array of arrays is followed at once by them, so a count of those to come will do.
            end, arrays = orig_offs, 1
            while arrays:
                item_type, count = struct.unpack_from(f"{order}IQ", data, end)
                end, arrays = end + struct.calcsize("<IQ"), arrays - 1
                if item_type not in (gguf.GGUFValueType.STRING, gguf.GGUFValueType.ARRAY):
                    end += count * np.dtype(self.gguf_scalar_to_np[item_type]).itemsize
                    continue
                self.strings += count
                if self.strings > MAX_METADATA_STRINGS:
                    limit = f"{MAX_METADATA_STRINGS:,} strings"
                    raise ValueError(f"over the limit of {limit} of metadata")
                if item_type == gguf.GGUFValueType.ARRAY:
                    arrays += count
                    continue
                for _ in range(count):
                    end += 8 + struct.unpack_from(f"{order}Q", data, end)[0]
            return end - orig_offs, [], [], [gguf.GGUFValueType.ARRAY]

    return Reader(path)


FORMAT = TensorFormat(
    noun=_NOUN,
    kind="GGUF",
    signature=rb"GGUF",
    suffixes=(".gguf",),
    read=list_weights,
    rewrite=rewrite_packed,
)
