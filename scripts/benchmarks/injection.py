"""Peak memory and time of `inject` and `image` on a large file, beside copying it with NumPy.

Run as `scripts/env python scripts/benchmarks/injection.py`. It needs 5 GB of temporary disk space.
It exits 1 if a command takes 300 MB or more, `inject` over 5 times as long as the copy, `inject`
with a row's code over 3 times as long as plain `inject`, or `image` over two minutes. Each is a
process of its own, and is timed with its start-up.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT_MB, LIMIT_RATIO, LIMIT_ROW_RATIO, LIMIT_SECONDS = 300, 5, 3, 120

# In a process of its own too, since a child's peak memory starts from that of its parent.
_PREPARE = """
import sys
import numpy as np
from memrecode import FaultMap, Memory, Row, WordFormat, save_design, save_fault_map
from memrecode.model.families.masks.scheme import Masks

size, random = int(sys.argv[1]), np.random.default_rng(0)
for name, dtype in (("x.npy", np.dtype("i1")), ("floats.npy", np.dtype("f4"))):
    noise = (25 * random.standard_normal((1 << 20) // dtype.itemsize)).clip(-127, 127).astype(dtype)
    header = {"descr": dtype.str, "fortran_order": False, "shape": (size >> 20, noise.size)}
    with open(name, "wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        file.writelines(np.roll(noise, piece).tobytes() for piece in range(size >> 20))
cells = np.unique(random.integers(8 * size, size=size >> 10))
cells = np.column_stack([cells >> 3, cells & 7, random.integers(2, size=cells.size)])
save_fault_map(FaultMap(depth=size, width=8, cells=cells), "map.csv")
save_design(Masks(word=WordFormat(8), masks=(0x68, 0xD8, 0xF0), writes="mapped"), "masks.json")
for name, layer in {
    "secded": {"code": "secded"},
    "bch": {"code": "bch", "in_row": True, "protected": 7},
    "bch-top": {"code": "bch", "in_row": True, "protected": 4},
}.items():
    save_design(Row(word=WordFormat(8), memory=Memory(row_bits=128), **layer), f"row-{name}.json")
"""
_COPY = ["-c", "import numpy; numpy.save('out.npy', numpy.load('x.npy'))"]
_PLAIN = "inject x.npy --eps 0.001 -o out.npy"
_COMMANDS = (
    _PLAIN,
    *(
        f"inject x.npy --eps 0.001 --design row-{name}.json -o out.npy"
        for name in ("secded", "bch", "bch-top")
    ),
    "inject x.npy --eps 0.001 --design masks.json -o out.npy",
    "inject floats.npy --eps 0.001 --format float32 -o out.npy",
    "inject floats.npy --eps 0.001 -o out.npy",
    "image x.npy --design masks.json --fault-map map.csv -o out.bin",
    "image x.npy --design masks.json --fault-map map.csv -o out.hex",
)


def measure(arguments: list[str], folder: str) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and the peak memory in MB."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds, child.returncode = time.perf_counter() - start, status
    if status:
        sys.exit(f"{arguments} failed")
    for path in Path(folder).glob("out.*"):
        path.unlink()
    peak = usage.ru_maxrss / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return seconds, usage.ru_utime + usage.ru_stime, peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mebibytes", type=int, default=1024)
    parser.add_argument("--only", choices=("inject", "image"), default="")
    options, missed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder:
        measure(["-c", _PREPARE, str(options.mebibytes << 20)], folder)
        os.sync()
        copy = sorted(measure(_COPY, folder) for _ in range(3))[1]
        print("peak MB  seconds  over the copy  processor time over the copy's")
        print(f"{copy[2]:7.0f} {copy[0]:8.1f}  NumPy's load and save, the median of three")
        for command in (each for each in _COMMANDS if each.startswith(options.only)):
            seconds, busy, peak = measure(["-m", "memrecode", *command.split()], folder)
            ratio = seconds / copy[0]
            print(f"{peak:7.0f} {seconds:8.1f} {ratio:14.1f} {busy / copy[1]:5.1f}  {command}")
            is_slow = (
                seconds > LIMIT_SECONDS if command.startswith("image") else ratio > LIMIT_RATIO
            )
            if command == _PLAIN:
                plain = busy
            elif "row-" in command:
                print(f"{'':39}{busy / plain:.1f} times the processor time of plain `inject`")
                is_slow = busy > LIMIT_ROW_RATIO * plain
            missed |= is_slow or peak >= LIMIT_MB
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
