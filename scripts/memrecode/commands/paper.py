"""`memrecode paper`."""

from pathlib import Path

import click

from memrecode.options.build import DEFAULT_FOLDER
from memrecode.options.group import option
from memrecode.terminal.output import Output, Result, reports


@click.command()
@option(
    "-o",
    "--output",
    "folder",
    type=Path,
    default=DEFAULT_FOLDER / "paper",
    metavar="DIR",
    help="Write the pictures and CSV files to this folder.",
)
@option(
    "--lowest-ber",
    type=float,
    default=1e-6,
    help="Simulate the Viterbi decoder's curves down to this bit error rate. A tenth of the rate "
    "takes ten times as many bits.",
)
@option(
    "--seed",
    type=int,
    default=0,
    help="Draw the data, the noise and the faults from this seed.",
)
@option("--jobs", type=int, help="Simulate on this many threads. [default: one for each core]")
@reports
def main(output: Output, folder: Path, lowest_ber: float, seed: int, jobs: int | None) -> Result:
    """Reproduce the five result figures of the paper "Data Mapping for Unreliable Memories".

    Each is written as PNG and CSV, and a table sets the paper's claims beside our results.
    """
    from memrecode.model.receiver.paper.reproduce import reproduce_paper

    files, claims = reproduce_paper(
        folder, lowest_ber=lowest_ber, seed=seed, jobs=jobs, progress=output.progress
    )
    output.table(
        ["Claim", "Paper", "Ours"],
        [
            [f"{c['figure']}: {c['quantity']}", c["paper"], _shown(c["ours"], c["unit"])]
            for c in claims
        ],
    )
    output.say(f"\nWrote {len(files)} files to {folder}")
    return {"files": list(map(str, files)), "claims": claims}


def _shown(value: float | None, unit: str) -> str:
    if value is None:
        return "not reached"
    return f"{value:.2f} {unit}" if unit else f"{value:.1e}"
