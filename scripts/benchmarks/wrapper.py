"""Streams samples through a design's `wrapper` Verilog, and sets its error beside the prediction.

Usage: scripts/env python scripts/benchmarks/wrapper.py DESIGN SAMPLES [CHIPS [EPS [pieces]]]
Each chip is just large enough for the samples. The defaults are 20 chips and ε = 0.01. A number in
place of SAMPLES stands for that many random words, new for each chip. With `pieces`, the memory is
cleared, and each row is then written one piece at a time.
"""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np

from memrecode import CellFaults, MeanSquaredError, Plain, Row, Scheme, Source, Wrapper, load_design
from memrecode.model.decision.bad_rows import BadRows
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.memory.chip import Chip
from memrecode.model.memory.pieces import Pieces
from memrecode.model.schemes.error import estimate
from memrecode.rtl.storage.wrapper import as_row
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.verilator import compile_program

# Takes the bytes of each row's data, stuck cells and stuck ones. It writes all rows and reads them.
# It gives each one's data and whether it was uncorrectable, and at last the accesses of all writes.
# Any self-test comes first, and gives its `test_failed` before all that.
HARNESS = """
#include <cstdio>
#include <cstring>
#include "Vtop.h"
struct { uint8_t data[DATA], stuck[CELLS], ones[CELLS]; } given[ROWS + SPARES];
uint8_t cells[ROWS + SPARES][CELLS], written[CELLS], enabled[CELLS];
int main() {
    Vtop top;
    uint64_t accesses = 0;
    memset(enabled, 0xFF, CELLS);
    auto clock = [&] {
        top.clk = 0, top.eval();
        const bool reads = top.mem_en && !top.mem_we, writes = top.mem_en && top.mem_we;
        const int row = top.mem_addr;
        accesses += top.mem_en;
        memcpy(written, &top.mem_wdata, CELLS);
#if HAS_ROWS
        memcpy(enabled, &top.mem_wmask, CELLS);
#endif
        top.clk = 1, top.eval();
        for (int at = 0; writes && at < CELLS; at++)
            cells[row][at] ^= (cells[row][at] ^ written[at]) & enabled[at];
        for (int at = 0; reads && at < CELLS; at++)
            ((uint8_t *)&top.mem_rdata)[at] =
                (cells[row][at] & ~given[row].stuck[at]) | given[row].ones[at];
        top.req_valid = 0, top.eval();
    };
    auto finish = [&] { do clock(); while (!top.req_ready); };
    if (!fread(given, sizeof given, 1, stdin)) return 1;
    top.rst = 1, clock(), top.rst = 0;
#if HAS_TEST
    top.test_start = 1, clock(), top.test_start = 0, finish(), accesses = 0;
    putchar(top.test_failed);
#endif
#if STEPS > 1
    top.clear = 1, clock(), top.clear = 0, finish(), accesses = 0;
#endif
    for (int step = 0; step < ROWS * STEPS; step++) {
        top.req_valid = top.req_write = 1, top.req_addr = step / STEPS;
        memcpy(&top.req_data, given[step / STEPS].data, DATA);
#if PIECES > 1
        memset(&top.req_mask, 0, sizeof top.req_mask);
        for (int at = step % STEPS; at < PIECES; at += STEPS)
            ((uint8_t *)&top.req_mask)[at / 8] |= 1 << (at % 8);
#endif
        finish();
    }
    const uint64_t of_writes = accesses;
    for (int row = 0; row < ROWS; row++) {
        top.req_valid = 1, top.req_write = 0, top.req_addr = row;
        do clock(); while (!top.rsp_valid);
        fwrite(&top.rsp_data, DATA, 1, stdout);
#if HAS_ROWS
        putchar(top.rsp_uncorrectable);
#else
        putchar(0);
#endif
    }
    fwrite(&of_writes, sizeof of_writes, 1, stdout);
}
"""


def packed(pieces: Pieces, labels: np.ndarray) -> np.ndarray:
    piece, bit = pieces.places
    return np.packbits((labels[:, piece] >> bit) & 1, axis=1, bitorder="little")


