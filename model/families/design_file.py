"""The design file: a scheme of any kind as JSON."""

import json
from typing import Any

import msgspec

from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.data.words import WordFormat
from memrecode.model.families.catalog import scheme_kinds
from memrecode.model.schemes.scheme import Scheme, Score, check_scheme
from memrecode.model.support.errors import InputError, check_choice
from memrecode.model.support.files import PathLike, read_file, write_file

VERSION = 3
_MAX_BYTES = 1 << 26


class _Versioned(msgspec.Struct):
    version: int


class _Llr(msgspec.Struct):
    snr_db: float
    delta: float
    fraction_bits: int = 0


class _Record(_Versioned):
    """The keys of every kind. A scheme's own parameters stand beside them."""

    kind: str
    bits: int
    format: str
    cost: Score | None = None
    baselines: dict[str, float] = {}
    llr: _Llr | None = None
    origin: dict[str, Any] = {}


def design_record(design: Scheme) -> dict[str, Any]:
    """The file's content, in JSON values."""
    word, llr = design.word, design.llr
    record = {
        "version": _version(design),
        "kind": design.kind,
        "bits": word.bits,
        "format": word.format,
        **_parameters(design),
        "cost": design.cost,
        "baselines": dict(design.baselines),
        "llr": _Llr(llr.snr_db, llr.quantizer.delta, llr.quantizer.fraction_bits) if llr else None,
        "origin": dict(design.origin),
    }
    return msgspec.to_builtins(record, enc_hook=lambda numpy_value: numpy_value.tolist())


def design_text(design: Scheme) -> str:
    """The file's text: one key a line, so that tables stay compact and changes are easy to see."""
    lines = [f'  "{key}": {json.dumps(value)}' for key, value in design_record(design).items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def save_design(design: Scheme, path: PathLike) -> None:
    """Write a design file: the scheme as JSON, from which its hardware can be built.

    An earlier file is replaced atomically, so an interruption leaves it whole.

    Args:
        design: A scheme of any kind.
        path: The file to write.

    Raises:
        InputError: If the path cannot be written, or lossless tables do not undo each other.
    """
    check_scheme(design)
    design.check_stored()
    write_file(path, design_text(design))


def load_design(path: PathLike) -> Scheme:
    """Read a design file of this or an earlier release.

    Args:
        path: A file that `save_design` or a command wrote.

    Returns:
        The scheme that it holds. That is a `Design` if its kind is "tables".

    Raises:
        InputError: If the file is missing, damaged, inconsistent, or from a later release.
    """
    return _load(path, check=True)


def load_as_given(path: PathLike) -> Scheme:
    """Read a design file that may be inconsistent, to show where hardware differs from it."""
    return _load(path, check=False)


def stored_version(path: PathLike) -> int:
    """The version of a design file that is known to open."""
    return int(json.loads(read_file(path, limit=_MAX_BYTES))["version"])


def design_from_record(data: object) -> Scheme:
    """The inverse of `design_record`, for any version. Raises `ValueError` for a bad record."""
    version = msgspec.convert(data, _Versioned).version
    if not 1 <= version <= VERSION:
        remedy = "upgrade memrecode" if version > VERSION else "write it again"
        raise InputError(
            f"it has version {version}, and this memrecode reads 1 to {VERSION}; {remedy}"
        )
    assert isinstance(data, dict)
    if version == 1:
        data = data | {"kind": "tables"}
    record = msgspec.convert(data, _Record)
    llr = None
    if record.llr:
        quantizer = Quantizer(
            bits=record.bits, delta=record.llr.delta, fraction_bits=record.llr.fraction_bits
        )
        llr = LlrChannel(record.llr.snr_db, quantizer)
    return _scheme(
        WordFormat(record.bits, record.format),
        {key: value for key, value in data.items() if key not in _Record.__struct_fields__}
        | {"kind": record.kind},
        llr=llr,
        cost=record.cost,
        baselines=record.baselines,
        origin=record.origin,
    )


def _load(path: PathLike, *, check: bool) -> Scheme:
    content = read_file(path, limit=_MAX_BYTES)
    try:
        try:
            # The standard parser finds the encoding that an editor may have saved the file in.
            data = json.loads(content)
        except ValueError as error:
            raise InputError(f"it is cut short or not JSON ({error}); write it again") from None
        design = design_from_record(data)
        if check:
            design.check_stored()
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a usable design file: {error}") from None
    return design


def _version(design: Scheme) -> int:
    """The lowest that can hold it, so that earlier releases open what they know."""
    inner = (_version(each) for each in design.parameters().values() if isinstance(each, Scheme))
    return max([design.file_version, *inner])


def _parameters(design: Scheme) -> dict[str, Any]:
    """A parameter that is itself a scheme becomes an object with its kind and parameters."""
    return {
        name: {"kind": value.kind} | _parameters(value) if isinstance(value, Scheme) else value
        for name, value in design.parameters().items()
    }


def _scheme(word: WordFormat, record: dict[str, Any], **shared: Any) -> Scheme:
    kinds = scheme_kinds()
    check_choice("its kind", record["kind"], kinds)
    parameters = {
        name: _scheme(word, value) if name == "inner" and _names_kind(value) else value
        for name, value in record.items()
        if name != "kind"
    }
    return kinds[record["kind"]].from_parameters(word, parameters, **shared)


def _names_kind(value: object) -> bool:
    return isinstance(value, dict) and "kind" in value
