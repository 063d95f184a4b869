"""Checking a build's C header by running it, and its other files by reading them."""

import os
import re
import shutil
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from memrecode.model.families.rows.scheme import Row
from memrecode.model.schemes.nearest import nearest_labels
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.arrays import Ints
from memrecode.model.support.errors import ToolError
from memrecode.rtl.export.options import DESIGN_FILE
from memrecode.rtl.export.software import c_constants, header_file, software_files
from memrecode.rtl.schemes.c_text import c_type
from memrecode.rtl.schemes.logic import C_CORRECTED, C_UNCORRECTABLE
from memrecode.rtl.tools.programs import run_program, workspace
from memrecode.sim.stimuli import labels_to_try, scattered_cells, words_to_try

_PIECE = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)|(?P<token>\w+|\S)", re.DOTALL)
_MAPPED_WORDS = 400
_PROGRAM = """
#include <stdio.h>
#include "{header}"
int main(void) {{
    unsigned long long given[{count}];
    FILE *file = fopen("given.txt", "r");
{constants}
    for (;;) {{
        for (int at = 0; at < {count}; at++)
            if (fscanf(file, "%llu", given + at) != 1) return 0;
{calls}
    }}
}}
"""
_WORD_CALLS = """
unsigned long long word = given[0], cells = given[1], stuck = given[2], ones = given[3];
printf("%llu %llu %llu\\n", 0ull + {name}_encode(word), 0ull + {name}_decode(cells),
       0ull + {name}_encode{mapped});
"""
_ROW_CALLS = """
const int lanes = {lanes}, pieces = lanes + 1;
{word} words[lanes], read[lanes];
uint64_t cells[3][pieces], label[pieces];
for (int at = 0; at < lanes; at++) words[at] = given[at];
for (int at = 0; at < 3 * pieces; at++) cells[at / pieces][at % pieces] = given[lanes + at];
{name}_encode(words, label);
for (int at = 0; at < pieces; at++) printf("%llu ", 0ull + label[at]), label[at] = ~0ull;
int flags = {name}_decode(cells[0], read);
for (int at = 0; at < lanes; at++) printf("%llu ", 0ull + read[at]);
printf("%d ", flags);
{name}_encode_mapped(words, cells[1], cells[2], label);
for (int at = 0; at < pieces; at++) printf("%llu ", 0ull + label[at]);
"""
_FUNCTIONS = ("encode", "decode", "encode_mapped")


class _Trial(NamedTuple):
    """The C that calls the `_FUNCTIONS`, the faults for them, and what each should give."""

    calls: str
    stuck: Ints
    ones: Ints
    results: list[Ints]


def verify_software(folder: Path, design: Scheme, name: str, *, mapped_writer: bool = True) -> None:
    """Raise `ToolError` at the first difference. Comments, spacing and line ends are free."""
    for file, wanted in software_files(design, name).items():
        path = folder / file
        if not path.is_file():
            raise ToolError(f"{path} is missing; build again")
        if file == header_file(name):
            _run_header(path, design, name, mapped_writer)
        else:
            _compare_text(path, wanted)


