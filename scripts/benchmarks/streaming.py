"""Peak memory and time to read a large file of samples, beside NumPy on the whole array.

Run as `scripts/env python scripts/benchmarks/streaming.py`. It needs 1 GB of temporary disk space,
and exits 1 if the reader takes 300 MB or more.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from memrecode.model.files.samples.samples import read_samples

LIMIT_MB = 300
CASES = {"int8": ".npy", "int16": ".bin", "float32": ".npy", "int32": ".bin"}
_PIECE = 1 << 20


def write_noise(path: Path, dtype: np.dtype, size: int) -> None:
    """Gaussian noise over the type's range, so that nearly all 32-bit words are distinct."""
    random, pieces = np.random.default_rng(0), size // dtype.itemsize // _PIECE
    spread = 1 if dtype.kind == "f" else np.iinfo(dtype).max / 8
    with path.open("wb") as file:
        if path.suffix == ".npy":
            header = {"descr": dtype.str, "fortran_order": False, "shape": (pieces, _PIECE)}
            np.lib.format.write_array_header_1_0(file, header)
        noise = spread * random.standard_normal(_PIECE)
        for _ in range(pieces):
            file.write((noise * random.uniform(0.5, 1)).astype(dtype).tobytes())


def stream(path: Path, dtype: np.dtype) -> None:
    _ = read_samples(path, raw=f"{dtype.name}le" if path.suffix == ".bin" else None).source


def load(path: Path, dtype: np.dtype) -> None:
    """The least that any reader does: one pass, for the range."""
    samples = np.fromfile(path, dtype) if path.suffix == ".bin" else np.load(path)
    np.ptp(samples)


def measure(read: Callable[..., None], path: Path, dtype: np.dtype) -> tuple[float, float]:
    """Seconds, and this process's peak memory in MB."""
    start = time.perf_counter()
    read(path, dtype)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak / 1e6 * (1 if sys.platform == "darwin" else 1024)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mebibytes", type=int, default=1024)
    size, peaks = parser.parse_args().mebibytes << 20, []
    spawn = multiprocessing.get_context("spawn")
    print("file           peak MB  seconds  memory and time over NumPy's load")
    for name, suffix in CASES.items():
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh,
        ):
            path, dtype = Path(folder, name + suffix), np.dtype(name).newbyteorder("<")
            write_noise(path, dtype, size)
            seconds, peak = fresh.submit(measure, stream, path, dtype).result()
            load_seconds, load_peak = fresh.submit(measure, load, path, dtype).result()
        peaks.append(peak)
        ratios = f"{peak / load_peak:.2f}, {seconds / load_seconds:.0f}"
        print(f"{path.name:13} {peak:8.0f} {seconds:8.1f}  {ratios}", flush=True)
    return int(max(peaks) >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
