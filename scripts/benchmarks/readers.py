"""How each reader's time and memory grow with its file, and how soon vast input is refused.

Run as `scripts/env python scripts/benchmarks/readers.py`. It exits 1 if ten times the words take
over 20 times the time or the memory, or if a vast file is not refused.
"""

import argparse
import json
import multiprocessing
import resource
import struct
import sys
import tempfile
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from memrecode.model.files.chips.map_file import load_fault_map
from memrecode.model.files.samples.samples import read_samples
from memrecode.model.support.errors import InputError

GROWTH, WORST_GROWTH = 10, 20
# Below these, a ratio shows only noise.
LEAST_SECONDS, LEAST_MB = 0.05, 10

Writer = Callable[[Path, np.ndarray], object]


def text(head: str, row: str, tail: str = "") -> Writer:
    """`head` may use the count {n}, and `row` the address {0}, the word {1} and a time {2}."""

    def write(path: Path, words: np.ndarray) -> None:
        rows = (row.format(n, word, n + 1) for n, word in enumerate(words.tolist()))
        path.write_text(head.format(n=words.size) + "".join(rows) + tail)

    return write


def records(writer: str) -> Writer:
    def write(path: Path, words: np.ndarray) -> None:
        import bincopy

        image = bincopy.BinFile()
        image.add_binary(words.tobytes())
        path.write_text(getattr(image, writer)())

    return write


def write_mat(path: Path, words: np.ndarray) -> None:
    from scipy.io import savemat

    savemat(path, {"w": words}, do_compression=True)


def write_hdf5(path: Path, words: np.ndarray) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("w", data=words.reshape(-1, 100), compression="gzip")


def write_onnx(path: Path, words: np.ndarray) -> None:
    from onnx import helper, numpy_helper, save

    weights = [numpy_helper.from_array(words, "w")]
    save(helper.make_model(helper.make_graph([], "g", [], [], weights)), path)


