"""Variables in Octave's text format, each under comments that give its name, type and size."""

import math
import re
from array import array
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

import numpy as np

from memrecode.model.files.formats.columns import read_columns
from memrecode.model.files.streams.format import StreamFormat, text_matching
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.files.streams.stream import Stream, Tensor
from memrecode.model.files.streams.tensors import (
    array_tensor,
    check_tensor_count,
    chosen_stream,
    unreadable_type,
)
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

MAX_RANGE = 1 << 24

_KEYWORD = re.compile(r"[#%] (name|type|rows|columns|ndims|length): (.*)")
_NUMBERS = re.compile(
    r"(?:global )?(?:(u?int(?:8|16|32|64)|float|bool|double_)\s?)?(complex )?(scalar|matrix|range|)"
)
_DTYPES = {None: "float64", "double_": "float64", "float": "float32"}
_TEXT_TYPES = ("string", "sq_string", "null_string", "null_sq_string")
_PLAIN_TYPES = ("matrix", "scalar")


@dataclass
class _Variable:
    """Its keywords, and the lines of the file that hold its numbers."""

    name: str
    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)

    @property
    def type(self) -> str:
        return self.keywords.get("type", "")


def read_octave(path: PathLike, options: ReadOptions) -> Stream:
    file = TextFile(path, options.encoding)
    variables = _variables(file)
    is_table = len(variables) == 1 and variables[0].type in _PLAIN_TYPES
    if is_table and options.tensor is None and options.column not in (None, variables[0].name):
        return read_columns(path, options)
    tensors = {
        variable.name: partial(_tensor, file, variable)
        for variable in variables
        if variable.type not in _TEXT_TYPES and not variable.type.endswith(("struct", "cell"))
    }
    return chosen_stream(path, "Octave text", tensors, options.choice)


def _variables(file: TextFile) -> list[_Variable]:
    """The fields of a structure and the items of a cell follow it as variables of their own."""
    found: list[_Variable] = []
    names = set()
    for number, line in enumerate(file.lines(), start=1):
        keyword = _KEYWORD.match(line) if line[:1] in "#%" else None
        if keyword and keyword[1] == "name":
            name = keyword[2].strip()
            found.append(_Variable(f"{name}@{number}" if name in names else name, number))
            names.add(name)
            check_tensor_count(file.path, len(found))
        elif keyword and found:
            found[-1].keywords.setdefault(keyword[1], keyword[2].strip())
        elif line.strip() and line[0] not in "#%":
            if not found:
                raise file.error(number, "this stands above the first variable's name; remove it")
            found[-1].lines.append(line)
    return found


def _tensor(file: TextFile, variable: _Variable) -> Tensor:
    if not variable.type or not (match := _NUMBERS.fullmatch(variable.type)):
        raise unreadable_type(file.path, variable.name, variable.type)
    base, is_complex, form = match.groups()
    keywords = variable.keywords
    tokens = (word for line in variable.lines for word in re.findall(r"[^\s(),]+", line))
    try:
        sizes = [keywords[name] for name in ("rows", "columns") if name in keywords]
        shape = tuple(map(int, sizes or islice(tokens, int(keywords.get("ndims", 0)))))
        numbers = np.frombuffer(array("d", (float("nan" if x == "NA" else x) for x in tokens)))
        if form == "range":
            numbers = _range(file, variable, *numbers[:3].tolist())
            shape = (1, numbers.size)
        if min(shape, default=0) < 0:
            raise ValueError
        with np.errstate(invalid="ignore", over="ignore"):
            typed = numbers.astype(_DTYPES.get(base, base))
        if typed.dtype.kind != "f" and (is_complex or not np.array_equal(typed, numbers)):
            raise ValueError
        typed = typed.view(f"c{2 * typed.itemsize}") if is_complex else typed
        by_column = "ndims" in keywords
        values = typed.reshape(shape, order="F" if by_column else "C")
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError, ZeroDivisionError):
        raise file.error(
            variable.line,
            f"the numbers of {quoted(variable.name)} do not match its type and size; save it again",
        ) from None
    return array_tensor(variable.name, values, column_major=by_column)


def _range(
    file: TextFile, variable: _Variable, base: float, limit: float, step: float
) -> np.ndarray:
    count = math.floor((limit - base) / step + 1e-9) + 1
    if count > MAX_RANGE:
        raise file.error(variable.line, f"a range is limited to {MAX_RANGE:,} numbers; shorten it")
    return base + step * np.arange(max(count, 0))


FORMAT = StreamFormat(
    noun="Octave text file",
    claims=text_matching(r"^[#%] name: .*\n+[#%] type: "),
    takes=("tensor", "column"),
    read=read_octave,
)
