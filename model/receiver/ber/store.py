"""The sweep file: the counts so far, with every setting that they depend on."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from memrecode.model.costs.layout import Layout
from memrecode.model.data.quantizer import LlrChannel, Quantizer
from memrecode.model.families.design_file import design_from_record, design_record
from memrecode.model.families.tables.design import Design
from memrecode.model.receiver.ber.counts import Counts
from memrecode.model.receiver.ber.point import Point, PointSearch
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike, check_writable, locked, read_file, write_file
from memrecode.model.support.guard import guarded

VERSION = 2
"""Version 2 lets a point have a scheme of any kind. A file of tables alone stays at version 1."""
FILE_NAME = "sweep.json"
_MAX_BYTES = 1 << 28
_PROVENANCE = ("cost", "baselines", "llr", "origin")


class _Versioned(msgspec.Struct):
    version: int


class _PointSettings(msgspec.Struct, omit_defaults=True):
    bits: int
    delta: float
    fraction_bits: int
    encode: list[int] = []
    decode: list[int] = []
    scheme: dict[str, Any] | None = None
    """In place of the tables, for any other kind: its design file, less how it was found."""


class _Entry(msgspec.Struct):
    mapping: str
    snr_db: float
    settings: _PointSettings
    counts: Counts
    chosen: list[str] = []
    """The settings that a search chose. The user gave the others."""


class _Record(_Versioned):
    settings: dict[str, Any]
    points: list[_Entry]


class SweepFile:
    """Opening it refuses other settings. Points that this sweep does not have are kept.

    A search's result is saved at once. Until it has counts, it gives way to other settings.
    """

    def __init__(self, path: Path, settings: Mapping[str, Any]) -> None:
        self._path = path
        self._settings = json.loads(json.dumps(settings))
        self._entries: dict[tuple[str, float], _Entry] = {}
        if path.exists():
            record = self._read()
            if any(entry.counts.frames for entry in record.points):
                self._check_same("counts", record.settings, self._settings)
            if record.settings == self._settings:
                self._entries = {(entry.mapping, entry.snr_db): entry for entry in record.points}

    def admit(self, wanted: Point | PointSearch) -> tuple[Point, Counts]:
        """The point, and the counts to go on from. Refuses one that is stored with other settings.

        A search that was run before is not run again. Another release may find other tables, and
        the counts are those of the stored ones.
        """
        draft = wanted if isinstance(wanted, Point) else wanted.draft
        key, chosen = (draft.mapping, draft.snr_db), _chosen(wanted)
        stored = self._entries.get(key)
        if stored and chosen and set(stored.chosen) == set(chosen):
            kept, asked = _both_settings(stored, draft, except_for=chosen)
            if stored.counts.frames or kept == asked:
                self._check_same(f"counts of {draft}", kept, asked)
                return _point(stored), stored.counts
        point = wanted if isinstance(wanted, Point) else wanted.run()
        if stored and stored.counts.frames:
            self._check_same(f"counts of {point}", *_both_settings(stored, point))
            return point, stored.counts
        self._entries[key] = _Entry(*key, _settings(point), Counts(), chosen)
        if chosen:
            self.save({})
        return point, Counts()

    def save(self, counts: Mapping[Point, Counts]) -> None:
        for point, total in counts.items():
            self._entries[point.mapping, point.snr_db].counts = total
        entries = [entry for entry in self._entries.values() if entry.counts.frames or entry.chosen]
        if entries:
            version = VERSION if any(entry.settings.scheme for entry in entries) else 1
            record = msgspec.to_builtins(_Record(version, self._settings, entries))
            write_file(self._path, json.dumps(record) + "\n")

    def _read(self) -> _Record:
        with guarded():  # A sweep goes on from this file, and then rewrites it.
            content = read_file(self._path, limit=_MAX_BYTES)
        try:
            data = json.loads(content)
            if not 1 <= (version := msgspec.convert(data, _Versioned).version) <= VERSION:
                raise InputError(
                    f"it has version {version}, and this memrecode reads 1 to {VERSION}"
                )
            record = msgspec.convert(data, _Record)
            for entry in record.points:
                _check_counts(entry.counts, record.settings.get("frame_bits"))
                _point(entry)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{self._path} is not a usable sweep file: {error}; choose another folder"
            ) from None
        return record

    def _check_same(self, what: str, stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
        for name in {**wanted, **stored}:
            if stored.get(name) != wanted.get(name):
                was, now = (json.dumps(settings.get(name)) for settings in (stored, wanted))
                values = f" ({was}, not {now})" if len(was + now) < 200 else ""
                raise InputError(
                    f"{self._path} holds {what} for another setting of {name}{values}; "
                    "use the same settings, or choose another folder"
                )


@contextmanager
def locked_sweep_file(folder: PathLike, settings: Mapping[str, Any]) -> Iterator[SweepFile]:
    """The sweep file in `folder`, which no other run can use meanwhile."""
    check_writable(folder, folder=True)
    Path(folder).mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder, wait=False))
        except BlockingIOError:
            raise InputError(f"another sweep is running in {folder}; choose another") from None
        yield SweepFile(Path(folder, FILE_NAME), settings)


def _chosen(wanted: Point | PointSearch) -> list[str]:
    if isinstance(wanted, Point):
        return []
    return ["delta"] * wanted.chooses_delta + ["encode", "decode"] * wanted.chooses_tables


def _settings(point: Point) -> _PointSettings:
    design, quantizer = point.design, point.channel.quantizer
    shared = quantizer.bits, quantizer.delta, quantizer.fraction_bits
    if isinstance(design, Design):
        return _PointSettings(*shared, list(design.encode), list(design.decode))
    record = {key: value for key, value in design_record(design).items() if key not in _PROVENANCE}
    return _PointSettings(*shared, scheme=record)


def _both_settings(
    entry: _Entry, point: Point, except_for: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that are stored and those of `point`, which is excused from the ones named."""
    stored, wanted = (msgspec.structs.asdict(_settings(each)) for each in (_point(entry), point))
    excused = [*except_for, "scheme"] if "encode" in except_for else except_for
    return stored, wanted | {name: stored[name] for name in excused}


def _point(entry: _Entry) -> Point:
    stored = entry.settings
    quantizer = Quantizer(bits=stored.bits, delta=stored.delta, fraction_bits=stored.fraction_bits)
    llr = LlrChannel(entry.snr_db, quantizer)
    if stored.scheme:
        scheme = replace(design_from_record(stored.scheme), llr=llr)
        return Point(entry.mapping, entry.snr_db, scheme)
    design = Design(
        layout=Layout.of(quantizer.word, label_bits=len(stored.decode).bit_length() - 1),
        encode=stored.encode,
        decode=stored.decode,
        readback="optimal",  # the rule that allows any tables
        llr=llr,
    )
    return Point(entry.mapping, entry.snr_db, design)


def _check_counts(counts: Counts, frame_bits: object) -> None:
    """The bounds that any list of errors per frame obeys."""
    bad, wrong, squares = counts.frame_errors, counts.bit_errors, counts.squared_errors
    if not (
        isinstance(frame_bits, int)
        and 0 <= bad <= counts.frames < 1 << 63
        and bad <= wrong <= bad * frame_bits
        and wrong <= squares <= wrong * frame_bits
        and wrong**2 <= bad * squares
    ):
        raise InputError("its counts contradict each other")