def _run_header(path: Path, design: Scheme, name: str, mapped_writer: bool) -> None:
    tried = words_to_try(design), labels_to_try(design)
    count = max(*map(len, tried), _MAPPED_WORDS)
    words, cells = (each[np.arange(count) % len(each)] for each in tried)
    if isinstance(design, Row):
        trial = _row_trial(design, name, words, cells)
    else:
        trial = _word_trial(design, name, words, cells, mapped_writer)
    given = np.column_stack([words, cells, trial.stuck, trial.ones])
    constants = c_constants(design, name)
    program = _PROGRAM.format(
        header=path.name,
        count=given.shape[1],
        constants="\n".join(f'    printf("%lld\\n", 0ll + {key});' for key in constants),
        calls=trial.calls,
    )
    with workspace() as folder:
        shutil.copyfile(path, folder / path.name)
        (folder / "main.cpp").write_text(program)
        np.savetxt(folder / "given.txt", given, "%d")
        compiler = [os.environ.get("CXX", "c++"), "main.cpp", "-o", "main"]
        run_program(compiler, folder, f"{path} does not compile; build again")
        printed = run_program([folder / "main"], folder, f"{path} fails").split()
    for (key, value), macro in zip(constants.items(), printed, strict=False):
        if macro != str(value):
            raise _differs(path, f"has {key} {macro}", value)
    results = np.array(printed[len(constants) :], object).reshape(count, -1)
    for function, arguments, model in zip(
        _FUNCTIONS, (words, cells, words), trial.results, strict=True
    ):
        wanted = model.reshape(count, -1)
        found, results = np.hsplit(results, [wanted.shape[1]])
        for at, (texts, numbers) in enumerate(zip(found.tolist(), wanted.tolist(), strict=True)):
            if list(map(int, texts)) != numbers:
                call = f"{name}_{function}({_listed(arguments[at])})"
                raise _differs(path, f"has {call} = {_listed(texts)}", _listed(numbers))


def _word_trial(design: Scheme, name: str, words: Ints, cells: Ints, mapped_writer: bool) -> _Trial:
    random = np.random.default_rng(0)
    stuck, also, ones = random.integers(1 << design.cells, size=(3, words.size))
    stuck &= also & -(random.permutation(words.size) < _MAPPED_WORDS * mapped_writer).astype(int)
    ones &= stuck
    mapped = "_mapped(word, stuck, ones)" if mapped_writer else "(word)"
    results = [design.store(words), design.load(cells), nearest_labels(design, words, stuck, ones)]
    return _Trial(_WORD_CALLS.format(name=name, mapped=mapped), stuck, ones, results)


def _row_trial(row: Row, name: str, words: Ints, cells: Ints) -> _Trial:
    random, masks = np.random.default_rng(0), row.row_masks
    # Masks get more stuck cells than they can mend. Lanes get up to half of theirs.
    rows, most = (
        (_MAPPED_WORDS, 2 * masks.tries) if masks else (_MAPPED_WORDS // row.lanes, row.cells // 2)
    )
    stuck = np.zeros_like(cells)
    stuck[random.permutation(len(cells))[:rows]] = scattered_cells(
        row, random.integers(1, most + 2, size=rows), random
    )
    ones = stuck & random.integers(row.pieces.full, size=stuck.shape, endpoint=True)
    usual, flags = row.store(words), row.flags(cells)
    mapped = masks.write_mapped(usual, stuck, ones) if masks else usual.copy()
    if not row.has_layer:
        lanes = words.ravel(), stuck[:, :-1].ravel(), ones[:, :-1].ravel()
        mapped[:, :-1] = nearest_labels(row.inner, *lanes).reshape(words.shape)
    returned = C_CORRECTED * flags["corrected"] + C_UNCORRECTABLE * flags["uncorrectable"]
    calls = _ROW_CALLS.format(name=name, lanes=row.lanes, word=c_type(row.word.bits))
    return _Trial(calls, stuck, ones, [usual, np.column_stack([row.load(cells), returned]), mapped])


def _listed(values: ArrayLike) -> str:
    return ", ".join(map(str, np.ravel(values)))


def _compare_text(path: Path, wanted: str) -> None:
    text = path.read_text(encoding="utf-8", errors="replace")
    for found, expected in zip_longest(_tokens(text), _tokens(wanted)):
        if not found:
            raise ToolError(f"{path} is cut short; build again")
        if not expected or _number(found[0]) != _number(expected[0]):
            line = text.count("\n", 0, found.start()) + 1
            meant = repr(expected[0]) if expected else "nothing more"
            raise _differs(path, f"has {found[0][:80]!r} in line {line}", meant)


def _differs(path: Path, found: str, wanted: object) -> ToolError:
    return ToolError(f"{path} {found}, where {DESIGN_FILE} gives {wanted}; build again")


def _tokens(text: str) -> Iterator[re.Match[str]]:
    return (piece for piece in _PIECE.finditer(text) if piece["token"])


def _number(token: str) -> str:
    return token.lower().lstrip("0")
