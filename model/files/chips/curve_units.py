"""The units of a voltage curve's table, which a cell, the header or a title may state."""

import re
from itertools import pairwise

import numpy as np

from memrecode.model.files.text.file import TextFile, TextOptions, quoted
from memrecode.model.files.text.rows import COMMENT, PROBE_ROWS
from memrecode.model.files.text.table import Table
from memrecode.model.memory.voltage_curve import MAX_ROWS
from memrecode.model.support.arrays import Floats
from memrecode.model.support.errors import InputError
from memrecode.model.support.files import PathLike

_PER = r"(?:per|/) ?(?:1 ?)?"
# How many cells a value is counted among. A megabit is a million, and MB may be bytes.
_CELLS = {
    r"%|％|per ?cent(?:age)?s?|pct|perc|pro[zc]ent|pour ?cent(?:age)?": 1e2,
    rf"‰|per ?mill?e?|promille|{_PER}(?:thousand|k(?:ilo)? ?(?:bit|cell)s?|(?-i:[Kk]b))": 1e3,
    rf"d?ppm|dpmo?|{_PER}(?:million|m(?:ega)? ?(?:bit|cell)s?|(?-i:Mb))": 1e6,
    rf"ppb|{_PER}(?:billion|g(?:iga)? ?(?:bit|cell)s?|(?-i:Gb))": 1e9,
    rf"{_PER}(?:kibits?|(?-i:Kib))": 2.0**10,
    rf"{_PER}(?:mibits?|(?-i:Mib))": 2.0**20,
}
_ANY = "|".join(_CELLS)
_UNIT = re.compile(rf"(?:(?<![a-z])|(?![a-z]))(?:{_ANY})(?:(?<![a-z])|(?![a-z]))", re.I)
_IN_CELL = rf'(?i)(?<=\d)[^\S\n]?[,;]?"?({_ANY}|m?V)(?="?(?:\s*(?:[,;|\t]|$)|\s+[\d.]))'
_PER_OTHER = (
    r"(?:\bper\b|/) ?(?:\d|[kmg]i?b|(?:kilo|mega)?byte|hundred|word|row|chip|die|macro|b?ram)\w*"
)
_SCALED = (
    r"‱|\bppt\b|\b(?:log|lg|ln)(?:10|2)?\b|(?:[x×*] ?1|\b10 ?[-^⁻*⁰-⁹³]|\b1?e[-+]?\d)[^\s)\]]*"
)
_RATE = r"rate|share|stuck|fault|fail|prob|ber\b|eps|error|defect"
_VOLTS = r"volt|supply|\bv(?:dd|cc)|\bm?v\b"
_UNKNOWN = re.compile(f"{_PER_OTHER}|{_SCALED}", re.I)
_UNKNOWN_IN_TITLE = re.compile(rf"(?:{_RATE})\w*(?: cells| bits)? ?[(\[]?({_PER_OTHER})", re.I)
# As in "at 50% duty", and "converted from ppm".
_ASIDE = re.compile(rf"(?:\b(?!100\b)\d+ ?(?!per |/)|\b(?:from|not) )(?:{_ANY})", re.I)
# As in "BER after 1e6 reads".
_CONDITION = re.compile(r"(?:@|\b(?:at|after|over)\b) ?\d[^\s)\]]*|\blog (?:scale|axis)", re.I)
_PERCENT_OF = re.compile(r"% ?(?:of|fail(?:ing|ed)|faulty|bad)\b", re.I)
_ADVICE = "give volts, and shares from 0 to 1 or a header such as volts,faults (ppm)"
_LONGEST = 1000


