import subprocess
import sys
import threading
from importlib import import_module
from itertools import count

import pytest

from memrecode import CellFaults, Layout, Source, WordFormat, baseline_design, evaluate
from memrecode.model.support import cache
from memrecode.model.support import fingerprint as module
from memrecode.model.support.cache import fingerprint, remembered

START = """
import dataclasses, enum, functools, math, typing
import numpy as np
from scipy.special import erf
from memrecode import PairwiseCost
class Base(PairwiseCost):
    name = "mine"
    def flow(self, problem):
        return self.weight() * problem.probabilities[:, None] * (1 - np.eye(problem.layout.tops))
"""
MINE = "\nclass Mine(Base):\n    def weight(self): return {}\ncost = Mine()"
# Each has a place for a number, which the cost is proportional to.
EDITS = {
    "body": MINE.format("{} * math.sqrt(erf(np.inf))"),
    "global": "WEIGHTS = np.array([{}])" + MINE.format("sum(WEIGHTS[i] for i in [0])"),
    "helper": "def f(n): return f(n - 1) if n else {}" + MINE.format("f(2)"),
    "default": "def f(*, n={}): return n" + MINE.format("f()"),
    "cached helper": "@functools.cache\ndef f(): return {}" + MINE.format("f()"),
    "borrowed name": "f = functools.wraps(np.mean)(lambda: {})" + MINE.format("f()"),
    "partial": "f = functools.partial(lambda n: n * {}, 1)" + MINE.format("f()"),
    "base": "Base.n = property(lambda self: {})" + MINE.format("super().n"),
    "static": "Base.f = staticmethod(lambda: {})" + MINE.format("self.f()"),
    "enum": "class E(enum.Enum): A = {}" + MINE.format("E.A.value"),
    "tuple": "class T(typing.NamedTuple): n: int = {}" + MINE.format("T().n"),
    "closure": """
def make(n):
    class Local(Base):
        def weight(self): return n
    return Local()
cost = make({})""",
    "dataclass": """
@dataclasses.dataclass(frozen=True)
class Mine(Base):
    n: float | None = 1
    @functools.cached_property
    def scaled(self): return self.n * {}
    def weight(self): return self.scaled
cost = Mine()""",
}


def defined(source):
    names = {"__name__": "__main__"}  # as in a notebook, with no file behind it
    exec(START + source, names)
    return names["cost"]


@pytest.mark.parametrize("source", EDITS.values(), ids=EDITS)
def test_a_users_cost_is_remembered_until_it_is_edited(source):
    data, calls = Source.from_values(WordFormat(2), [0, 1]), count()
    plain = baseline_design("plain", Layout.of(data.word))

    def error(weight):
        cost = defined(source.format(weight))
        return remembered(
            "errors",
            fingerprint(cost),
            lambda: (round(evaluate(plain, data, CellFaults(flip=0.1), cost), 6), next(calls)),
        )

    assert [error(weight) for weight in (1, 2, 1)] == [(0.19, 0), (0.38, 1), (0.19, 0)]


@pytest.mark.parametrize("use", ["import my_weights", "from my_weights import f"])
def test_a_users_module_counts_by_its_content(use, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    names = []
    for weight in "1", "20", "1":
        (tmp_path / "my_weights.py").write_text(f"def g(): return {weight}\ndef f(): return g()")
        import_module("my_weights")
        names.append(fingerprint(defined(use + MINE.format(use.split()[-1]))))
        del sys.modules["my_weights"]
    assert names[0] == names[2] != names[1]


def test_a_script_finds_its_result_again_unless_a_helper_was_edited(tmp_path):
    # The helper's module hides one of the standard library.
    script = "import colorsys\nfrom memrecode.model.support.cache import fingerprint\n"
    script += "class Mine:\n    def f(self): return colorsys.N\nprint(fingerprint(Mine()))"
    (tmp_path / "script.py").write_text(script)
    names = []
    for weight in "1", "20", "1":
        (tmp_path / "colorsys.py").write_text(f"N = {weight}")
        names.append(subprocess.check_output([sys.executable, tmp_path / "script.py"]))
    assert names[0] == names[2] != names[1]


@pytest.mark.parametrize(
    "source",
    [
        MINE.format("np.load('weights.npy')"),
        MINE.format("globals()['N']"),
        "def f():\n    import my_weights" + MINE.format("f()"),
        "import threading\nLOCK = threading.Lock()" + MINE.format("LOCK"),
        "f = np.frompyfunc(lambda: 1, 0, 1)" + MINE.format("f()"),
        "from markupsafe._speedups import _escape_inner as f" + MINE.format("f"),
    ],
)
def test_what_cannot_be_followed_is_not_cached(source):
    cost, make = defined(source), count().__next__
    name = fingerprint(cost)
    assert [remembered("a", inputs, make) for inputs in (cost, cost, name, name)] == [0, 1, 2, 3]
    assert not cache._RESULTS.exists()


def test_a_result_that_does_not_pickle_is_still_returned():
    lock = threading.Lock()
    assert remembered("a", 1, lambda: lock) is lock


def test_equal_strings_need_not_be_one_object():
    text = "top" * 9
    assert fingerprint([text, text]) == fingerprint([text, "".join(["top"] * 9)])


def test_the_code_includes_verilog_sources_and_versions_but_no_editors_lock(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_ROOT", tmp_path)
    digest, source = module.code_fingerprint.__wrapped__, tmp_path / "rtl" / "ram.v"
    source.parent.mkdir()
    source.write_text("module a; endmodule")
    seen = [digest()]
    source.with_name(".#build.py").symlink_to("nowhere")
    assert digest() == seen[0]
    source.write_text("module b; endmodule")
    seen.append(digest())
    installed = module.version
    monkeypatch.setattr(module, "version", lambda of: "99" if of == "memrecode" else installed(of))
    assert len({*seen, digest()}) == 3
