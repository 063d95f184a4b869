"""`memrecode ber`: error-rate sweeps on the model."""

import logging

import click

from memrecode.commands.sweeps import run_rate_sweep, run_sweep
from memrecode.options.group import TopicCommand, option
from memrecode.options.sweep import SweepOptions, rate_sweep_options
from memrecode.terminal.output import Output, Result, reports


@click.command(cls=TopicCommand)
@rate_sweep_options
@option(
    "--jobs",
    type=int,
    help="Simulate on this many threads. [default: one for each core]",
)
@option(
    "--scheduler",
    metavar="ADDRESS",
    help="Simulate on the Dask cluster whose scheduler is at tcp://HOST:PORT.",
)
@reports
def main(
    output: Output, sweeps: list[SweepOptions], jobs: int | None, scheduler: str | None
) -> Result:
    """Simulate the bit error rate of a radio receiver that keeps its soft bits, the log-likelihood
    ratios (LLRs), in a faulty memory.

    Each point of a curve runs until it has enough frames with errors, or enough bits. The totals
    depend on the seed, but not on the number of threads, the cluster or interruptions.

    \b
    Example: memrecode ber --eps 0.01:0.2:5 --snr 4.5 --mapping msbe,verified -o rates
    """
    if scheduler:
        # Until the process ends, Dask logs tracebacks of what a sweep survives or reports itself.
        logging.disable(logging.ERROR)
    if len(sweeps) > 1:
        return run_rate_sweep(output, sweeps, jobs=jobs, scheduler=scheduler)
    return run_sweep(output, sweeps[0], jobs=jobs, scheduler=scheduler)
