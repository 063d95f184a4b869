"""Which numbers in a tester's log are the address, the expected word and the read word."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

_Found = TypeVar("_Found")

# The second names of a field also stand for other things, and count only without the first.
_NAMES = {
    "address": (r"address|addr|adr", r"offset|location"),
    "expected word": (r"expected|expect|exp|want(?:ed)?|should be", r"written|wrote|write|wr|good"),
    "read word": (r"actual|act|read(?:[ _]?back)?|rd|got|observed|obs|received", r"found|bad"),
}
FIELDS = tuple(_NAMES)

_SUFFIX = r"(?:[ _]?(?:data|value|word))?"
_DIGITS = r"(?:0x|\d*'[bodh])?[0-9a-fxz][0-9a-fxz_]*+h?"
# A number in several parts is taken whole, since its first part would pass for all of it.
_PARTS = rf"(?:[:'`-](?!bad\b){_DIGITS}|,\d{{3}}){{0,64}}"
_VALUE = rf"({_DIGITS}{_PARTS})\b(?!\s*=|\.\d|\s*[fpnuµm]?s\b)"
_OTHER_LABELS = {"address": (r"\b\w{0,20}(?:mem|ram)\w{0,20}\[", r"@|\bat\b")}
_HEADERS = {
    field: [re.compile(rf"(?:(?:fail\w*|error|data)[ _])?(?:{each}){_SUFFIX}") for each in names]
    for field, names in _NAMES.items()
}
_LABELLED = {
    field: [
        re.compile(rf"(?:{label})[\s=:]*+{_VALUE}", re.IGNORECASE)
        for label in (*(rf"\b(?:{n}){_SUFFIX}\b" for n in names), *_OTHER_LABELS.get(field, ()))
    ]
    for field, names in _NAMES.items()
}
_UVM_TIME = re.compile(r"(\bUVM_[A-Z]+\b[^@]{0,300})@\s*\d+")
_CLOCK_TIME = re.compile(r"(?:\bat|@) ?(?:\d{4}-\d\d-\d\d|\d\d?:\d\d:\d\d)\b", re.IGNORECASE)
_EXPLICIT = re.compile(r"^\D*:|[=']|0x", re.IGNORECASE)
_LONG_NAME = re.compile(
    r"(?:(?:fail\w*|error) (?=ad|bit)|err (?=bit)|data (?=exp|read|wr))?\S+"
    r"(?: (?:data|value|word)\b)?(?: [(\[]\w+[)\]])?",
    re.IGNORECASE,
)


def header_fields(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns that may hold each field, by the header's `names` in lower case.

    >>> header_fields(["addr", "bad", "read"])
    {'address': [0], 'read word': [2]}
    """
    return {
        field: columns
        for field, patterns in _HEADERS.items()
        if (columns := _first([n for n, x in enumerate(names) if p.fullmatch(x)] for p in patterns))
    }


def joined_names(words: Sequence[str]) -> list[str]:
    """The names of a header in which spaces separate both the columns and the words of a name.

    >>> joined_names("Test Failing Address Expected Data Found (hex)".split())
    ['Test', 'Failing Address', 'Expected Data', 'Found (hex)']
    """
    return _LONG_NAME.findall(" ".join(words))


def line_fields(line: str) -> dict[str, list[str]]:
    """The distinct numbers that `line` labels as each field. A time is none of them.

    >>> line_fields("Error at 120 ns: mem[7] got 0xf7 (read 2 times)")
    {'address': ['7'], 'read word': ['0xf7']}
    """
    line, fields = _CLOCK_TIME.sub("", _UVM_TIME.sub(r"\1", line)), {}
    for field, patterns in _LABELLED.items():
        if found := _first(list(pattern.finditer(line)) for pattern in patterns):
            explicit = [match for match in found if _EXPLICIT.search(match[0])]
            fields[field] = list(dict.fromkeys(match[1] for match in explicit or found))
    return fields


def _first(candidates: Iterable[list[_Found]]) -> list[_Found]:
    return next(filter(None, candidates), [])
