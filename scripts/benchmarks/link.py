"""The decoder and the `ber` chain beside Debian's libfec (apt install libfec-dev).

Run `scripts/env python scripts/benchmarks/link.py [speed] [scaling] [memory]` on an idle machine.
The exit status is 1 if a target is missed.
"""

import ctypes
import ctypes.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from memrecode import UMTS_HALF_RATE, CellFaults, ConvolutionalCode, standard_code, viterbi_decode
from memrecode.model.receiver.ber.engine import ModelEngine
from memrecode.model.receiver.ber.point import Point
from memrecode.model.receiver.ber.sweep import MAX_BITS, Sweep
from memrecode.model.receiver.link.chain import Link
from memrecode.model.receiver.link.decoder import decode_on, instruction_sets
from memrecode.model.receiver.mappings.named import PAPER_EPS, paper_design
from memrecode.model.support.cores import job_count

FRAME_BITS = 504
SPEED_TARGETS = {"one frame, avx512": 40, "batch, avx512": 110, "ber chain, avx512": 75}
SCALING_TARGET = 1.8
SCALING_BITS = 4 * 10**8
MEMORY_TARGET_MB = 300

Job = Callable[[], int]
"""Does some work, and returns how many bits that was."""


def libfec_decoder() -> Callable[[np.ndarray], np.ndarray]:
    """Decodes frames of libfec's symbols (0 for a sure 0, 255 for a sure 1) to packed bits."""
    if not (name := ctypes.util.find_library("fec")):
        sys.exit("libfec is missing: apt install libfec-dev")
    fec, pointer = ctypes.CDLL(name), ctypes.c_void_p
    fec.set_viterbi29_polynomial((ctypes.c_int * 2)(0x11D, 0x1AF))
    fec.create_viterbi29.restype = pointer
    decoder = pointer(fec.create_viterbi29(FRAME_BITS))

    def decode(symbols: np.ndarray) -> np.ndarray:
        packed = np.empty((len(symbols), FRAME_BITS // 8), np.uint8)
        source, target = symbols.ctypes.data, packed.ctypes.data
        for frame in range(len(symbols)):
            fec.init_viterbi29(decoder, 0)
            start = pointer(source + frame * symbols.strides[0])
            fec.update_viterbi29_blk(decoder, start, FRAME_BITS + UMTS_HALF_RATE.tail_bits)
            fec.chainback_viterbi29(
                decoder, pointer(target + frame * packed.strides[0]), FRAME_BITS, 0
            )
        return packed

    return decode


def best_rates(jobs: dict[str, Job], rounds: int, clock: Callable[[], float]) -> dict[str, float]:
    """Mbit/s. The jobs take turns, so that a busy moment does not fall on one alone."""
    rates = dict.fromkeys(jobs, 0.0)
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            bits = job()
            rates[name] = max(rates[name], bits / (clock() - start) / 1e6)
    return rates


def run_chain(bits: int, jobs: int, kernel: str | None = None) -> int:
    link, point = Link(faults=CellFaults.stuck_at(PAPER_EPS)), Point("msbe", 5, paper_design())
    engine = ModelEngine(kernel)
    plan = Sweep(link, frame_errors=MAX_BITS, max_bits=bits, jobs=jobs, engine=engine)
    return plan.run([point])[0].bits


def verdict(met: bool, target: str) -> bool:
    print(f"  (target {target}: {'met' if met else 'MISSED'})")
    return met


def speed() -> bool:
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (2048, FRAME_BITS), dtype=np.uint8)
    coded = UMTS_HALF_RATE.encode(sent)
    llrs = np.where(coded ^ (rng.random(coded.shape) < 0.005), -3, 3).astype(np.int8)
    symbols, libfec = np.where(llrs[:32] < 0, 255, 0).astype(np.uint8), libfec_decoder()
    if not np.array_equal(np.unpackbits(libfec(symbols), axis=1), sent[:32]):
        sys.exit("libfec decoded the frames wrongly")

    def batch(
        llrs: np.ndarray, kernel: str | None = None, code: ConvolutionalCode = UMTS_HALF_RATE
    ) -> int:
        return decode_on(kernel, llrs, code, jobs=1).size

    def singly(llrs: np.ndarray, kernel: str | None = None) -> Job:
        frames = list(llrs[:512])
        if kernel in (None, instruction_sets()[0]):
            return lambda: sum([viterbi_decode(frame).size for frame in frames])
        return lambda: sum([decode_on(kernel, frame).size for frame in frames])

    jobs: dict[str, Job] = {"libfec": lambda: libfec(symbols).size * 8}
    for kernel in instruction_sets():
        alone = decode_on(kernel, llrs[0])
        if not np.array_equal(decode_on(kernel, llrs), sent) or not np.array_equal(alone, sent[0]):
            sys.exit(f"the {kernel} kernels decoded the frames wrongly")
        jobs[f"one frame, {kernel}"] = singly(llrs, kernel)
        jobs[f"batch, {kernel}"] = partial(batch, llrs, kernel)
        jobs[f"ber chain, {kernel}"] = partial(run_chain, 10**7, 1, kernel)
    real = llrs + rng.normal(0, 2, llrs.shape)
    jobs["one frame, 8-bit LLRs"] = singly(llrs * 42)
    jobs["one frame, real LLRs"] = singly(real)
    jobs["batch, 8-bit LLRs"] = partial(batch, llrs * 42)
    jobs["a 1 Mbit frame"] = partial(batch, llrs.ravel())
    lte = standard_code("lte")
    rings = rng.normal(20 - 40.0 * lte.encode(sent[:, :40]), 20).astype(np.int8)
    jobs["LTE, 40 bits, 0 dB"] = partial(batch, rings, code=lte)

    rates, met = best_rates(jobs, 30, time.process_time), True
    for name, rate in rates.items():
        ratio, target = rate / rates["libfec"], SPEED_TARGETS.get(name)
        print(f"{name:22} {rate:7.2f} Mbit/s {ratio:6.1f} × libfec", end="" if target else "\n")
        if target:
            met &= verdict(ratio >= target, str(target))
    return met


def scaling() -> bool:
    if job_count(None) < 2:
        sys.exit("scaling needs two cores")
    with ProcessPoolExecutor(2) as pool:
        jobs: dict[str, Job] = {str(n): partial(run_chain, n * SCALING_BITS, n) for n in (1, 2)}
        # Virtual cores often share a real one. Separate runs show what the machine allows.
        jobs["apart"] = lambda: sum(pool.map(run_chain, [SCALING_BITS] * 2, [1, 1]))
        rates = best_rates(jobs, 5, time.perf_counter)
    ratio, ceiling = rates["2"] / rates["1"], rates["apart"] / rates["1"]
    print(f"ber chain: {rates['1']:.0f} Mbit/s with 1 job, {ceiling:.2f} × as two separate runs,")
    print(f"{ratio:.2f} × with 2 jobs", end="")
    return verdict(ratio >= SCALING_TARGET, str(SCALING_TARGET))


def memory() -> bool:
    met = True
    for bits in ("1e7", "2e9"):
        with tempfile.TemporaryDirectory() as folder:
            options = f"--snr 9 --eps 0.1 --mapping msbe --max-bits {bits} -o".split()
            child = subprocess.Popen(
                ["memrecode", "ber", *options, folder], stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit("memrecode ber failed")
        megabytes = usage.ru_maxrss * 1024 / 1e6
        print(f"memrecode ber, {bits} bits: {megabytes:.0f} MB at most", end="")
        met &= verdict(megabytes < MEMORY_TARGET_MB, str(MEMORY_TARGET_MB))
    return met


if __name__ == "__main__":
    # Memory comes first, since a child's peak counts what its parent held at the fork.
    parts = {part.__name__: part for part in (memory, speed, scaling)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"the parts are {', '.join(parts)}, not {', '.join(unknown)}")
    results = [part() for name, part in parts.items() if name in (sys.argv[1:] or parts)]
    sys.exit(not all(results))
