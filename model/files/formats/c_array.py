"""Arrays of number literals in C or C++ source. Nothing is preprocessed or evaluated."""

import fnmatch
import math
import re
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from memrecode.model.data.words import MAX_BITS
from memrecode.model.files.streams.contents import Contents, Hints
from memrecode.model.files.streams.format import Head, MemoryFormat, text_matching
from memrecode.model.files.streams.tensors import check_tensor_count, choose_tensors
from memrecode.model.files.text.file import TextFile, quoted
from memrecode.model.support.errors import InputError, parameter
from memrecode.model.support.files import PathLike

_NO_CODE = re.compile(
    r"""//(?:\\\n|.)*+|/\*[\s\S]*?(?:\*/|\Z)|"(?:\\.|[^"\\\n])*+"?|'(?:\\.|[^'\\\n])'"""
)
_OPENING = re.compile(r"=\s*+\{")
_MACRO_OPENING = re.compile(r"#[ \t]*+define[ \t]++(\w++)(?:[ \t]|\\\n)++\{(?![^{};]*+;)")
_NAME = re.compile(r"(\w+)\s*((?:\[[^][]*\]\s*)+)")
_STD_ARRAY = re.compile(r"\barray\s*<([\w:\s]+),[^<>]*>\s*(\w+)")
_TOKEN = re.compile(r"[{}]|[^{},]+")
_SIZE = re.compile("[1-9][0-9]{0,17}")
_BRACE = re.compile(r"[{}]")
_LITERAL = re.compile(
    r"(?:\(\s*+[a-z_][\w\s]*+\)\s*+)?(\(\s*+)?([-+]?)\s*+"
    r"(?:(0x[0-9a-f']{1,32}|0b[01']{1,80}|[0-9][0-9']{0,31})[ul]{0,3}"
    r"|((?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?)(?:f16|[fl])?)(?(1)\s*+\))",
    re.IGNORECASE | re.ASCII,
)
_SIZED_TYPE = re.compile(r"\b(?:alt_|__)?(u|s|i|u?int|sint)_?(8|16|32|64)(?:_t)?\b", re.IGNORECASE)
_FIXED_POINT_TYPE = re.compile(r"\bq(7|15|31)_t\b")
# The types of high-level synthesis: ap_fixed<16,6>, ac_int<12,false> or sc_uint<8>.
_HLS_TYPE = re.compile(r"\b(?:ap|ac|sc)_(u?)(int|fixed)\s*+<([^<>;]{0,200})>")
_HLS_SIZES = re.compile(r"\s*(\d{1,2})\s*(?:,\s*(-?\d{1,2})\s*)?(?:,\s*[a-zA-Z].*)?", re.DOTALL)
_ALIAS = re.compile(
    rf"\btypedef\s++(?P<old>{_HLS_TYPE.pattern}|\w++)\s*+(?P<new>\w+)"
    rf"|\b(?:using|define)\s++(?P<name>\w++)[\s=]++(?P<type>{_HLS_TYPE.pattern}|\w++(?=\s*+;))"
)
_QUALIFIER = re.compile(r"\b(?:static|const(?:expr)?|extern|volatile|inline|signed|PROGMEM)\b")
_PLAIN_TYPES = {"char": 8, "byte": 8, "short": 16, "long": 64, "int": 32, "unsigned": 32}
_REAL_TYPE = re.compile(r"\b(float|double)(\d+_t)?\b")
_DECLARATION_CHARACTERS = 400
_REMEMBERED_LITERALS = 1 << 17
_MAX_EXACT = 1 << 53
_SUFFIXES = (".c", ".h", ".cc", ".cpp", ".hpp")
_declares_array = text_matching(
    r"^(?![ \t]*(#|//|%)).{0,200}\w[ \t]*(\[[^][\n]*+\][ \t]*+)++[\w \t()]*+=\s*+\{"
)


