"""The weights of an ONNX model: its initializers and constants. The model is never run."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from memrecode.model.files.streams.format import TensorFormat, import_extra
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.packed import packed_bytes
from memrecode.model.files.streams.rewriting import Rewriting
from memrecode.model.files.streams.stream import Tensor, chunks_of, decoding
from memrecode.model.files.streams.tensors import (
    Tensors,
    array_tensor,
    check_tensor_count,
    listed,
    unreadable_type,
)
from memrecode.model.files.text.file import quoted
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike, check_readable, read_file

MAX_MODEL_BYTES = 1 << 31

_NOUN = "ONNX model"
_TYPED_FIELDS = ("float_data", "int32_data", "int64_data", "double_data", "uint64_data")
# A list of so few integers is a shape or a choice of axes.
_MAX_AXES = 8
_ROLES = ("scales", "zero points")
# The places of those two among an operator's inputs.
_QUANTIZING_INPUTS = {
    **dict.fromkeys(("QuantizeLinear", "DequantizeLinear"), ((1,), (2,))),
    **dict.fromkeys(("MatMulInteger", "ConvInteger"), ((), (2, 3))),
    **dict.fromkeys(("MatMulNBits", "DynamicQuantizeMatMul", "GatherBlockQuantized"), ((2,), (3,))),
    **{f"QLinear{name}": ((1, 4, 6), (2, 5, 7)) for name in ("Conv", "MatMul", "Add", "Mul")},
    "QGemm": ((1, 4, 7), (2, 5, 8)),
    "MatMulIntegerToFloat": ((2, 3), (4, 5)),
}


def list_weights(path: PathLike, options: ReadOptions) -> Tensors:
    onnx = import_extra(path, "onnx", "weights")
    model, tensors = _load(path)
    roles = {
        name: role
        for node in _parts(model.graph, *model.functions)
        if hasattr(node, "op_type")
        for role, places in zip(_ROLES, _QUANTIZING_INPUTS.get(node.op_type, ()), strict=False)
        for place, name in enumerate(node.input)
        if place in places
    }

    def tensor(name: str, stored: Any) -> Tensor:
        if isinstance(stored, onnx.SparseTensorProto):
            raise unreadable_type(path, name, "sparse")
        if isinstance(stored, onnx.AttributeProto):
            return replace(array_tensor(name, _values(path, stored)), role=roles.get(name))
        if stored.data_type == onnx.TensorProto.STRING:
            raise unreadable_type(path, name, "string")
        with decoding(path, _NOUN):
            size = _outside(path, stored)[2] if _is_outside(stored) else stored.ByteSize()
            # The packed types would be unpacked into an array of whatever size is stated.
            if min(stored.dims, default=0) < 0 or math.prod(stored.dims) > 8 * size:
                raise ValueError(f"the shape of {quoted(name)} does not match its bytes")
            return Tensor(
                name=name,
                shape=tuple(stored.dims),
                dtype=onnx.helper.tensor_dtype_to_np_dtype(stored.data_type),
                chunks=lambda: chunks_of(_values(path, stored))(),
                role=roles.get(name),
            )

    small = [
        name
        for name, stored in tensors.items()
        if isinstance(stored, onnx.AttributeProto)
        and len(stored.floats or stored.ints) <= _MAX_AXES
    ]
    if options.tensor is None and small and len(tensors) == len(small) + 1:
        (only,) = tensors.keys() - small
        note = f"small constants are left out, unless they are chosen: {listed(small)}"
        return {only: lambda: replace(tensor(only, tensors[only]), notes=(note,))}
    return {name: partial(tensor, name, stored) for name, stored in tensors.items()}


def rewrite_model(job: Rewriting) -> None:
    """As one file, since the paths to other files would not hold in another folder."""
    onnx = import_extra(job.path, "onnx", "weights")
    model, tensors = _load(job.path)
    outside = list(filter(_is_outside, tensors.values()))
    if model.ByteSize() + sum(_outside(job.path, each)[2] for each in outside) >= MAX_MODEL_BYTES:
        raise InputError(
            f"{job.path} and its weights do not fit one file of {MAX_MODEL_BYTES:,} bytes; save "
            "the weights as .safetensors"
        )
    for stored in outside:
        stored.CopyFrom(_inlined(job.path, stored))
    for name, alter in job.by_tensor().items():
        values = alter(_values(job.path, stored := tensors[name]))
        if not isinstance(stored, onnx.AttributeProto):
            for field in _TYPED_FIELDS:
                stored.ClearField(field)
            stored.raw_data = onnx.numpy_helper.from_array(values).raw_data
        elif values.ndim:
            (stored.floats or stored.ints)[:] = values.tolist()
        else:
            stored.f = values.item()
    job.file.write(model.SerializeToString())


def _values(path: PathLike, stored: Any) -> np.ndarray:
    onnx = import_extra(path, "onnx", "weights")
    with decoding(path, _NOUN):
        if isinstance(stored, onnx.AttributeProto):
            dtype = np.int64 if stored.ints else np.float32
            return np.array(stored.floats or stored.ints or stored.f, dtype)
        return onnx.numpy_helper.to_array(_inlined(path, stored) if _is_outside(stored) else stored)


def _is_outside(stored: Any) -> bool:
    return bool(getattr(stored, "data_location", 0))


def _outside(path: PathLike, stored: Any) -> tuple[Path, int, int]:
    """The file that holds a tensor's bytes, their offset and their count."""
    stated = {entry.key: entry.value for entry in stored.external_data}
    with decoding(path, _NOUN):
        location, folder = stated.get("location", ""), Path(path).parent
        spelt = PureWindowsPath(location)  # It knows both kinds of slash, and drives.
        is_within = location.isprintable() and not spelt.anchor and ".." not in spelt.parts
        if not is_within or folder.resolve() not in (folder / location).resolve().parents:
            raise InputError(
                f"{path}: {quoted(stored.name)} lies in {quoted(location)}, and only files within "
                "the model's folder are opened; save the model again, with its weights beside it"
            )
        try:
            size = check_readable(folder / location)
        except InputError as error:
            raise InputError(f"{path} keeps its weights in another file: {error}") from None
        offset = int(stated.get("offset", 0))
        length = int(stated.get("length", size - offset))
        if not 0 <= offset <= offset + length <= size or length >= MAX_MODEL_BYTES:
            raise ValueError(f"{quoted(location)} is cut short, or has a tensor of over 2 GiB")
    return folder / location, offset, length


