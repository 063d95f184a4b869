"""What a picture gains as a prepared image, read through the exported Verilog decoder.

Usage: scripts/env python scripts/benchmarks/prepared_image.py GREY_8_BIT_PICTURE

For each of several chips at ε = 0.01, `memrecode image` prepares the picture. Its stuck cells
are laid over that file, and Verilator decodes the result. It exits 1 below a gain of 31.5 dB.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from memrecode import FaultMap, save_fault_map
from memrecode.sim.verilator import compile_program

EPS, CHIPS, TARGET_DB = 0.01, 8, 31.5

_DECODE_BYTES = """
#include <cstdio>
#include "Vtop.h"
double sc_time_stamp() { return 0; }
int main() {
    Vtop decoder;
    for (int label; (label = getchar()) != EOF; putchar(decoder.word)) {
        decoder.label = label;
        decoder.eval();
    }
}
"""


def main(picture: Path, folder: Path) -> int:
    def memrecode(command: str, *files: Path) -> dict[str, float]:
        line = [sys.executable, "-m", "memrecode", *command.split(), *map(str, files), "--json"]
        return json.loads(subprocess.check_output(line, cwd=folder))

    pixels = np.asarray(Image.open(picture), np.int64).ravel()
    memrecode(f"optimize --scheme masks-mapped --eps {EPS} --effort 0.3 --jobs 1", picture)
    memrecode("build design.json -o build")
    (verilog,) = folder.glob("build/*_decode.v")
    sources = {verilog.name: verilog.read_text(), "main.cpp": _DECODE_BYTES}
    decoder, errors = compile_program(sources, verilog.stem), []
    print("chip  plain MSE  image MSE  as reported  gain (dB)")
    for seed in range(CHIPS):
        draws = np.random.default_rng(seed).random((pixels.size, 8))
        is_stuck, is_one = draws < EPS, draws < EPS / 2
        cells = np.column_stack([np.argwhere(is_stuck), is_one[is_stuck]])
        save_fault_map(FaultMap(depth=pixels.size, width=8, cells=cells), folder / "map.csv")
        report = memrecode("image --design design.json --fault-map map.csv -o cells.hex", picture)
        stuck, ones = (mask @ (1 << np.arange(8)) for mask in (is_stuck, is_one))
        labels = np.frombuffer(bytes.fromhex((folder / "cells.hex").read_text()), np.uint8)
        held = (labels & ~stuck | ones).astype(np.uint8).tobytes()
        read = np.frombuffer(subprocess.check_output([decoder], input=held), np.uint8)
        plain, ours = (np.mean((each - pixels) ** 2) for each in (pixels & ~stuck | ones, read))
        errors.append((plain, ours))
        gain = 10 * np.log10(plain / ours)
        print(f"{seed:4} {plain:10.3f} {ours:10.5f} {report['mse']:12.5f} {gain:10.2f}")
    plain, ours = np.mean(errors, axis=0)
    print(f"mean {plain:10.3f} {ours:10.5f} {(gain := 10 * np.log10(plain / ours)):23.2f}")
    return int(gain < TARGET_DB)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(main(Path(sys.argv[1]).resolve(), Path(temporary)))
