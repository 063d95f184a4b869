"""What a build needs besides the design, and the file that records it beside the Verilog."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import msgspec

from model.errors import InputError
from model.files import read_file
from rtl.cells import Geometry

DESIGN_FILE = "design.json"
OPTIONS_FILE = "build.json"
_VERSION = 1
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,63}")


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    """`name` prefixes each module. The memories hold `depth` words, `lanes` to a row."""

    name: str = "memrecode"
    depth: int = 1024
    lanes: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not _NAME.fullmatch(self.name):
            raise InputError(
                f"the name {self.name!r} is not a usable Verilog identifier; use up to 64 letters, "
                "digits and underscores, and do not start with a digit"
            )
        Geometry(cells=1, depth=self.depth, lanes=self.lanes)

    def module(self, block: str) -> str:
        return f"{self.name}_{block}"


def options_text(options: BuildOptions) -> str:
    return json.dumps({"version": _VERSION} | msgspec.to_builtins(options), indent=2) + "\n"


def load_options(folder: Path) -> BuildOptions:
    path = folder / OPTIONS_FILE
    content = read_file(path, limit=1 << 20)
    try:
        record = msgspec.convert(json.loads(content), dict)
        if (version := record.get("version")) != _VERSION:
            raise InputError(f"it has version {version}, and this memrecode reads {_VERSION}")
        return msgspec.convert(record, BuildOptions)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not usable: {error}; build again") from None