def write_gguf(path: Path, words: np.ndarray) -> None:
    from gguf import GGUFWriter

    writer = GGUFWriter(path, "benchmark")
    writer.add_token_list(list(map(str, range(words.size // 10))))
    writer.add_tensor("w", words.astype(np.float32))
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


def write_sigmf(path: Path, words: np.ndarray) -> None:
    path.with_suffix(".sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "cu16_le"}}))
    words.astype("<u2").tofile(path)


_MIF = "WIDTH=16; DEPTH={n}; CONTENT BEGIN\n"
_VCD = "$var wire 1 c clk $end\n$var wire 16 d data $end\n$enddefinitions $end\n#0\n0c\n"
WRITERS: dict[str, Writer] = {
    "readmemh.hex": text("", "{1:04x}\n"),
    "xilinx.coe": text("memory_initialization_radix=16;\nmemdata=", "{1:04x},\n", ";"),
    "intel.mif": text(_MIF, "{0:x} : {1:x};\n", "END;"),
    "lattice.mem": text("#Format=AddrHex\n#Width=16\n", "{0:x}:{1:x}\n"),
    "modelsim.mem": text("// format=mti addressradix=d dataradix=h\n", "{0}: {1:04x}\n"),
    "intel.ihex": records("as_ihex"),
    "motorola.srec": records("as_srec"),
    "array.c": text("uint16_t w[{n}] = {{", "{1:#x},\n", "};"),
    "ila.csv": text("Sample in Buffer,Sample in Window,w[15:0]\n", "{0},{0},{1:04x}\n"),
    "octave.mat": text("# name: w\n# type: matrix\n# rows: {n}\n# columns: 1\n", " {1}\n"),
    "wave.vcd": text(_VCD, "#{2}0\n0c\nb{1:b} d\n#{2}5\n1c\n"),
    "matlab.mat": write_mat,
    "data.h5": write_hdf5,
    "model.onnx": write_onnx,
    "model.gguf": write_gguf,
    "radio.sigmf-data": write_sigmf,
    "tester.log": text("# depth={n} width=17\n", "FAIL at {0:#x}: wrote 0x0, read 0x1\n"),
}


def vast_mat(path: Path, shape: tuple[int, int], size: int) -> None:
    """A matrix of doubles that states `shape`, and whose numbers state `size` bytes."""
    matrix = struct.pack("<4I2I2i2I8s2I", 6, 8, 6, 0, 5, 8, *shape, 1, 1, b"x", 9, size)
    packed = zlib.compress(struct.pack("<2I", 14, size) + matrix + bytes(1 << 24))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
    path.write_bytes(header + struct.pack("<2I", 15, len(packed)) + packed)


def vast_hdf5(path: Path) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("w", (1 << 33,), "f8", compression="gzip")


VAST: dict[str, Callable[[Path], object]] = {
    "range.mif": lambda path: path.write_text(_MIF.format(n=1 << 40) + "[0..FFFFFFFFFF]:0; END;"),
    "stated.mat": lambda path: vast_mat(path, (1 << 15, 15_000), 3_932_160_000),
    "hidden.mat": lambda path: vast_mat(path, (1, 1), 3_932_160_000),
    "inflating.h5": vast_hdf5,
    "strings.gguf": lambda path: path.write_bytes(
        b"GGUF" + struct.pack("<I3Qc2IQ", 3, 0, 1, 1, b"k", 9, 8, 1 << 40)
    ),
}


def peak_mb() -> float:
    """Of this process or of a parser's, which starts as a copy of it."""
    peaks = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return max(usage.ru_maxrss for usage in peaks) / 1e6 * (1 if sys.platform == "darwin" else 1024)


def cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def read(path: Path) -> None:
    options: dict[str, Any] = {"clock": "clk"} if path.suffix == ".vcd" else {}
    if path.suffix == ".log":
        load_fault_map(path)
    else:
        read_samples(path, format="unsigned", **options)


def cost(small: Path, path: Path) -> tuple[float, float]:
    """Seconds and MB beyond those of the `small` file, which loads the libraries."""
    read(small)
    seconds, memory = cpu_seconds(), peak_mb()
    read(path)
    return cpu_seconds() - seconds, peak_mb() - memory


def refusal(path: Path) -> tuple[bool, float, float]:
    start = cpu_seconds()
    try:
        read(path)
    except InputError as error:
        return "limit" in str(error), cpu_seconds() - start, peak_mb()
    return False, cpu_seconds() - start, peak_mb()


def write(name: str, folder: Path, count: int) -> Path:
    words = np.random.default_rng(0).integers(0, 1 << 16, count).astype(np.uint16)
    WRITERS[name](path := folder / f"{count}-{name}", words)
    return path


def write_vast(name: str, folder: Path) -> Path:
    VAST[name](path := folder / name)
    return path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--words", type=int, default=100_000, help="a multiple of 100")
    usual, has_failed = parser.parse_args().words, False
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh,
    ):
        folder = Path(name)
        print(f"file              CPU s and MB at {GROWTH * usual:,} words  over {usual:,} words")
        for name in WRITERS:
            counts = (100, usual, GROWTH * usual)
            small, *paths = (fresh.submit(write, name, folder, n).result() for n in counts)
            (seconds, memory), (more_seconds, more_memory) = (
                fresh.submit(cost, small, path).result() for path in paths
            )
            ratios = more_seconds / max(seconds, LEAST_SECONDS), more_memory / max(memory, LEAST_MB)
            has_failed |= max(ratios) > WORST_GROWTH
            figures = f"{more_seconds:8.2f} {more_memory:6.0f} {ratios[0]:26.1f} {ratios[1]:5.1f}"
            print(f"{name:17} {figures}", flush=True)
        print("\nvast file         refused  CPU s  peak MB")
        for name in VAST:
            path = fresh.submit(write_vast, name, folder).result()
            is_refused, seconds, memory = fresh.submit(refusal, path).result()
            has_failed |= not is_refused
            print(f"{name:17} {is_refused!s:7} {seconds:6.2f} {memory:8.0f}", flush=True)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
