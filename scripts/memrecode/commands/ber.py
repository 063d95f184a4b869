"""`memrecode ber`: error-rate sweeps on the model."""

import logging

import click

from memrecode.options.sweep import SweepOptions, sweep_options
from memrecode.output import Output, Result, reports
from memrecode.sweeps import run_sweep


@click.command()
@sweep_options
@click.option("--jobs", type=int, help="Threads. [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
@reports
def main(output: Output, options: SweepOptions, jobs: int | None, scheduler: str | None) -> Result:
    """Simulate bit error rates of a receiver whose LLRs pass through a faulty memory.

    Each point runs until it has enough bad frames or bits. The totals depend on the seed, but not
    on the number of jobs, the cluster or interruptions.
    """
    if scheduler:
        # Until the process ends, Dask logs tracebacks of what a sweep survives or reports itself.
        logging.disable(logging.ERROR)
    return run_sweep(output, options, jobs=jobs, scheduler=scheduler)
