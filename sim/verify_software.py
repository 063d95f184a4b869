"""Checking a build's C header by running it, and its other files by reading them."""

import os
import re
import shutil
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np

from memrecode.model.schemes.nearest import nearest_labels
from memrecode.model.schemes.scheme import Scheme
from memrecode.model.support.errors import ToolError
from memrecode.rtl.export.options import DESIGN_FILE
from memrecode.rtl.export.software import c_constants, header_file, software_files
from memrecode.rtl.tools.programs import run_program, workspace
from memrecode.sim.stimuli import labels_to_try, words_to_try

_PIECE = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)|(?P<token>\w+|\S)", re.DOTALL)
_MAPPED_WORDS = 400
_PROGRAM = """
#include <stdio.h>
#include "{header}"
int main(void) {{
    unsigned long long word, cells, stuck, ones;
    FILE *given = fopen("given.txt", "r");
{constants}
    while (fscanf(given, "%llu %llu %llu %llu", &word, &cells, &stuck, &ones) == 4)
        printf("%llu %llu %llu\\n", 0ull + {name}_encode(word), 0ull + {name}_decode(cells),
               0ull + {mapped});
    return 0;
}}
"""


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
    random = np.random.default_rng(0)
    tried = words_to_try(design), labels_to_try(design)
    words, cells = (np.resize(each, max(*map(len, tried), _MAPPED_WORDS)) for each in tried)
    stuck, also, ones = random.integers(1 << design.cells, size=(3, words.size))
    stuck &= also & -(random.permutation(words.size) < _MAPPED_WORDS * mapped_writer).astype(int)
    ones &= stuck
    constants = c_constants(design, name)
    program = _PROGRAM.format(
        header=path.name,
        name=name,
        constants="\n".join(f'    printf("%lld\\n", 0ll + {key});' for key in constants),
        mapped=f"{name}_encode" + ("_mapped(word, stuck, ones)" if mapped_writer else "(word)"),
    )
    with workspace() as folder:
        shutil.copyfile(path, folder / path.name)
        (folder / "main.cpp").write_text(program)
        np.savetxt(folder / "given.txt", np.transpose([words, cells, stuck, ones]), "%d")
        compiler = [os.environ.get("CXX", "c++"), "main.cpp", "-o", "main"]
        run_program(compiler, folder, f"{path} does not compile; build again")
        printed = np.array(run_program([folder / "main"], folder, f"{path} fails").split(), object)
    macros, results = printed[: len(constants)], printed[len(constants) :].reshape(-1, 3).T
    for (key, value), found in zip(constants.items(), macros, strict=True):
        if found != str(value):
            raise _differs(path, f"has {key} {found}", value)
    models = {
        "encode": (words, design.store(words)),
        "decode": (cells, design.load(cells)),
        "encode_mapped": (words, nearest_labels(design, words, stuck, ones)),
    }
    for (function, (given, wanted)), found in zip(models.items(), results, strict=True):
        for argument, model, text in zip(given.tolist(), wanted.tolist(), found, strict=True):
            if int(text) != model:
                raise _differs(path, f"has {name}_{function}({argument}) = {text}", model)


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
