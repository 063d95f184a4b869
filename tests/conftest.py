import json
import os
from dataclasses import dataclass

import pytest
from click.testing import CliRunner
from hypothesis import settings

from memrecode.main import main
from model import ToolError

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_configure():
    # The workers already fill the cores, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI skips no test: {report.longrepr}"
    return report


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
        fmax_mhz, log = 100.0, None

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
            (folder / "tester.json").write_text("{}")
            (folder / "tester.bit").write_text("bits")

    tools, programmer = Tools(), tmp_path / "openFPGALoader"
    programmer.write_text('#!/bin/sh\necho "$@" > "$0.arguments"\n')
    programmer.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("MEMRECODE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("boards.bitstream.run_tool", tools.run)
    return tools