def read_curve_table(path: PathLike, text: TextOptions) -> tuple[Floats, list[str]]:
    """Rows of volts and a share from 0 to 1, if the table has two columns, and any doubts."""
    file = TextFile(path, text.encoding)
    lines = [line[:_LONGEST].strip() for line in file.lines()]
    _check_upright(file, lines)
    table = Table(path, text, several_columns=True, without=_IN_CELL)
    grid = table.read(table.numeric)
    if grid.shape[1] != 2 or len(grid) > MAX_ROWS:
        return grid, []
    # The names may stand above a row of units.
    above = [row for row in table.titles[-1:] if len(row.cells) == len(table.names)]
    above *= not re.search(_RATE, " ".join(table.names), re.I)
    heads = [cells for cells in (*(row.cells for row in above), table.names) if cells]
    names = [_words(" ".join(cells[n] for cells in heads)) for n in table.numeric]
    is_rate = [bool(re.search(_RATE, name, re.I) or _UNIT.search(name)) for name in names]
    is_volts = [bool(re.search(_VOLTS, name, re.I)) for name in names]
    is_swapped = (is_rate[0] and not is_rate[1]) or is_volts == [False, True]
    volts_name, rate_name = names[::-1] if is_swapped else names
    grid = grid[:, ::-1].copy() if is_swapped else grid.copy()
    if (
        odd := _UNIT.search(volts_name)
        or _ASIDE.search(rate_name)
        or _UNKNOWN.search(_CONDITION.sub("", _UNIT.sub("", rate_name)))
    ):
        raise InputError(f"{path} has a column in {quoted(odd[0])}; {_ADVICE}")

    rows = [row.line for row in table.body()]
    others = {n: line for n, line in enumerate(lines, 1) if line and n not in rows}
    header = max((n for n in others if n < rows[0]), default=0)
    stated, doubts = {_cells(unit) for unit in _UNIT.findall(rate_name)}, list[tuple[int, str]]()
    if not stated:
        stated, doubts = _in_titles(file, others)
    if is_swapped and [n for n, line in others.items() if line[0] == "%"] == [header]:
        if _PERCENT_OF.match(others[header]):
            raise file.error(header, f"the % may be a unit or start a comment; {_ADVICE}")
        doubts.append((header, "%"))
    if len(stated) > 1:
        raise InputError(f"{path} states several units for its faults; keep one")
    has_millivolts = bool(re.search(r"\bmv\b|milli ?volt", volts_name, re.I))
    divisors = np.tile([1e3 if has_millivolts else 1, max(stated, default=np.nan)], (len(rows), 1))
    for place, number in enumerate(rows):
        for unit in re.finditer(_IN_CELL, line := lines[number - 1]):
            is_share = bool(re.search(r"\d", line[unit.end() :])) == is_swapped
            if is_share == (unit[1].lower() in ("v", "mv")):
                raise file.error(number, f"{quoted(unit[1])} is in the wrong column; {_ADVICE}")
            divisors[place, int(is_share)] = _cells(unit[1])
    is_bare = np.isnan(divisors[:, 1])
    if not is_bare.all() and (is_open := is_bare & (grid[:, 1] != 0)).any():
        raise file.error(rows[is_open.argmax()], "other rows have a unit; give this one its own")
    return grid / np.nan_to_num(divisors, nan=1), [
        f"{path}, line {line}: {quoted(unit)} is not taken for the unit of the faults; if it is, "
        f"{_ADVICE}"
        for line, unit in doubts[:1]
        if is_bare.all()
    ]


def _words(name: str) -> str:
    """
    >>> _words("failPct"), _words("faults_per-Mbit")
    ('fail Pct', 'faults per Mbit')
    """
    return re.sub(r"[_\s]+|(?<=[a-zA-Z]{2})[-.](?=[a-zA-Z])|(?<=[a-z]{2})(?=[A-Z])", " ", name)


def _cells(unit: str) -> float:
    """What a value in `unit` is divided by."""
    known = _CELLS | {"v": 1, "mv": 1e3}
    return next(cells for names, cells in known.items() if re.fullmatch(names, unit, re.I))


def _in_titles(file: TextFile, lines: dict[int, str]) -> tuple[set[float], list[tuple[int, str]]]:
    """The units of the faults, and by line those that seem to belong to something else."""
    stated, doubts = set[float](), []
    for number, line in lines.items():
        is_comment = line.lstrip('"').startswith("%") and not re.match('"?% ?of ', line)
        title = _ASIDE.sub("", _words(line.strip('%" ') if is_comment else line))
        if odd := _UNKNOWN_IN_TITLE.search(_UNIT.sub("", title)):
            raise file.error(number, f"faults {quoted(odd[1])} are no share of cells; {_ADVICE}")
        units = _UNIT.findall(title)
        subject = re.sub(r"(?i)\bin\b|\bm?v\b|\W", "", _UNIT.sub("", title))
        if units and subject and not re.search(f"{_RATE}|unit|value|cell|bit", subject, re.I):
            doubts.append((number, units[0]))
        else:
            stated |= set(map(_cells, units))
    return stated, doubts


def _check_upright(file: TextFile, lines: list[str]) -> None:
    rows = [line for line in lines[:PROBE_ROWS] if line and not COMMENT.match(line)]
    labels = [re.match(r"(\D*)(?:[\d.]+[^\d.]+)+\d", row) for row in rows]
    names = [_words(label[1]) if label else "" for label in labels]
    for pair in pairwise(names):
        kinds = {tuple(bool(re.search(k, name, re.I)) for k in (_VOLTS, _RATE)) for name in pair}
        if kinds == {(True, False), (False, True)} and sum(map(bool, labels)) == 2:
            raise InputError(
                f"{file.path}: the voltages run along a row, and must run down a column; "
                "transpose the table"
            )