class Simulation:
    """The compiled wrapper of `design`, around a macro of that many `rows`."""

    def __init__(self, design: Scheme, rows: int, in_pieces: bool) -> None:
        if isinstance(design, Row):
            design = replace(design, memory=replace(design.memory, rows=rows))
        self.row, wrapper = as_row(design, rows, None), Wrapper(design, depth=rows)
        self.words = Pieces((design.word.bits,) * design.lanes)
        pieces = len(getattr(wrapper, "req_mask", "1"))
        self.steps = pieces if in_pieces else 1
        sizes = {"DATA": -(-self.words.cells // 8), "CELLS": -(-design.cells // 8), "ROWS": rows}
        sizes |= {"HAS_ROWS": int(design.has_rows), "PIECES": pieces, "STEPS": self.steps}
        sizes |= {"HAS_TEST": int(self.row.has_self_test), "SPARES": self.row.spare_rows}
        self.test_failed = False
        # After the headers, which may use these names.
        macros = "".join(f"#define {name} {size}\n" for name, size in sizes.items())
        harness = HARNESS.replace("struct {", f"{macros}struct {{", 1)
        sources = {"top.v": verilog(wrapper, "top"), "main.cpp": harness}
        self._program = compile_program(sources, "top")

    def run(self, words: np.ndarray, chip: Chip) -> tuple[np.ndarray, np.ndarray, float]:
        """The words that are read, the uncorrectable rows, and the mean accesses of a write."""
        padded = np.pad(words, ((0, self.row.spare_rows), (0, 0)))
        found, bits = chip.stuck(0, len(padded)), self.row.word.bits
        faults = np.zeros((2, len(padded), -(-self.row.cells // 8)), np.uint8)
        faults[:, found.places] = [packed(self.row.pieces, each) for each in found[1:]]
        given = np.hstack([packed(self.words, padded), *faults]).tobytes()
        output = subprocess.check_output([self._program], input=given)
        if self.row.has_self_test:
            self.test_failed, output = bool(output[0]), output[1:]
        rows = np.frombuffer(output[:-8], np.uint8).reshape(len(words), -1)
        read = np.unpackbits(rows[:, :-1], axis=1, count=self.words.cells, bitorder="little")
        accesses = int.from_bytes(output[-8:], "little") / len(words) / self.steps
        return read.reshape(*words.shape, bits) @ (1 << np.arange(bits)), rows[:, -1], accesses


def main(design_file: str, path: str, chips: str = "20", eps: str = "0.01", how: str = "") -> None:
    design, faults = load_design(design_file), CellFaults.stuck_at(float(eps))
    word, cost, random = design.word, MeanSquaredError(), np.random.default_rng(0)
    if path.isdigit():
        words = random.integers(1 << word.bits, size=int(path))
    else:
        options = ReadOptions(bits=word.bits, format=word.format)
        words = WordSequence.of(path, open_stream(path, options), options).array().ravel()
    words = words[: words.size - words.size % design.lanes].reshape(-1, design.lanes)
    simulation = Simulation(design, len(words), how == "pieces")
    row, figures = simulation.row, []
    for seed in range(int(chips)):
        words = random.integers(1 << word.bits, size=words.shape) if path.isdigit() else words
        chip = Chip(cells=row.cells, pieces=row.pieces, faults=faults, seed=seed)
        read, flagged, accesses = simulation.run(words, chip)
        changed = (read != row.load(row.label_of(words))).any(axis=1)
        sound = np.delete(changed, chip.stuck(0, len(words)).places).sum()
        error = np.mean((word.values(read) - word.values(words)) ** 2.0)
        figures.append((error, accesses, sound, changed.any(), flagged.sum()))
    errors, accesses, sound, bad, flagged = np.transpose(figures)

    source = Source(word, words.ravel(), np.ones(words.size))
    plain = estimate(Plain(word=word), source, faults, cost).value
    predicted = estimate(design, source, faults, cost)
    margin = 2 * np.std(errors, ddof=1) / np.sqrt(len(errors))
    for name, mean, spread, used in (
        ("simulated", errors.mean(), margin, accesses.mean()),
        ("predicted", predicted.value, predicted.margin, predicted.accesses),
    ):
        gain = 10 * math.log10(plain / mean) if mean else math.inf
        print(f"{name} {mean:.4g} ± {spread:.2g}: {gain:.2f} dB, {used:.3f} accesses a write")
    print(f"{sound.sum():.0f} sound rows changed, {flagged.sum():.0f} rows read as uncorrectable")
    if design.lossless:
        share = 1 - (1 - BadRows(design, design.fitted(faults)).chance(1.0)) ** len(words)
        print(f"{bad.sum():.0f} of {bad.size} chips changed these words", end="; ")
        print(f"{share:.2%} are predicted to change some contents")


if __name__ == "__main__":
    main(*sys.argv[1:])