def _inlined(path: PathLike, stored: Any) -> Any:
    """A copy of a tensor, with the bytes that another file holds for it."""
    (file, offset, length), inlined = _outside(path, stored), copy(stored)
    inlined.raw_data = b"".join(packed_bytes(file, offset, 1, length, 1))
    inlined.ClearField("data_location")
    inlined.ClearField("external_data")
    return inlined


def _load(path: PathLike) -> tuple[Any, dict[str, Any]]:
    """The model, and by name its tensors and the attributes that list numbers."""
    onnx, tensors = import_extra(path, "onnx", "weights"), dict[str, Any]()
    with decoding(path, _NOUN):
        model = onnx.load_model_from_string(read_file(path, limit=MAX_MODEL_BYTES))
        for name, stored in _stored_tensors(model):
            # The branches of an If may use the same names.
            name = f"{name}@{len(tensors)}" if name in tensors else str(name)
            tensors[name] = stored
            check_tensor_count(path, len(tensors))
    return model, tensors


def _stored_tensors(model: Any) -> Iterator[tuple[str, Any]]:
    functions = {(function.domain, function.name) for function in model.functions}
    for part in _parts(model.graph, *model.functions):
        yield from ((tensor.name, tensor) for tensor in getattr(part, "initializer", ()))
        yield from ((each.values.name, each) for each in getattr(part, "sparse_initializer", ()))
        if hasattr(part, "attribute_proto"):
            yield from _constants(part.name, part.attribute_proto)
        elif getattr(part, "op_type", None) == "Constant":
            yield from ((part.output[0], each) for _, each in _constants("", part.attribute))
        elif hasattr(part, "op_type") and (part.domain, part.op_type) in functions:
            yield from _constants(part.name or part.op_type, part.attribute)


def _constants(owner: str, attributes: Any) -> Iterator[tuple[str, Any]]:
    for each in attributes:
        name = f"{owner}.{each.name}"
        if each.HasField("t") or each.HasField("sparse_tensor"):
            yield name, each.t if each.HasField("t") else each.sparse_tensor
        elif each.floats or each.HasField("f") or len(each.ints) > _MAX_AXES:
            yield name, each


def _parts(*graphs: Any) -> Iterator[Any]:
    """Each graph or function, then each of its nodes with the graphs within it."""
    for graph in graphs:
        yield graph
        for node in graph.node:
            yield node
            for attribute in node.attribute:
                yield from _parts(*[attribute.g] * attribute.HasField("g"), *attribute.graphs)


FORMAT = TensorFormat(
    noun=_NOUN, kind="ONNX", suffixes=(".onnx",), read=list_weights, rewrite=rewrite_model
)
