import gc
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

from memrecode import Layout, Plain, ToolError, WordFormat, baseline_design
from memrecode.main import main
from memrecode.model.families.ecc.scheme import Ecc
from memrecode.model.families.masks.scheme import Masks
from memrecode.model.families.range_check.scheme import RangeCheck
from memrecode.model.families.ranked.scheme import Ranked
from memrecode.model.families.shuffle import Shuffle

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_configure():
    # The workers already fill the cores, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # as the command line does, for Amaranth's sake


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI skips no test: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def fresh_results(tmp_path_factory, monkeypatch):
    """Compiled programs are shared, but no test is spared its work by another's result.

    Its value is a function that forgets the test's own results too.
    """
    root = tmp_path_factory.getbasetemp() / "results" / uuid4().hex
    monkeypatch.setattr("memrecode.model.support.cache._RESULTS", root)
    return lambda: shutil.rmtree(root)


@dataclass
class Finished:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


@pytest.fixture
def memrecode(tmp_path, monkeypatch):
    """Runs the command line in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(
            main, list(map(str, arguments)), prog_name="memrecode", catch_exceptions=False
        )
        return Finished(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def fpga_tools(tmp_path, monkeypatch):
    """Stands in for the FPGA tools, in an empty cache, and records what they were given."""

    class Tools:
        fmax_mhz, log, timing_log = 100.0, None, ""

        def __init__(self):
            self.calls = []

        def run(self, tool, arguments, folder, progress):
            self.calls.append(tool)
            self.files = {path.name: path.read_text() for path in folder.iterdir()}
            if self.log:
                (folder / "tester.tim").write_text(self.log)
                raise ToolError(f"nextpnr failed: {self.log}")
            report = {
                "utilization": {"LUT": {"used": 3, "available": 4}},
                "fmax": {"clk": {"achieved": self.fmax_mhz}},
            }
            (folder / "report.json").write_text(json.dumps(report))
            (folder / "tester.tim").write_text(self.timing_log)
            (folder / "tester.json").write_text("{}")
            (folder / "tester.bit").write_text("bits")

    tools, programmer = Tools(), tmp_path / "openFPGALoader"
    programmer.write_text('#!/bin/sh\necho "$@" > "$0.arguments"\n')
    programmer.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("memrecode.boards.bitstream.run_tool", tools.run)
    return tools


def _examples():
    byte, half = WordFormat(8, "unsigned"), WordFormat(16)
    brain, small = WordFormat(16, "bfloat16"), WordFormat(8, "float8_e4m3")
    random = np.random.default_rng(0)
    rankings = [random.permutation(8) for _ in range(8)]
    checked = {"check": "secded", "protected": 4, "in_word": True, "fallback": 3}
    parity = Ecc(word=brain, code="parity", protected=9, in_word=True, fallback=0)
    return {
        "plain": Plain(word=WordFormat(9)),
        "tables": baseline_design("gray", Layout(WordFormat(14), 3, 4)),
        "hamming": Ecc(word=byte, code="hamming", protected=4, in_word=True),
        "secded": Ecc(word=WordFormat(7, "sign-magnitude"), code="secded", protected=5),
        "bch": Ecc(word=half, code="bch", protected=6, in_word=True, rounded=True, fallback=5),
        "rounded": Ecc(
            word=WordFormat(5, "sign-magnitude"),
            code="parity",
            protected=2,
            in_word=True,
            rounded=True,
        ),
        "parity": Ecc(word=WordFormat(5, "offset"), code="parity", protected=2, fallback=16),
        "masks": Masks(word=byte, masks=(0xFE, 0xB0, 0x98)),
        "flags": Masks(
            word=WordFormat(13, "sign-magnitude"), masks=(0x1AF2,), flag_masks=(0x1F0F,)
        ),
        "mapped": Masks(word=half, masks=(0xCAF2, 0xBF00), flag_masks=(0x7FFF,), writes="mapped"),
        "checked": Masks(word=half, masks=(0xCA00, 0xBF00), flag_masks=(0xFF00,), **checked),
        "shuffle": Shuffle(word=WordFormat(13), side_bits=2),
        "ranked": Ranked(word=WordFormat(3), decode=(7, 3, 1, 6, 3, 0, 5, 2), rankings=rankings),
        "range": RangeCheck(word=brain, limit=0x3FFF, inner=parity),
        "range-masks": RangeCheck(
            word=small, limit=0x5F, inner=Masks(word=small, masks=(0xFE, 0xB0))
        ),
        "saturating": Ecc(
            word=WordFormat(8, "float8_e5m2"), code="hamming", protected=4, in_word=True
        ),
        "range-in-word": RangeCheck(
            word=small,
            limit=0x7E,
            inner=Masks(word=small, masks=(0xFC,), check="parity", protected=4, in_word=True),
        ),
        "float32": Masks(word=WordFormat(32, "float32"), masks=(0xFFFF0000, 0x5A5A0000)),
    }


SCHEMES = _examples()


@pytest.fixture(scope="session")
def schemes():
    """Examples of every kind and of each variant within one, by name."""
    return SCHEMES


@pytest.fixture(params=SCHEMES)
def scheme(request):
    return SCHEMES[request.param]


@pytest.fixture
def kept_frames():
    """How many frames a sweep has saved in its folder so far."""

    def count(folder):
        path = Path(folder, "sweep.json")
        points = json.loads(path.read_text())["points"] if path.exists() else []
        return sum(point["counts"]["frames"] for point in points)

    return count
