"""Checking that the C header and the `$readmemh` files of a build hold its design's tables."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

from model.design.design import Design
from model.errors import ToolError
from rtl.build_options import DESIGN_FILE
from rtl.table_files import table_files

_PIECE = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)|(?P<token>\w+|\S)", re.DOTALL)


def verify_tables(folder: Path, design: Design, name: str) -> None:
    """Raise `ToolError` at the first difference. Comments, spacing and line ends are free."""
    for file, wanted in table_files(design, name).items():
        path = folder / file
        if not path.is_file():
            raise ToolError(f"{path} is missing; build again")
        text = path.read_text(encoding="utf-8", errors="replace")
        for found, expected in zip_longest(_tokens(text), _tokens(wanted)):
            if not found:
                raise ToolError(f"{path} is cut short; build again")
            if not expected or _meaning(found[0], path) != _meaning(expected[0], path):
                line = text.count("\n", 0, found.start()) + 1
                raise ToolError(
                    f"{path} has {found[0][:80]!r} in line {line}, where {DESIGN_FILE} gives "
                    f"{repr(expected[0]) if expected else 'nothing more'}; build again"
                )


def _tokens(text: str) -> Iterator[re.Match[str]]:
    return (piece for piece in _PIECE.finditer(text) if piece["token"])


def _meaning(token: str, path: Path) -> str:
    return token.lower().lstrip("0") if path.suffix == ".hex" else token
