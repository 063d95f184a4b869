"""Numbers as they are written with a decimal point or a decimal comma."""

import re


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '’\xa0\u2009\u202f])\d{{3}}(?:(?P=gap)\d{{3}})*"
    # "3." and ".5" are numbers, but a comma in those places is a separator.
    bare_mark = r"|\d+\.|\.\d+" if mark == "." else ""
    mantissa = rf"(?:\d+|{grouped})(?:[{mark}]\d+)?{bare_mark}"
    return re.compile(rf"[+\-−]?(?:{mantissa})(?:[eE][+\-−]?\d+)?", re.ASCII)


_DECIMAL = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_HEX = re.compile(r"[+-]?0[xX][0-9a-fA-F]{1,16}")
_NO_VALUE = re.compile(
    r"[+-]?(nan(\(ind\))?|inf|infinity|1\.#\w+)|n/?a|null|none|#[A-Z/0]+[!?]?", re.IGNORECASE
)


def parse_number(text: str, mark: str) -> float | None:
    """The number in `text` under the decimal mark `mark`, or None if there is none.

    >>> [parse_number(text, ",") for text in ("1.234,5", "1e2", "0x1F", "1.5")]
    [1234.5, 100.0, 31.0, None]
    """
    if match := _DECIMAL[mark].fullmatch(text):
        if match["gap"]:
            text = text.replace(match["gap"], "")
        return float(text.replace(mark, ".").replace("−", "-"))
    return float(int(text, 16)) if _HEX.fullmatch(text) else None


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    return any(parse_number(text, mark) is not None for mark in _DECIMAL)


def is_number_or_gap(text: str) -> bool:
    """Whether `text` is a number, or a stand-in for one such as NaN."""
    return is_number(text) or bool(_NO_VALUE.fullmatch(text))


def resembles_number(text: str) -> bool:
    """Whether `text` is a number, a mistyped one or a stand-in for one, and so is no name.

    >>> [resembles_number(text) for text in ("1O", "NaN", "8-bit samples", "x1", "=1+1")]
    [True, True, False, False, False]
    """
    if is_number_or_gap(text):
        return True
    digits, letters = sum(map(str.isdigit, text)), sum(map(str.isalpha, text))
    return digits >= max(letters, 1) and not text[0].isalpha() and text[0] != "="
