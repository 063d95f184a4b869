import json
from dataclasses import dataclass

import pytest
from click.testing import CliRunner
from hypothesis import settings

from memrecode.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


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
