"""Times `memrecode run` with empty caches and then again, beside an earlier release.

It also times `memrecode compare` with empty caches, beside that release's way to its verdict.

Usage: scripts/env python scripts/benchmarks/first_result.py PICTURE [REVISION]
The earlier release, 0.2.0 by default, is installed from this repository's history, which is not
timed. Memory is that of all of a run's processes together, as Linux reports it.
"""

import json
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
LAST_RELEASE = "79a0fec"
CACHES = ("XDG_CACHE_HOME", "MEMRECODE_CACHE", "MPLCONFIGDIR", "PYTHONPYCACHEPREFIX", "CCACHE_DIR")
SAMPLING_SECONDS = 0.5


class Run(NamedTuple):
    seconds: float
    megabytes: float
    vectors: int


def megabytes(session: int) -> float:
    """Pages that processes share count once."""
    total = 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getsid(int(process.name)) == session:
                sizes = re.findall(r"^Pss: +(\d+)", (process / "smaps_rollup").read_text(), re.M)
                total += sum(map(int, sizes))
    return total * 1024 / 1e6


def with_caches(caches: Path) -> dict[str, str]:
    environment = os.environ | {name: str(caches / name) for name in CACHES}
    # Python comes with its own library compiled, but `scripts/env` compiles no package.
    compile_all = [sys.executable, "-m", "compileall", "-qq", "-j0", "-x", "site-packages|/test/"]
    subprocess.run([*compile_all, sysconfig.get_path("stdlib")], env=environment, check=False)
    return environment


def to_verdict(checkout: Path, arguments: list[str], caches: Path) -> tuple[float, float]:
    """The seconds until the verdict is printed, and until the command ends."""
    command, environment = (
        [str(checkout / "scripts/env"), "memrecode", *arguments],
        with_caches(caches),
    )
    start = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as child,
    ):
        (seconds,) = (time.perf_counter() for line in child.stdout or () if b"Verdict:" in line)
    return seconds - start, time.perf_counter() - start


def run(checkout: Path, arguments: list[str], caches: Path) -> Run:
    environment = with_caches(caches)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as printed:
        command = [str(checkout / "scripts/env"), "memrecode", "run", *arguments, "--json"]
        start, peak = time.perf_counter(), 0.0
        child = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=printed, start_new_session=True
        )
        while child.returncode is None:
            peak = max(peak, megabytes(child.pid))
            with suppress(subprocess.TimeoutExpired):
                child.wait(SAMPLING_SECONDS)
        seconds = time.perf_counter() - start
        if child.returncode:
            sys.exit(f"{command} failed")
        printed.seek(0)
        return Run(seconds, peak, json.load(printed)["verification"]["vectors"])


def main(scratch: Path, picture: str, revision: str = LAST_RELEASE) -> None:
    earlier = scratch / "earlier"
    subprocess.run(["git", "clone", "-q", ROOT, earlier], check=True)
    subprocess.run(["git", "-C", earlier, "checkout", "-q", revision], check=True)
    subprocess.run([earlier / "scripts/env", "true"], check=True)
    job = [str(Path(picture).absolute()), "--eps", "0.01"]
    before, _ = to_verdict(earlier, ["run", *job], scratch / "earlier-verdict")
    verdict, end = to_verdict(ROOT, ["compare", *job], scratch / "now-verdict")
    print(f"{revision} reaches its verdict in {before:.1f} s")
    print(f"compare does in {verdict / before:.2f} of that, and ends in {end / before:.2f}")
    for number, arguments in enumerate((job, [])):
        print("memrecode run", *arguments)
        runs = {revision: run(earlier, arguments, scratch / f"earlier-{number}")}
        for name in ("first", "second"):
            runs[name] = run(ROOT, arguments, scratch / f"now-{number}")
        for name, each in runs.items():
            print(
                f"  {name:8}{each.seconds:7.1f} s  {each.seconds / runs[revision].seconds:5.2f}  "
                f"{each.megabytes:6.0f} MB  {each.vectors:8,} vectors",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), *sys.argv[1:])
