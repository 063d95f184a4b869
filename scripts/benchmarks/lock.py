"""What the hardware's mismatch counter shows in lock, and with the stream off by one LLR.

Run as `scripts/env python scripts/benchmarks/lock.py`. It exits 1 unless the two differ twofold.
"""

import math
import sys

import numpy as np

from memrecode import LlrChannel, Quantizer, standard_code
from memrecode.model.receiver.link.framing import depuncture
from memrecode.model.receiver.link.windowed import count_mismatches
from reference.literal import transmit

EB_N0_DB = 5.0
FRAMES, FRAME_BITS = 50, 4200


def main() -> int:
    print(f"{'rate':6}{'channel':>9}{'locked':>9}{'slipped':>9}")
    random, is_clear = np.random.default_rng(0), True
    for rate in ("1/2", "2/3", "3/4", "5/6", "7/8"):
        code = standard_code("dvb-s", rate)
        snr_db = EB_N0_DB + 10 * math.log10(2 * code.rate)
        # This δ puts a noiseless LLR at 2.
        channel = LlrChannel(snr_db, Quantizer(delta=10 ** (-snr_db / 10)))
        sent = code.encode(random.integers(0, 2, (FRAMES, FRAME_BITS)))
        llrs = channel.quantizer.quantize(transmit(sent, channel.sigma, random))
        errors = np.count_nonzero(np.where(sent, llrs > 0, llrs < 0)) / np.count_nonzero(llrs)
        counts = (count_mismatches(code, depuncture(code, llrs[:, slip:])) for slip in (0, 1))
        locked, slipped = (each.mismatches / each.compared for each in counts)
        is_clear &= slipped > 2 * locked
        print(f"{rate:6}{errors:9.2%}{locked:9.2%}{slipped:9.2%}")
    return int(not is_clear)


if __name__ == "__main__":
    sys.exit(main())
