"""Tests and repairs simulated chips in the wrapper's Verilog, and counts the good ones.

Usage: scripts/env python scripts/benchmarks/repair.py [CHIPS [EPS [ROWS [SPARES]]]]
The rows have 64 bits under SECDED. The defaults are 400 chips, ε = 0.0025, 256 rows and 4 spares.
"""

import math
import sys

import numpy as np
from scipy.special import bdtr
from wrapper import Simulation

from memrecode import CellFaults, Memory, Row, WordFormat
from memrecode.model.decision.bad_rows import RepairedRows
from memrecode.model.memory.chip import Chip

# Two stuck cells are both wrong for a quarter of all contents, so this many miss 1% of such rows.
CONTENTS = 16


def main(chips: str = "400", eps: str = "0.0025", rows: str = "256", spares: str = "4") -> None:
    memory, faults = Memory(row_bits=64, rows=int(rows)), CellFaults.stuck_at(float(eps))
    row = Row(word=WordFormat(8), memory=memory, code="secded", spare_rows=int(spares))
    simulation, random, verdicts = Simulation(row, int(rows), False), np.random.default_rng(0), []
    for seed in range(int(chips)):
        chip = Chip(cells=row.cells, pieces=row.pieces, faults=faults, seed=seed)
        contents = random.integers(256, size=(CONTENTS, int(rows), row.lanes))
        is_exact = all((simulation.run(words, chip)[0] == words).all() for words in contents)
        verdicts.append((not simulation.test_failed, is_exact))
    passed, exact = np.transpose(verdicts)
    margin = 1.96 * math.sqrt(passed.mean() * (1 - passed.mean()) / passed.size)
    print(f"{passed.sum()} of {passed.size} chips pass: {passed.mean():.1%} ± {margin:.1%}")
    print(f"{(passed & exact).sum()} of those and {(~passed & exact).sum()} others are exact")
    bad, _ = RepairedRows(row.unrepaired, faults).chances(1.0)
    print(f"{bdtr(row.spare_rows, int(rows) + row.spare_rows, bad):.1%} are predicted")


if __name__ == "__main__":
    main(*sys.argv[1:])
