"""One signal of a VCD or FST waveform, as a register on a chosen clock would see it."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from memrecode.model.files.streams.contents import Contents, Hints
from memrecode.model.files.streams.format import Head, MemoryFormat, import_extra
from memrecode.model.files.streams.isolation import isolated
from memrecode.model.files.streams.tensors import listed
from memrecode.model.files.text.file import TextFile, marked_encoding, quoted
from memrecode.model.files.text.words import MAX_WORD_BITS
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike, check_readable

MAX_WAVEFORM_BYTES = 1 << 31
MAX_CHANGES = 1 << 25

_NOUN = "waveform"
_VCD_START = re.compile(r"\s*\$(date|version|timescale|comment|scope|var)\s")
# A header block of 329 bytes.
_FST_START = bytes(7) + b"\x01\x49"
_BIT_RANGE = re.compile(r"\s*\[-?\d+:-?\d+\]$")
_SIGNED_TYPES = ("Integer", "Int", "ShortInt", "LongInt", "Byte")
_WEAK_LEVELS = str.maketrans("lhLH", "0101")
_SECONDS = 120  # A small FST file can hold as many changes as the limit allows.
_BATCH = 1 << 16


def read_waveform(path: PathLike, hints: Hints) -> Contents:
    check_readable(path, limit=MAX_WAVEFORM_BYTES)
    pywellen = import_extra(path, "pywellen", "waveforms")

    def parse(plain: PathLike) -> Contents:
        waveform = pywellen.Waveform(os.fspath(plain), multi_threaded=False)
        signals = {v.full_name: v for v in waveform.all_vars() if not v.is_string}
        wide = [name for name, signal in signals.items() if not signal.is_1bit]
        signal = signals[_choose(path, signals, hints.choice, "column", wide or list(signals))]
        single = [name for name, signal in signals.items() if signal.is_1bit]
        clocks = [name for name in single if re.search("cl(oc)?k", name, re.I)] or single
        if not clocks:
            raise InputError(f"{path} has no signal of one bit to serve as a clock; dump one too")
        if hints.clock is None:
            raise InputError(
                f"{path} lists only changes, so a clock must say when to take samples; set "
                f"{parameter('clock')} to one of {listed(clocks)}"
            )
        clock = signals[_choose(path, signals, hints.clock, "clock", clocks)]
        contents = _sampled(path, signal, clock)
        return replace(contents, kind=f"{waveform.file_format}, {contents.kind}")

    with _in_plain_text(path, hints.encoding) as plain:
        return isolated(path, _NOUN, lambda: parse(plain), seconds=_SECONDS, quiet=True)


@contextmanager
def _in_plain_text(path: PathLike, encoding: str | None) -> Iterator[PathLike]:
    """The file, or a copy without the byte-order mark or the line ends that the parser misreads."""
    head = Head(path)
    if not head.is_text or (b"\n" in head.data and not marked_encoding(head.data)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, "plain.vcd")).open("w", encoding="utf-8") as file:
            file.writelines(TextFile(path, encoding).lines())
        yield copy


def _choose(
    path: PathLike, signals: dict[str, Any], name: str | None, option: str, likely: list[str]
) -> str:
    """The signal of that full name, or the only one whose name ends so, or the only likely one."""
    if name is None:
        found = likely
    else:
        bare = _plain(_BIT_RANGE.sub("", name)).lstrip(".")
        exact = [each for each in (name, _BIT_RANGE.sub("", name)) if each in signals]
        exact += [each for each in signals if _plain(each) == bare]
        found = exact[:1] or [each for each in signals if _plain(each).endswith(f".{bare}")]
    if len(found) != 1:
        problem = "several signals" if found else "no signal"
        named = "" if name is None else f" {quoted(name)}"
        raise InputError(
            f"{path} has {problem}{named}; set {parameter(option)} to one of "
            f"{listed(found or likely)}"
        )
    return found[0]


def _plain(name: str) -> str:
    """The parser takes an array for a scope, and so names its element `m[1]` as `m.[1]`."""
    return re.sub(r"[.\s]\[", "[", name.replace("/", ".").replace("\\", ""))


def _sampled(path: PathLike, signal: Any, clock: Any) -> Contents:
    if not clock.is_1bit:
        raise InputError(
            f"{path}: {quoted(clock.full_name)} is not one bit; give another {parameter('clock')}"
        )
    width = None if signal.is_real else signal.bitwidth
    if (width or 0) > MAX_WORD_BITS:
        raise InputError(
            f"{path}: {quoted(signal.full_name)} has {width:,} bits, and the limit is "
            f"{MAX_WORD_BITS}; dump its words as signals of their own"
        )
    times, levels, is_known = _changes(path, clock)
    is_low, is_high = is_known & (levels == 0), is_known & (levels == 1)
    edges = times[1:][is_low[:-1] & is_high[1:]]
    if not edges.size:
        raise InputError(
            f"{path}: {quoted(clock.full_name)} never rises; give another {parameter('clock')}"
        )
    times, values, is_known = _changes(path, signal)
    # A change at the very time of an edge is the result of that edge, and the next one sees it.
    latest = np.searchsorted(times, edges, side="left")
    numbers = np.insert(values, 0, 0)[latest]
    unknown = ~np.insert(is_known, 0, False)[latest]
    is_signed = width and signal.var_type in _SIGNED_TYPES
    if is_signed:
        padding = MAX_WORD_BITS - (width or 0)
        numbers = numbers.view(np.int64) << padding >> padding
    return Contents(
        kind=f"signal {quoted(signal.full_name)} at {quoted(clock.full_name)}",
        numbers=numbers,
        unknown=unknown if unknown.any() else None,
        width=width,
        format="twos" if is_signed else None,
        declared_unsigned=not is_signed,
    )


def _changes(path: PathLike, variable: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times, the values, and which of these have no x or z bit."""
    signal = variable.signal
    if (count := len(signal)) > MAX_CHANGES:
        raise InputError(
            f"{path}: {quoted(variable.full_name)} changes {count:,} times, and the limit is "
            f"{MAX_CHANGES:,}; dump a shorter run"
        )
    times, is_known = np.zeros(count, np.uint64), np.ones(count, bool)
    values = np.zeros(count, np.float64 if variable.is_real else np.uint64)
    for start in range(0, count, _BATCH):
        stop = min(start + _BATCH, count)
        times[start:stop], batch = zip(*signal[start:stop], strict=True)
        known = [_resolved(value) if isinstance(value, str) else value for value in batch]
        is_known[start:stop] = [value is not None and value == value for value in known]
        values[start:stop] = np.array([value or 0 for value in known], values.dtype)
    return times, values, is_known


def _resolved(bits: str) -> int | None:
    bits = bits.translate(_WEAK_LEVELS)
    return None if bits.strip("01") or not bits else int(bits, 2)


def _is_waveform(head: Head) -> bool:
    return head.data.startswith(_FST_START) or bool(_VCD_START.match(head.text))


FORMAT = MemoryFormat(
    noun=_NOUN,
    claims=_is_waveform,
    suffixes=(".vcd", ".fst"),
    takes=("column", "tensor", "clock", "byte_order", "word_bytes"),
    read=read_waveform,
)
