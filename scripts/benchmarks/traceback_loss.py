"""The hardware decoder's loss against maximum likelihood, with the paper's tables.

Run as `scripts/env python scripts/benchmarks/traceback_loss.py`. It exits 1 if a loss reaches
0.1 dB.
"""

import sys

from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.link.code import UMTS_HALF_RATE, UMTS_THIRD_RATE, ConvolutionalCode
from memrecode.model.receiver.link.standards import standard_code
from memrecode.model.receiver.mappings.named import paper_design
from reference.window_loss import window_loss

LIMIT_DB = 0.1
BITS = 5_000_000
# Code, frame bits, ε and SNR.
CASES = [
    (UMTS_HALF_RATE, 504, 0.0, 2.0),
    (UMTS_HALF_RATE, 504, 0.0, 3.0),
    (UMTS_HALF_RATE, 504, 0.1, 4.0),
    (UMTS_HALF_RATE, 504, 0.1, 5.0),
    (UMTS_HALF_RATE, 5000, 0.1, 4.0),
    (UMTS_THIRD_RATE, 504, 0.1, 1.5),
    (standard_code("gsm"), 224, 0.0, 4.0),
    (standard_code("ccsds"), 10_200, 0.0, 3.0),
    (standard_code("802.11", "2/3"), 4200, 0.0, 4.5),
    (standard_code("802.11", "3/4"), 4200, 0.0, 5.5),
    (standard_code("802.11", "5/6"), 4200, 0.0, 7.0),
    (standard_code("dvb-s", "7/8"), 4200, 0.0, 7.5),
    (standard_code("umts-half", "111001"), 4200, 0.0, 5.0),
    (standard_code("lte"), 24, 0.0, 1.0),
    (standard_code("lte"), 40, 0.0, 1.0),
    (standard_code("lte"), 400, 0.0, 1.0),
    (ConvolutionalCode((0o171, 0o133), termination="tail-biting", puncture="110110"), 72, 0.0, 5.5),
]


def main() -> int:
    print(f"{'frame':>6}{'eps':>5}{'SNR':>5}{'window':>8}{'ML':>8}{'loss, dB':>10}  code")
    worst = 0.0
    for code, frame_bits, eps, snr_db in CASES:
        link = Link(code=code, faults=CellFaults.stuck_at(eps), frame_bits=frame_bits)
        # A short tail-biting frame takes several times its steps.
        bits = BITS if frame_bits > 100 else BITS // 3
        loss = window_loss(link, paper_design(), snr_db, bits=bits)
        worst = max(worst, loss.decibels)
        counts = f"{loss.windowed:8}{loss.likeliest:8}{loss.decibels:10.3f}"
        print(f"{frame_bits:6}{eps:5}{snr_db:5}{counts}  {code}", flush=True)
    return int(worst >= LIMIT_DB)


if __name__ == "__main__":
    sys.exit(main())
