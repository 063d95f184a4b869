"""The library names parameters, and each of them has a flag for the command line to show."""

import ast
import re
from dataclasses import fields
from pathlib import Path

import click
import pytest

from memrecode.main import main
from memrecode.model.files.streams.options import ReadOptions
from memrecode.terminal.flags import flag

ROOT = Path(__file__).parents[3]


def flags_of(command):
    if isinstance(command, click.Group):
        context = click.Context(command)
        names = command.list_commands(context)
        return set().union(*(flags_of(command.get_command(context, name)) for name in names))
    return {name for each in command.params for name in each.opts + each.secondary_opts}


@pytest.fixture(scope="module")
def flags():
    return {name for name in flags_of(main) if name.startswith("--")}


def sources(*folders):
    return [(path, path.read_text()) for each in folders for path in (ROOT / each).rglob("*.py")]


def test_the_library_names_no_flag(flags):
    # Generated files say which command makes them again, so in rtl/ only errors are checked.
    texts = sources("model") + [
        (path, ast.unparse(node))
        for path, text in sources("rtl")
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Raise)
    ]
    named = {(path.name, word) for path, text in texts for word in re.findall(r"--[\w-]+", text)}
    assert "--bits" in flags and not {(name, word) for name, word in named if word in flags}


def test_every_parameter_in_a_message_has_a_flag(flags):
    names = {
        name
        for _, text in sources("model", "rtl", "boards", "sim")
        for name in re.findall(r"""\bparameter\(\s*["'](\w+)""", text)
    }
    assert {"bits", "load_fault_map"} <= names
    names |= {field.name for field in fields(ReadOptions)}  # Its checks loop over these.
    assert not {name for name in names if flag(name).split()[-1] not in flags}


def test_no_parameter_is_spelled_on_import():
    """It would keep the spelling of whichever came first, a command or a Python caller."""

    def is_spelled(node):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "parameter":
            return True
        is_deferred = isinstance(node, ast.FunctionDef | ast.Lambda)
        return not is_deferred and any(map(is_spelled, ast.iter_child_nodes(node)))

    texts = sources("model", "rtl", "boards", "sim")
    assert not [
        path for path, text in texts if "parameter(" in text and is_spelled(ast.parse(text))
    ]


def test_notes_and_errors_reach_the_user_with_flags(memrecode):
    Path("bits=8.csv").write_text("1\n300\n")
    options = ["bits=8.csv", "--eps", 0.01, "--effort", 0.01, "--jobs", 1, "--table-bits", 2]
    failed = memrecode("optimize", *options, "--bits", 8, "--json")
    for message in (failed.stderr.removeprefix("error: "), failed.json["error"]):
        assert message.startswith("bits=8.csv: ") and "give --bits 9" in message
    finished = memrecode("optimize", *options, "-o", "design.json", "--json")
    for text in (finished.stdout, finished.stderr, Path("design.json").read_text()):
        assert "--bits sets the width" in text
