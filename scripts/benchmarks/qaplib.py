"""Does the search reach the proven optima of QAPLIB's esc instances?

Run: scripts/env python scripts/benchmarks/qaplib.py FOLDER

FOLDER holds the instances' .dat files (QAPLIB, doi 10.7488/ds/3428). Their second matrix is a
distance between labels, so each one is a distortion matrix under a cross-over matrix.
"""

import time
from pathlib import Path

import click
import numpy as np

from memrecode.model.costs.distance import Distortion
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.optimize import optimize
from memrecode.model.memory.faults import ChannelFaults

OPTIMA = {
    "esc16a": 68,
    "esc16b": 292,
    "esc16c": 160,
    "esc16h": 996,
    "esc32a": 130,
    "esc32b": 168,
    "esc32c": 642,
    "esc32d": 200,
    "esc32h": 438,
    "esc64a": 116,
    "esc128": 64,
}


def solve(path: Path, seed: int) -> tuple[int, bool]:
    """The instance's own objective at the tables found, and whether that was proven optimal."""
    size, *entries = map(int, path.read_text().split())
    cost_matrix, distance = np.reshape(entries, (2, size, size))
    source = Source(WordFormat(size.bit_length() - 1, "unsigned"), np.arange(size), np.ones(size))
    faults = ChannelFaults(distance / distance[0].sum())
    design = optimize(source, faults, Distortion(cost_matrix.astype(float)), seed=seed)
    assert design.cost
    total = (cost_matrix * distance[np.ix_(design.encode, design.encode)]).sum()
    return int(total), design.cost.proven_optimal


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seed", default=0)
def main(folder: Path, seed: int) -> None:
    paths = [path for name in OPTIMA if (path := folder / f"{name}.dat").exists()]
    if not paths:
        raise click.UsageError(f"{folder} has none of {', '.join(OPTIMA)} as a .dat file")
    print("instance  optimum  found  proven  CPU s")
    missed = False
    for path in paths:
        start = time.process_time()
        found, proven = solve(path, seed)
        seconds, optimum = time.process_time() - start, OPTIMA[path.stem]
        print(f"{path.stem:8} {optimum:8} {found:6} {proven!s:>7} {seconds:6.1f}", flush=True)
        missed |= found != optimum
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
