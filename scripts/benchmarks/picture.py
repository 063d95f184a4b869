"""Streams a picture through the simulated `faulty_ram`, and compares its MSE with the prediction.

Usage: scripts/env python scripts/benchmarks/picture.py GREY_8_BIT_PICTURE
"""

import sys

import numpy as np
from PIL import Image

from memrecode import CellFaults, Source, WordFormat, baseline_design, evaluate
from memrecode.model.families.tables.optimize import optimize
from memrecode.rtl.export.options import BuildOptions
from reference.streaming import stream_words


def main(path: str) -> None:
    pixels = np.asarray(Image.open(path).convert("L"), dtype=np.int64).ravel()
    source, faults = (
        Source.from_values(WordFormat(8, "unsigned"), pixels),
        CellFaults.stuck_at(0.01),
    )
    ours = optimize(source, faults)
    for name, design in {"plain": baseline_design("plain", ours.layout), "ours": ours}.items():
        read = stream_words(design, pixels, faults, options=BuildOptions(depth=4096, lanes=8))
        squares = (read - pixels) ** 2
        print(
            f"{name:5}  predicted {evaluate(design, source, faults):7.3f}  "
            f"simulated {squares.mean():7.3f} ± {squares.std() / np.sqrt(squares.size):.2f}"
        )


if __name__ == "__main__":
    main(sys.argv[1])
