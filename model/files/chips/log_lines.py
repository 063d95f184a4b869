"""What a line of a tester's log tells, apart from the numbers that it labels."""

import re
from collections.abc import Mapping, Sequence

# A terminal's colours, backspaces and bells, and the size that Memtest86+ puts after an address.
LOG_NOISE = r"\x1b\[[0-9;?]*[A-Za-z]|[\x07\x08]| \([0-9.]+ ?[KMGT]i?B\)"

_FAILURE = re.compile(r"fail|error|mismatch|miscompare|(?<!de)fault|\berr\b|stuck (?:hi|lo)", re.I)
_NOUN = r"(?:error|fail(?:ure|ed)?|fault|mismatch(?:e)?)"
_COUNT = re.compile(
    rf"\b(\d{{1,18}}|no|without) (?:[a-z]+ )?{_NOUN}s?\b(?!\s*(?:[:=@]|at\b))"
    rf"|\b{_NOUN}(?:s|s? count|s found)\s*[:=]?\s*(\d{{1,18}})\b",
    re.I,
)
_WORD = r"\b(?:0x[0-9a-f_]+|\d*'[bh][0-9a-f_]+|(?=\d*[a-f])[0-9a-f]{8,}|[0-9]{8})\b"
_PAIR = re.compile(r"\b(?:0x)?[0-9a-f]{2,}\s*(!=|<>|vs\.?)\s*(?:0x)?[0-9a-f]{2,}\b", re.I)
_ADDRESSING = re.compile(r"\baddr(?:ess)?[ _](?:lines?|bus|bits? \D|decod|alias)", re.I)
_DATA_LINE = re.compile(r"\bdata[ _](?:lines?|bus)\b", re.I)


def failures_told(line: str) -> int:
    """How many failures `line` reports or counts.

    >>> [failures_told(line) for line in ("FAILED", "data errors: 12/1024", "no errors", "OK")]
    [1, 12, 0, 0]
    """
    counts = [int(n) for match in _COUNT.findall(line) for n in match if n.isdigit()]
    return max([*counts, int(bool(_FAILURE.search(_COUNT.sub("", line))))])


def is_failure(line: str, fields: Mapping[str, Sequence[str]]) -> bool:
    """Whether `line` is of one failure. Banners and summaries name no word and no address."""
    if len(fields) > 1:
        return True
    if not _FAILURE.search(line):
        return False
    if "address" in fields or line.lower().count("0x") > 1:
        return True
    words = re.findall(_WORD, line, re.I)
    # A banner may name errors beside two patterns, or a date and a time.
    most_words = 1 if fields or re.search("fail|mis(?:match|compare)", line, re.I) else 2
    is_specific = len(words) + len(fields) > most_words or any(
        each.search(line) for each in (_PAIR, _ADDRESSING, _DATA_LINE)
    )
    return is_specific and failures_told(line) > 0


def other_problem(line: str, fields: Mapping[str, Sequence[str]], width: int) -> str | None:
    """Why the failure on `line` shows no stuck cell, if there is more to say than what it lacks."""
    skip = "start the line with # to leave it out"
    if _ADDRESSING.search(line) and failures_told(line):
        return f"this is an address fault and no stuck cell; mend the addressing, or {skip}"
    if "address" not in fields and _DATA_LINE.search(line):
        return f"this failure of a data line has no address; mend the wiring, or {skip}"
    words = [each[0] for field, each in fields.items() if field != "address"]
    if not words and (pair := _PAIR.search(line)):
        advice = "write them as in addr=0x10 expected=0xff read=0xf7"
        if pair[1] == "!=":
            return (
                "this compares two words, and does not tell which is right; memtester's are two "
                f"copies, so test with known words, and {advice}"
            )
        return f"the two words are not labelled; {advice} (LiteX prints the read word first)"
    digits = {word: len(word.lower().removeprefix("0x")) for word in words}
    if len(words) > 1 and all(
        1 < count <= width // 8 and re.search(rf"{re.escape(word)} [0-9a-fA-F]{{{count}}}\b", line)
        for word, count in digits.items()
    ):
        return "its words are split by spaces; write each as one number"
    return None
