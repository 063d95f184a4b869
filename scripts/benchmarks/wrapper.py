"""Streams samples through a design's `wrapper` Verilog, and sets its error beside the prediction.

Usage: scripts/env python scripts/benchmarks/wrapper.py DESIGN SAMPLES [CHIPS]
Each sample gets a row of its own on each chip, and ε is 0.01.
"""

import subprocess
import sys

import numpy as np

from memrecode import CellFaults, FaultyMemory, MeanSquaredError, Source, Wrapper, load_design
from memrecode.model.families.tables.baselines import conventional_costs
from memrecode.model.files.formats.detect import open_stream
from memrecode.model.files.samples.sequence import WordSequence
from memrecode.model.files.streams.options import ReadOptions
from memrecode.model.schemes.error import estimate
from memrecode.model.schemes.setting import Setting
from memrecode.rtl.tools.verilog import verilog
from memrecode.sim.verilator import compile_program

# For each row of (word, stuck, ones): write, read, and give the word read and the write's accesses.
HARNESS = """
#include <cstdio>
#include "Vtop.h"
int main() {
    Vtop top;
    uint64_t row[3], cells = 0, accesses = 0;
    auto clock = [&] {
        top.clk = 0, top.eval();
        const bool enabled = top.mem_en, writes = top.mem_we;
        if (enabled && writes) cells = top.mem_wdata;
        accesses += enabled;
        top.clk = 1, top.eval();
        if (enabled && !writes) top.mem_rdata = (cells & ~row[1]) | row[2];
        top.req_valid = 0, top.eval();
    };
    top.rst = 1, clock(), top.rst = 0;
    while (fread(row, sizeof row, 1, stdin)) {
        accesses = 0, top.req_valid = top.req_write = 1, top.req_data = row[0];
        do clock(); while (!top.req_ready);
        uint64_t result[2] = {0, accesses};
        top.req_valid = 1, top.req_write = 0, clock();
        result[0] = top.rsp_data;
        fwrite(result, sizeof result, 1, stdout);
    }
}
"""


def main(design_file: str, path: str, chips: str = "20") -> None:
    design, faults, cost = load_design(design_file), CellFaults.stuck_at(0.01), MeanSquaredError()
    word = design.word
    options = ReadOptions(bits=word.bits, format=word.format)
    words = WordSequence.of(path, open_stream(path, options), options).array().ravel()
    sources = {"top.v": verilog(Wrapper(design, depth=2), "top"), "main.cpp": HARNESS}
    program, errors, accesses, sound = compile_program(sources, "top"), [], [], []
    for seed in range(int(chips)):
        memory = FaultyMemory(cells=design.cells, faults=faults)
        stuck, ones = memory.stuck(np.arange(words.size), seed=seed)
        given = np.column_stack([words, stuck, ones]).tobytes()
        read, used = (
            np.frombuffer(subprocess.check_output([program], input=given), int).reshape(-1, 2).T
        )
        errors.append(np.mean((word.values(read) - word.values(words)) ** 2.0))
        accesses.append(used.mean())
        sound.append(np.count_nonzero((read != words) & (stuck == 0)))
    source = Source(word, words, np.ones(words.size))
    plain = conventional_costs(design, Setting(source, faults, design.cells, cost))["plain"]
    predicted, mean = estimate(design, source, faults, cost), float(np.mean(errors))
    margin = 2 * np.std(errors, ddof=1) / np.sqrt(len(errors))
    print(f"simulated {mean:.4g} ± {margin:.2g}: {cost.gain_db(mean, plain):.1f} dB", end=", ")
    print(f"{np.mean(accesses):.3f} accesses a write, {sum(sound):,} sound rows changed")
    gain = cost.gain_db(predicted.value, plain)
    print(f"predicted {predicted.value:.4g} ± {predicted.margin:.2g}: {gain:.1f} dB", end=", ")
    print(f"{predicted.accesses:.3f} accesses a write")


if __name__ == "__main__":
    main(*sys.argv[1:])
