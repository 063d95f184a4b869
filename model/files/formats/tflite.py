"""The weights of a TensorFlow Lite model: its tensors that come with data, as they are stored."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from memrecode.model.data.words import WordFormat
from memrecode.model.files.streams.format import TensorFormat, import_extra
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.packed import Element
from memrecode.model.files.streams.stream import Tensor, decoding
from memrecode.model.files.streams.tensors import (
    Tensors,
    array_tensor,
    check_tensor_count,
    unreadable_type,
)
from memrecode.model.files.text.file import quoted
from memrecode.model.support.files import PathLike, read_file

MAX_MODEL_BYTES = 1 << 31

_NOUN = "TensorFlow Lite model"
_NUMBERS = ("int", "uint", "float", "bfloat", "complex", "bool")
_MAX_AXES = 64


def list_weights(path: PathLike, options: ReadOptions) -> Tensors:
    tflite = import_extra(path, "tflite", "weights")
    content = read_file(path, limit=MAX_MODEL_BYTES)
    types = {n: name.lower() for name, n in vars(tflite.TensorType).items() if name.isupper()}

    def tensor(name: str, stated: Any, buffer: Any) -> Tensor:
        with decoding(path, _NOUN):
            type_name = types.get(stated.Type(), f"number {stated.Type()}")
            if stated.Sparsity() or not type_name.startswith(_NUMBERS):
                raise unreadable_type(path, name, "sparse" if stated.Sparsity() else type_name)
            shape = tuple(map(stated.Shape, range(min(stated.ShapeLength(), _MAX_AXES))))
            # A large model keeps its data behind the description, and states where.
            after = content[buffer.Offset() : buffer.Offset() + buffer.Size()]
            data = buffer.DataAsNumpy().tobytes() if buffer.DataLength() else after
            values = (
                _nibbles(data, shape) if type_name == "int4" else Element(type_name).decode(data)
            )
            if min(shape, default=0) < 0 or values.size != math.prod(shape):
                raise ValueError(f"the shape of {quoted(name)} does not match its bytes")
            place = stated.Buffer() if buffer.DataLength() else -buffer.Offset()
            tensor = replace(array_tensor(name, values.reshape(shape)), buffer=place)
        is_narrow = type_name == "int4"
        return replace(tensor, stored_as="int4", word=WordFormat(4)) if is_narrow else tensor

    tensors: dict[str, partial[Tensor]] = {}
    with decoding(path, _NOUN):
        model, seen = tflite.Model.GetRootAs(content), 0
        for graph in map(model.Subgraphs, range(model.SubgraphsLength())):
            check_tensor_count(path, seen := seen + 1 + graph.TensorsLength())
            for stated in map(graph.Tensors, range(graph.TensorsLength())):
                if stated.Buffer() >= model.BuffersLength():
                    raise ValueError("a tensor has no buffer")
                buffer = model.Buffers(stated.Buffer())
                if buffer.DataLength() or buffer.Size():
                    name = (stated.Name() or b"")[:1000].decode(errors="replace")
                    name = f"{name}@{len(tensors)}" if name in tensors or not name else name
                    tensors[name] = partial(tensor, name, stated, buffer)
    return tensors


def _nibbles(data: bytes, shape: tuple[int, ...]) -> np.ndarray:
    """Two signed numbers to a byte, the first in its low half."""
    packed = np.frombuffer(data, np.int8)
    values = np.column_stack([packed << 4 >> 4, packed >> 4]).ravel()
    return values[: values.size - math.prod(shape) % 2]


FORMAT = TensorFormat(
    noun=_NOUN, kind="TFLite", signature=rb"....TFL3", suffixes=(".tflite",), read=list_weights
)
