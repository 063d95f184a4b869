"""The table search on Gaussian and Laplace data, under the MSE at ε = 0.01.

Run: scripts/env python scripts/benchmarks/search.py widths|faq|bound

Set OPENBLAS_NUM_THREADS=1, or SciPy's idle threads count against it as CPU time.
"""

import resource
import sys
import time
from math import inf, log10

import click
import numpy as np
from scipy.optimize import quadratic_assignment

from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.optimize import optimize
from memrecode.model.memory.faults import CellFaults
from memrecode.model.schemes.scheme import Score

FAULTS = CellFaults.stuck_at(0.01)
SHAPES = ("gaussian", "laplace")
EFFORTS = (0.003, 0.03, 0.3, 1.0)


def shaped_source(shape: str, bits: int) -> Source:
    values = np.arange(-(1 << (bits - 1)), 1 << (bits - 1))
    place = values / (1 << bits)
    exponent = (8 * place) ** 2 / 2 if shape == "gaussian" else 16 * abs(place)
    return Source.from_values(WordFormat(bits), values, np.exp(-exponent))


def timed(source: Source, effort: float = 1.0) -> tuple[Score, float, float, float]:
    """The score, its gain in dB over the plain format, and the CPU and wall seconds."""
    cpu, wall = time.process_time(), time.perf_counter()
    design = optimize(source, FAULTS, table_bits=source.word.bits, effort=effort)
    assert design.cost
    gain = 10 * log10(design.baselines["plain"] / design.cost.value)
    return design.cost, gain, time.process_time() - cpu, time.perf_counter() - wall


def faq_restarts(source: Source, seconds: float) -> list[tuple[float, float]]:
    """The CPU time at the end of each restart of SciPy's FAQ, and its cost."""
    problem = Problem(source, FAULTS, Layout.of(source.word, source.word.bits))
    cost_matrix, channel = MeanSquaredError().flow(problem), problem.channel.copy()
    # The diagonal adds nothing to the cost, but would swamp FAQ's relaxation.
    np.fill_diagonal(channel, 0)
    options = {"P0": "randomized", "rng": np.random.default_rng(0)}
    start, restarts = time.process_time(), list[tuple[float, float]]()
    while time.process_time() - start < seconds:
        cost = quadratic_assignment(cost_matrix, channel, options=options).fun
        restarts.append((time.process_time() - start, cost))
    return restarts


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("widths", type=click.IntRange(2, 12), nargs=-1)
@click.option("--shape", "shapes", type=click.Choice(SHAPES), multiple=True, default=SHAPES)
def widths(widths: tuple[int, ...], shapes: tuple[str, ...]) -> None:
    """Cost, bound, time and memory at default effort."""
    print("bits  data              MSE  lower bound  gain dB   CPU s  wall s  peak MB")
    for bits in widths or (4, 5, 6, 8, 10, 12):
        for shape in shapes:
            score, gain, cpu, wall = timed(shaped_source(shape, bits))
            bound = "proven" if score.proven_optimal else score.lower_bound
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            peak >>= 20 if sys.platform == "darwin" else 10
            print(
                f"{bits:4}  {shape:8} {score.value:12.9g} {bound:>12} {gain:8.3f} "
                f"{cpu:7.1f} {wall:7.1f} {peak:8}",
                flush=True,
            )


@main.command()
@click.argument("widths", type=click.IntRange(2, 10), nargs=-1)
@click.option("--seconds", default=10.0, help="FAQ's CPU time for each problem.")
def faq(widths: tuple[int, ...], seconds: float) -> None:
    """Beside SciPy's FAQ with random restarts, at equal CPU time."""
    print("bits  data      effort  CPU s         ours  FAQ by then  FAQ at last  times sooner")
    for bits in widths or (8,):
        for shape in SHAPES:
            source = shaped_source(shape, bits)
            restarts = faq_restarts(source, seconds)
            last = min(cost for _, cost in restarts)
            for effort in EFFORTS:
                score, _, cpu, _ = timed(source, effort)
                by_then = min((cost for at, cost in restarts if at <= cpu), default=inf)
                sooner = f"{seconds / cpu:.0f}" if score.value <= last * (1 + 1e-9) else "-"
                print(
                    f"{bits:4}  {shape:8} {effort:7} {cpu:6.2f} {score.value:12.6f} "
                    f"{by_then:12.6f} {last:12.6f} {sooner:>13}",
                    flush=True,
                )


@main.command()
@click.option("--effort", default=20.0)
def bound(effort: float) -> None:
    """The gap that can be certified at 5 bits."""
    for shape in SHAPES:
        score, _, cpu, _ = timed(shaped_source(shape, 5), effort)
        assert score.lower_bound
        gap = 1 - score.lower_bound / score.value
        print(f"{shape:8} {score.lower_bound} ≤ {score.value:.8f}: gap {gap:.1%}, {cpu:.1f} CPU s")


if __name__ == "__main__":
    main()
