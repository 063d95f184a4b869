"""Times the comparison of all schemes, with an empty cache, beside the search for one table pair.

Usage: scripts/env python scripts/benchmarks/comparison.py SAMPLES | 8 | 16 | 32 [ROW_BITS]
A number stands for a million Laplace samples of that many bits. With ROW_BITS, the comparison for
such rows in 64 KiB follows that for single words.
"""

import os
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np

from memrecode import CellFaults, Memory, compare, optimize, read_samples


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def timed(data: str, scratch: Path, memory: Memory) -> float:
    os.environ["MEMRECODE_CACHE"] = str(scratch / f"cache-{memory.row_bits}")
    if data.isdigit():
        top = 2.0 ** (int(data) - 1)
        values = np.random.default_rng(0).laplace(0, top / 8, 10**6).clip(-top, top - 1)
        np.save(scratch / "samples.npy", values.astype(f"int{data}"))
    samples = read_samples(scratch / "samples.npy" if data.isdigit() else data)
    source, faults = samples.source, CellFaults.stuck_at(0.01)
    stages: dict[str, float] = {}
    now = ["One pair of tables alone", cpu_seconds()]

    def progress(stage: str, share: float | None = None) -> None:
        name, since = str(now[0]), float(now[1])  # type: ignore[arg-type]
        stages[name] = stages.get(name, 0) + cpu_seconds() - since
        now[:] = stage, cpu_seconds()

    optimize(source, faults)
    progress("Reading")
    rows = compare(samples, faults, memory=memory, progress=progress).rows
    progress("")
    for stage, seconds in stages.items():
        print(f"{stage:40}{seconds:6.1f} CPU s")
    tables, *later = stages.values()
    comparison = sum(later)
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peaks = [resource.getrusage(each).ru_maxrss / 1024 for each in whose]
    print(
        f"{len(rows)} schemes of {source.word} words: {comparison:.1f} CPU s up to the "
        f"verdict, {comparison / tables:.0f} times that pair's search; {max(peaks):.0f} MB"
    )
    return comparison


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        words = timed(sys.argv[1], Path(folder), Memory())
        for bits in map(int, sys.argv[2:]):
            rows = timed(sys.argv[1], Path(folder), Memory(row_bits=bits, rows=(1 << 19) // bits))
            print(f"{bits}-bit rows take {rows / words:.1f} times as long as single words")
