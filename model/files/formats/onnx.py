"""The weights of an ONNX model: its initializers and constants. The model is never run."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from memrecode.model.files.streams.format import TensorFormat, import_extra
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.rewriting import Rewriting
from memrecode.model.files.streams.stream import Tensor, decoding
from memrecode.model.files.streams.tensors import (
    Tensors,
    array_tensor,
    check_tensor_count,
    unreadable_type,
)
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike, read_file

MAX_MODEL_BYTES = 1 << 31

_NOUN = "ONNX model"
_TYPED_FIELDS = ("float_data", "int32_data", "int64_data", "double_data", "uint64_data")


def list_weights(path: PathLike, options: ReadOptions) -> Tensors:
    onnx = import_extra(path, "onnx", "weights")

    def tensor(name: str, stored: Any) -> Tensor:
        if isinstance(stored, onnx.SparseTensorProto):
            raise unreadable_type(path, name, "sparse")
        if stored.data_type == onnx.TensorProto.STRING:
            raise unreadable_type(path, name, "string")
        if onnx.external_data_helper.uses_external_data(stored):
            raise InputError(
                f"{path}: {quoted(name)} lies in another file, which is never opened unasked; "
                "save the model with save_as_external_data=False, or its weights as .safetensors"
            )
        with decoding(path, _NOUN):
            # The packed types would be unpacked into an array of whatever size is stated.
            if min(stored.dims, default=0) < 0 or math.prod(stored.dims) > 8 * stored.ByteSize():
                raise ValueError(f"the shape of {quoted(name)} does not match its bytes")
            return array_tensor(name, onnx.numpy_helper.to_array(stored))

    return {name: partial(tensor, name, stored) for name, stored in _load(path)[1].items()}


def rewrite_model(job: Rewriting) -> None:
    arrays = import_extra(job.path, "onnx", "weights").numpy_helper
    model, tensors = _load(job.path)
    for name, alter in job.by_tensor().items():
        stored = tensors[name]
        data = arrays.from_array(alter(arrays.to_array(stored))).raw_data
        for field in _TYPED_FIELDS:
            stored.ClearField(field)
        stored.raw_data = data
    job.file.write(model.SerializeToString())


def _load(path: PathLike) -> tuple[Any, dict[str, Any]]:
    """The model, and the tensors in it by name."""
    onnx, tensors = import_extra(path, "onnx", "weights"), dict[str, Any]()
    with decoding(path, _NOUN):
        model = onnx.load_model_from_string(read_file(path, limit=MAX_MODEL_BYTES))
        for name, stored in _stored_tensors(model.graph):
            # The branches of an If may use the same names.
            name = f"{name}@{len(tensors)}" if name in tensors else str(name)
            tensors[name] = stored
            check_tensor_count(path, len(tensors))
    return model, tensors


def _stored_tensors(graph: Any) -> Iterator[tuple[str, Any]]:
    yield from ((tensor.name, tensor) for tensor in graph.initializer)
    yield from ((tensor.values.name, tensor) for tensor in graph.sparse_initializer)
    for node in graph.node:
        for attribute in node.attribute:
            if node.op_type == "Constant" and attribute.HasField("t"):
                yield node.output[0], attribute.t
            for inner in [attribute.g] * attribute.HasField("g") + list(attribute.graphs):
                yield from _stored_tensors(inner)


FORMAT = TensorFormat(
    noun=_NOUN, kind="ONNX", suffixes=(".onnx",), read=list_weights, rewrite=rewrite_model
)
