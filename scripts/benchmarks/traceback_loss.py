"""The hardware decoder's loss against maximum likelihood, with the paper's tables.

Run as `scripts/env python scripts/benchmarks/traceback_loss.py`. It exits 1 if a loss reaches
0.05 dB.
"""

import sys

from model.ber.window_loss import window_loss
from model.faults.channels import CellFaults
from model.link.chain import Link
from model.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE
from model.search.llr import paper_design

LIMIT_DB = 0.05
BITS = 5_000_000
# Code, frame bits, ε and SNR.
CASES = [
    (UMTS_HALF_RATE, 504, 0.0, 2.0),
    (UMTS_HALF_RATE, 504, 0.0, 3.0),
    (UMTS_HALF_RATE, 504, 0.1, 4.0),
    (UMTS_HALF_RATE, 504, 0.1, 5.0),
    (UMTS_HALF_RATE, 5000, 0.1, 4.0),
    (UMTS_THIRD_RATE, 504, 0.1, 1.5),
]


def main() -> int:
    print(f"{'code':12}{'frame':>6}{'eps':>5}{'SNR':>5}{'window':>8}{'ML':>8}{'loss, dB':>10}")
    worst = 0.0
    for code, frame_bits, eps, snr_db in CASES:
        link = Link(code=code, faults=CellFaults.stuck_at(eps), frame_bits=frame_bits)
        loss = window_loss(link, paper_design(), snr_db, bits=BITS)
        worst = max(worst, loss.decibels)
        counts = f"{loss.windowed:8}{loss.likeliest:8}{loss.decibels:10.3f}"
        print(f"{code!s:12}{frame_bits:6}{eps:5}{snr_db:5}{counts}", flush=True)
    return int(worst >= LIMIT_DB)


if __name__ == "__main__":
    sys.exit(main())
