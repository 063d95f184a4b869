"""The macros that are known by their modules' names, and the file that describes any other.

Each family's area is a fit to the outlines in its LEF files, in its own library's NAND2 gates.
"""

import json
import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from memrecode.model.memory.macros import Macro
from memrecode.model.support.errors import InputError, check_type
from memrecode.model.support.files import read_file

VERSION = 1
_MAX_BYTES = 1 << 16
_SIZE = r"([1-9][0-9]{0,6})"
_EXAMPLES = (
    "RM_IHPSG13_1P_1024x32_c2_bm_bist, sky130_sram_2kbyte_1rw1r_32x512_8, "
    "gf180mcu_fd_ip_sram__sram512x8m8wm1 or SB_SPRAM256KA"
)


def macro_of(given: object) -> Macro:
    """A known macro by its module's name, or the one that a JSON or TOML file describes."""
    if isinstance(given, Macro):
        return given
    check_type("macro", given, str | os.PathLike, "the name of a macro's module, or a file")
    assert isinstance(given, str | os.PathLike)
    for pattern, family in _FAMILIES.items():
        if isinstance(given, str) and (found := re.fullmatch(pattern, given)):
            return family(found)
    if not os.path.exists(given):  # noqa: PTH110 (A name that is too long is no error here.)
        raise InputError(
            f"the macro {str(given)!r} is neither a file nor a known one; give a module's name "
            f"such as {_EXAMPLES}, or a JSON or TOML file that describes it"
        )
    return _read(Path(given))


def _ihp(name: re.Match[str]) -> Macro:
    ports, rows, bits, folds = int(name[1]), int(name[2]), int(name[3]), 2 ** (int(name[4]) - 2)
    has_mask, address = bool(name[5]), f"{(rows - 1).bit_length()}'d0"
    first = {"MEN": "en", "WEN": "we", "REN": "re", "ADDR": "addr", "DIN": "wdata", "DOUT": "rdata"}
    second = {"MEN": "rd_en", "WEN": "0", "REN": "rd_en", "ADDR": "rd_addr", "DIN": f"{bits}'d0"}
    second |= {"DOUT": "rd_data"}
    pins: list[tuple[str, str]] = []
    for port, own, mask in [("A", first, "wmask"), ("B", second, f"{bits}'d0")][:ports]:
        carried = {"CLK": "clk", **own, "DLY": "1"}
        if has_mask:
            carried |= {"BM": mask} | {f"BIST_{n}": "0" for n in ("CLK", "EN", "MEN", "WEN", "REN")}
            carried |= {"BIST_ADDR": address, "BIST_DIN": f"{bits}'d0", "BIST_BM": f"{bits}'d0"}
        pins += [(f"{port}_{pin}", signal) for pin, signal in carried.items()]
    cell, side, foot = (0.439, 5.07, 163) if ports == 1 else (0.757, 7.75, 184)
    area = cell * (bits * folds + side) * (rows / folds + foot)
    return Macro(
        module=name[0],
        rows=rows,
        bits=bits,
        pins=tuple(pins),
        mask_bits=int(has_mask),
        cell_area=round(area / (rows * bits), 2),
        defines=("FUNCTIONAL",),
    )


def _sky130(name: re.Match[str]) -> Macro:
    bits, rows, mask_bits = map(int, name.groups())
    pins = {"clk0": "clk", "csb0": "~en", "web0": "~we", "wmask0": "wmask", "addr0": "addr"}
    pins |= {"din0": "wdata", "dout0": "rdata"}
    pins |= {"clk1": "clk", "csb1": "~rd_en", "addr1": "rd_addr", "dout1": "rd_data"}
    return Macro(
        module=name[0],
        rows=rows,
        bits=bits,
        pins=tuple(pins.items()),
        mask_bits=mask_bits,
        data_edge="falling",
        cell_area=round(3.05 + 25_800 / (rows * bits), 2),
    )


def _gf180(name: re.Match[str]) -> Macro:
    rows = int(name[1])
    pins = {"CLK": "clk", "CEN": "~en", "GWEN": "~we", "WEN": "~wmask", "A": "addr", "D": "wdata"}
    pins |= {"Q": "rdata"}
    area = round(2.767 * (rows + 350) / rows, 2)
    return Macro(
        module=name[0], rows=rows, bits=8, pins=tuple(pins.items()), mask_bits=1, cell_area=area
    )


def _ice40(name: re.Match[str]) -> Macro:
    pins = {"CLOCK": "clk", "CHIPSELECT": "en", "WREN": "we", "MASKWREN": "wmask"}
    pins |= {"ADDRESS": "addr", "DATAIN": "wdata", "DATAOUT": "rdata"}
    pins |= {"STANDBY": "0", "SLEEP": "0", "POWEROFF": "1"}
    return Macro(
        module=name[0],
        rows=1 << 14,
        bits=16,
        pins=tuple(pins.items()),
        mask_bits=4,
        defines=("NO_ICE40_DEFAULT_ASSIGNMENTS",),  # Icarus cannot parse them in Yosys's models.
    )


_FAMILIES: dict[str, Callable[[re.Match[str]], Macro]] = {
    rf"RM_IHPSG13_([12])P_{_SIZE}x{_SIZE}_c([2-4])(_bm_bist)?": _ihp,
    rf"sky130_sram_[0-9]+kbytes?_1rw1r_{_SIZE}x{_SIZE}_{_SIZE}": _sky130,
    r"gf180mcu_fd_ip_sram__sram(64|128|256|512)x8m8wm1": _gf180,
    "SB_SPRAM256KA": _ice40,
}


def _read(path: Path) -> Macro:
    content = read_file(path, limit=_MAX_BYTES)
    try:
        record = msgspec.convert(_parsed(content, path), dict[str, Any])
        if (version := record.pop("version", None)) != VERSION:
            found = "no version" if version is None else f"version {version!r}"
            raise InputError(f"it has {found}, and this memrecode reads version {VERSION}")
        if unknown := sorted(record.keys() - Macro.__dataclass_fields__.keys()):
            keys = ", ".join(Macro.__dataclass_fields__)
            raise InputError(f"{unknown[0]!r} is no key of it; they are version, {keys}")
        if not isinstance(pins := record.get("pins"), dict):
            raise InputError("it needs pins, a table of what each pin carries")
        record["pins"] = [(name, str(carried)) for name, carried in pins.items()]
        return msgspec.convert(record, Macro, strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a usable macro file: {error}") from None


def _parsed(content: bytes, path: Path) -> object:
    text = content.decode(json.detect_encoding(content), errors="replace")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_once) if is_json else tomllib.loads(text)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"it is not {'JSON' if is_json else 'TOML'} ({error})") from None


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        raise InputError(f"it has {max(keys, key=keys.count)!r} twice")
    return record