class _Array(NamedTuple):
    """A declaration, and the places in the text of what its braces enclose."""

    type: str
    sizes: list[str]
    line: int
    start: int
    end: int


def read_c_array(path: PathLike, hints: Hints) -> Contents:
    file = TextFile(path, hints.encoding)
    text = _NO_CODE.sub(_blank, file.text())
    arrays = dict(_arrays(file, text, _OPENING))
    # Macros such as `#define INIT {0}` stand beside many arrays, and so count only on request.
    if not arrays or (hints.choice and not fnmatch.filter(arrays, hints.choice)):
        arrays = dict(_arrays(file, text, _MACRO_OPENING)) | arrays
    chosen = {name: arrays[name] for name in choose_tensors(path, arrays, hints.choice)}
    aliases = dict[str, str]()
    for alias in _ALIAS.finditer(text):
        old = alias["old"] or alias["type"]
        if _HLS_TYPE.match(meaning := aliases.get(old, old)):
            aliases[alias["new"] or alias["name"]] = meaning
    spelled = {re.sub(r"\w+", lambda m: aliases.get(m[0], m[0]), x.type) for x in chosen.values()}
    types = {_hls_type(type) or (*_integer_type(type), None) for type in spelled}
    if len(types) > 1:
        raise InputError(
            f"{path}: the arrays differ in type; set {parameter('tensor')} to those of one type"
        )
    (width, format, full_scale), notes, parts = types.pop(), list[str](), []
    places, depth = [], 0
    hls = next(filter(None, map(_HLS_TYPE.search, sorted(spelled))), None)
    named = hls[0] if hls else " ".join(_QUALIFIER.sub("", max(spelled)).split())
    if named and not width and not _REAL_TYPE.search(named):
        notes.append(
            f"the type {quoted(named)} is ignored{'' if hls else ', since its word is unknown'}; "
            f"{parameter('bits')} and {parameter('scale')} set the word"
        )
    for name, declared in chosen.items():
        is_nested = text.find("{", declared.start, declared.end) >= 0 and len(declared.sizes) == 1
        is_known = width or _REAL_TYPE.search(declared.type)
        if "*" in declared.type or "struct" in declared.type or (is_nested and not is_known):
            raise file.error(
                declared.line, f"{quoted(name)} holds structures or pointers; choose plain numbers"
            )
        parts.append(_numbers(file, text, declared))
        own, span, note = _places(file, text, declared, parts[-1].size)
        places.append(depth + own)
        depth, notes = depth + span, notes + note
        if depth >> 62:
            raise file.error(declared.line, f"{quoted(name)} is larger than any memory; correct it")
    numbers = np.concatenate(parts)
    if not numbers.size:
        raise InputError(f"{path}: the array is empty; name a file with data in it")
    is_real = any(_REAL_TYPE.search(declared.type) for declared in chosen.values())
    if width and full_scale:
        if (numbers.clip(-_MAX_EXACT, _MAX_EXACT) % (full_scale / 2 ** (width - 1))).any():
            notes.append("values between the type's steps are rounded, where it may truncate them")
    elif width or not (is_real or (numbers != np.rint(numbers)).any()):
        numbers = _as_integers(path, numbers, width, format)
    which = f"{len(chosen)} arrays" if len(chosen) > 1 else f"array {quoted(next(iter(chosen)))}"
    return Contents(
        kind=f"C source, {which}",
        numbers=numbers,
        addresses=np.concatenate(places) if depth > numbers.size else None,
        depth=depth if depth > numbers.size else None,
        width=width if width != 64 else None,
        format=format,
        radix=16 if "0x" in text[declared.start : declared.end].lower() else 10,
        are_bytes=width == 8 and not hls,
        full_scale=full_scale,
        notes=tuple(notes),
    )


def _blank(no_code: re.Match[str]) -> str:
    """A string or a character stays as a mark, so that it is not taken for an empty place."""
    return " " + "\n" * no_code[0].count("\n") if no_code[0][0] == "/" else '""'


