"""Lattice .mem and Gowin .mi files: settings in `#` lines, and then binary or hex words."""

import re
from itertools import takewhile

from memrecode.model.files.formats.readmem import infer_radix, read_listing
from memrecode.model.files.streams.contents import Contents, Hints
from memrecode.model.files.streams.format import MemoryFormat, text_matching
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.files.text.words import word_lines
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

_SETTING = re.compile(
    r"\s*#\s*(file_|address_|data_)?(format|depth|width|dataradix)\s*=\s*(\w+)", re.IGNORECASE
)
_RADIXES = {
    "format": {"bin": 2, "hex": 16, "addrhex": 16},
    "dataradix": {"0": 2, "1": 8, "2": 10, "3": 16},
}


def read_lattice(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    header = takewhile(lambda line: line.lstrip()[:1] in ("", "#", "/"), file.lines())
    found = list(filter(None, map(_SETTING.match, header)))
    is_gowin = any(match[0].lower().count("file_format") for match in found)
    settings = {m[2].lower(): m[3].lower() for m in found if is_gowin or not m[1]}
    for name, value in settings.items():
        if not (
            value in _RADIXES[name] if name in _RADIXES else re.fullmatch("[0-9]{1,18}", value)
        ):
            raise InputError(f"{path}: {quoted(value)} is no valid #{name.title()}; correct it")
    # The format names the digits in the file, so it goes before the radix where both are stated.
    stated = next((_RADIXES[name][settings[name]] for name in _RADIXES if name in settings), None)
    radix = hints.radix_of(path, stated) or infer_radix(
        path, (tokens for _, tokens in word_lines(file)), hints
    )
    width, depth = (int(settings[n]) if n in settings else None for n in ("width", "depth"))
    kind = "Gowin .mi" if is_gowin else "Lattice .mem"
    return read_listing(file, radix, hints).finish(kind, width=width, depth=depth)


FORMAT = MemoryFormat(
    noun="Lattice or Gowin memory file",
    claims=text_matching(
        r"^[ \t]*#(([ \t]*file_)?format[ \t]*=[ \t]*(bin|hex|addrhex)\b|(addr|data)radix *=)"
    ),
    read=read_lattice,
)
