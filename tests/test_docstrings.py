"""The docstrings of the public names are the reference, so they must be whole."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

PACKAGES = ("memrecode", "model", "rtl", "rtl.build", "sim", "boards")
PROMISED = set(Path(__file__).with_name("release").joinpath("python.txt").read_text().splitlines())
PUBLIC = {
    f"{package.__name__}.{name}": thing
    for package in map(import_module, PACKAGES)
    for name in package.__all__
    if callable(thing := getattr(package, name)) and f"{package.__name__}.{name}" in PROMISED
}


def is_ours(thing):
    return thing.__module__.split(".")[0] == "memrecode"


def gaps(name, thing):
    text = inspect.getdoc(thing) or ""
    if not text:
        yield f"{name} has no docstring"
    if inspect.isclass(thing):
        has_own_parameters = any("__init__" in vars(c) for c in filter(is_ours, thing.__mro__))
        parameters = inspect.signature(thing).parameters if has_own_parameters else ()
    elif callable(thing):
        parameters = inspect.signature(thing).parameters
    else:
        return
    for parameter in set(parameters) - {"self", "cls", "args"}:
        if not re.search(rf"^\s+(\w+, )*\**{parameter}(, \w+)*( \(.*\))?:", text, re.M):
            yield f"{name} does not describe its parameter {parameter}"


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_parameters_and_its_result(name):
    thing = PUBLIC[name]
    missing = list(gaps(name, thing))
    if inspect.isclass(thing):
        members = {m for owner in filter(is_ours, thing.__mro__) for m in vars(owner)}
        for member in sorted(m for m in members if m[0] != "_" and f"{name}.{m}" in PROMISED):
            value = getattr(thing, member, None)
            if inspect.isfunction(value) or inspect.ismethod(value) or isinstance(value, property):
                missing += gaps(f"{name}.{member}", value)
    elif thing.__annotations__["return"] is not None and "Returns:" not in thing.__doc__:
        missing.append(f"{name} does not describe its result")
    assert not missing