def _arrays(file: TextFile, text: str, openings: re.Pattern[str]) -> Iterator[tuple[str, _Array]]:
    names, place, line = set(), 0, 1
    while opening := openings.search(text, place):
        line += text.count("\n", place, opening.start())
        before = text[max(place, opening.start() - _DECLARATION_CHARACTERS) : opening.start()]
        declaration = re.split(r"[;{}]|#.*", before)[-1]
        depth = 0
        for brace in _BRACE.finditer(text, opening.end() - 1):
            if not (depth := depth + (1 if brace[0] == "{" else -1)):
                break
        if depth:
            raise file.error(line, "a brace opens and never closes; the file may be cut short")
        if found := (opening if openings is _MACRO_OPENING else None):
            name, type, sizes = found[1], "", [""]
        elif found := _NAME.search(declaration):
            name, type = found[1], declaration[: found.start()]
            sizes = [size.strip() for size in re.findall(r"\[([^]]*)", found[2])]
        elif found := _STD_ARRAY.search(declaration):
            name, type, sizes = found[2], found[1], [""]
        if found:
            first_line = line + opening[0].count("\n")
            # Each branch of an #if may define the same name.
            name = f"{name}@{line}" if name in names else name
            names.add(name)
            check_tensor_count(file.path, len(names))
            yield name, _Array(type, sizes, first_line, opening.end(), brace.start())
        place = brace.end()
        line += text.count("\n", opening.start(), place)


def _numbers(file: TextFile, text: str, declared: _Array) -> np.ndarray:
    numbers, known = array("d"), dict[str, float]()
    for match in _TOKEN.finditer(text, declared.start, declared.end):
        if (token := match[0].strip(" \t\n\\")) in ("", "{", "}"):
            continue
        if (number := known.get(token)) is None:
            if (number := _literal(token)) is None:
                line = declared.line + text.count(
                    "\n", declared.start, text.find(token, match.start())
                )
                raise file.error(
                    line,
                    f"{quoted(token)} is not a plain number of up to 53 bits, and no macro or "
                    "expression is evaluated; write its value",
                )
            if len(known) < _REMEMBERED_LITERALS:
                known[token] = number
        numbers.append(number)
    return np.frombuffer(numbers)


def _places(
    file: TextFile, text: str, declared: _Array, count: int
) -> tuple[np.ndarray, int, list[str]]:
    """The index of each of `count` numbers, the array's size, and notes. C fills short rows."""
    stated = [int(size) if _SIZE.fullmatch(size) else 0 for size in declared.sizes]
    if len(stated) == 1 or math.prod(stated) == count:
        return np.arange(count), max(count, stated[0]), []
    tokens = (m[0].strip(" \t\n\\") for m in _TOKEN.finditer(text, declared.start, declared.end))
    marks = "".join(token if token in "{}" else "n" for token in tokens)
    longest, lengths = dict[int, int](), [0]
    for mark in marks:
        if mark == "}":
            length = lengths.pop()
            longest[len(lengths)] = max(length, longest.get(len(lengths), 0))
        else:
            lengths[-1] += 1
            lengths += [0] * (mark == "{")
    sizes = [size or longest.get(axis) or 1 for axis, size in enumerate(stated)]
    if math.prod(sizes) * len(marks) >> 62:
        raise file.error(declared.line, "the array is larger than any memory; correct its sizes")
    strides = [math.prod(sizes[axis:]) for axis in range(1, len(sizes))]
    places, place, opened = array("q"), 0, [(-1, 0)]
    for mark in marks:
        if mark == "n":
            places.append(place)
            place += 1
        elif mark == "{":  # It opens the largest part that starts here, which may be one number.
            axes = range(opened[-1][0] + 1, len(strides))
            axis = next((axis for axis in axes if not place % strides[axis]), len(strides))
            opened.append((axis, place + (strides[axis] if axis < len(strides) else 1)))
        else:
            place = max(place, opened.pop()[1])
    span = max(place + -place % strides[0], stated[0] * strides[0])
    is_guess = span > count and not all(stated[1:])
    note = "a row's size is a macro, and is taken to be that of the longest row"
    return np.frombuffer(places, np.int64), span, [note] * is_guess


