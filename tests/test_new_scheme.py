"""The family of docs/new-scheme.md, added as the page says, works with no other change."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

PAGE = (Path(__file__).parent.parent / "docs" / "new-scheme.md").read_text()
# Each Python that starts, the simulator's included, sees the two modules and the longer lists.
ADD_TO_THE_LISTS = """
import memrecode.model.families.catalog, memrecode.rtl.schemes.catalog
from memrecode import model, rtl
model.families.__path__.append({model!r})
rtl.schemes.__path__.append({rtl!r})
import memrecode.model.families.triple, memrecode.rtl.schemes.triple
model.families.catalog.FAMILIES.append(model.families.triple.FAMILY)
rtl.schemes.catalog.FAMILIES.append(rtl.schemes.triple.TripleLogic)
"""


@pytest.mark.slow
def test_the_how_tos_family_is_compared_built_and_verified(tmp_path):
    folders = {name: tmp_path / f"new_{name}" for name in ("model", "rtl")}
    for folder, code in zip(
        folders.values(), re.findall(r"```py\n(.*?)```", PAGE, re.S), strict=True
    ):
        folder.mkdir()
        (folder / "triple.py").write_text(code)
    paths = {name: str(folder) for name, folder in folders.items()}
    (tmp_path / "sitecustomize.py").write_text(ADD_TO_THE_LISTS.format(**paths))
    np.save(tmp_path / "samples.npy", np.arange(8, dtype=np.uint8))

    def memrecode(line, *more):
        command = [sys.executable, "-m", *shlex.split(line), *more, "--json"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    optimize, build, verify = re.findall(r"^memrecode .*", PAGE, re.M)
    found = memrecode(optimize, "--bits", "3", "--effort", "0.02")
    wrong = 3 * 0.005**2 - 2 * 0.005**3
    assert (found["kind"], found["cost"]["value"]) == (
        "triple",
        pytest.approx(5 * 0.005 + 16 * wrong),
    )
    memrecode(build, "--depth", "4")
    assert memrecode(verify, "--simulator", "icarus")["blocks"]["decode"] == 32