def _literal(token: str) -> float | None:
    """
    >>> [_literal(token) for token in ("-0x10u", "010", "(q15_t) 1.5e1f", "1 + 1")]
    [-16, 8, 15.0, None]
    """
    if not (match := _LITERAL.fullmatch(token)):
        return None
    _, sign, whole, real = match.groups()
    if real:
        return float(sign + real)
    digits = whole.replace("'", "")
    try:
        number = int(sign + digits, 8 if digits[0] == "0" and digits.isdigit() else 0)
    except ValueError:
        return None
    return number if abs(number) <= _MAX_EXACT else None


def _hls_type(type: str) -> tuple[int, str, float | None] | None:
    """The width, the format, and for fixed point what the top bit stands for.

    >>> _hls_type("const ap_fixed<16, 6, AP_RND>"), _hls_type("ac_int<12, false>")
    ((16, 'twos', 32.0), (12, 'unsigned', None))
    """
    if not (found := _HLS_TYPE.search(type)) or not (sizes := _HLS_SIZES.fullmatch(found[3])):
        return None
    if not 2 <= int(sizes[1]) <= MAX_BITS or (found[2] == "fixed") != bool(sizes[2]):
        return None
    format = "unsigned" if found[1] or "false" in found[3] else "twos"
    return int(sizes[1]), format, 2.0 ** (int(sizes[2]) - 1) if sizes[2] else None


def _integer_type(type: str) -> tuple[int | None, str | None]:
    """The width and the format, as far as the type's name tells them."""
    if sized := _SIZED_TYPE.search(type):
        return int(sized[2]), "unsigned" if sized[1][0] in "uU" else "twos"
    if fixed_point := _FIXED_POINT_TYPE.search(type):
        return int(fixed_point[1]) + 1, "twos"
    words = re.findall(r"\w+", type.lower())
    name = next((name for name in _PLAIN_TYPES if name in words), None)
    if name is None or _REAL_TYPE.search(type):
        return None, None
    if name == "byte" or "unsigned" in words:
        return _PLAIN_TYPES[name], "unsigned"
    # Whether a plain char is signed depends on the processor.
    return _PLAIN_TYPES[name], None if name == "char" and "signed" not in words else "twos"


def _as_integers(
    path: PathLike, numbers: np.ndarray, width: int | None, format: str | None
) -> np.ndarray:
    """As C converts them: 0xFFFF in an int16_t is -1, and -1 in a uint8_t is 255."""
    bits = min(width or 53, 53)
    if (is_odd := (numbers != np.rint(numbers)) | (abs(numbers + 0.5) > 2.0**bits)).any():
        raise InputError(
            f"{path}: {numbers[is_odd.argmax()]:g} does not fit the array's type; correct it"
        )
    whole = numbers.astype(np.int64)
    if width and format:
        padded = (whole << (64 - width)).view(np.uint64 if format == "unsigned" else np.int64)
        return (padded >> (64 - width)).view(np.int64)
    return whole if whole.min() < 0 else whole.view(np.uint64)


def _is_source(head: Head) -> bool:
    """A header may also be a bare list of numbers, to include between braces."""
    is_code = head.suffix in _SUFFIXES and re.search(r"[;{]|#\s*(include|if|pragma)", head.text)
    return bool(is_code) or _declares_array(head)


FORMAT = MemoryFormat(
    noun="C source file",
    claims=_is_source,
    takes=("tensor", "column", "byte_order", "word_bytes"),
    read=read_c_array,
)
