"""All five figures, written to a folder."""

from pathlib import Path
from typing import NamedTuple

from memrecode.model.receiver.paper.crossover import crossover
from memrecode.model.receiver.paper.exact_curves import rates, repetition
from memrecode.model.receiver.paper.figure import Row, as_csv
from memrecode.model.receiver.paper.ser import ser
from memrecode.model.receiver.paper.viterbi import Simulation, viterbi
from memrecode.model.support.errors import check_number
from memrecode.model.support.files import PathLike, check_writable, write_files
from memrecode.model.support.progress import Progress, silent


class Reproduction(NamedTuple):
    files: list[Path]
    claims: list[Row]


def reproduce_paper(
    folder: PathLike,
    *,
    lowest_ber: float = 1e-6,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Reproduction:
    """Write each figure as PNG and CSV, and claims.csv. Nothing is written until all are ready."""
    check_number("the lowest bit error rate", lowest_ber, 1e-12, 1e-2)
    check_writable(folder, folder=True)

    # The simulation comes first, since it checks the other arguments.
    decoded = viterbi(Simulation(lowest_ber=lowest_ber, seed=seed, jobs=jobs, progress=progress))
    progress("Computing the exact figures", None)
    results = [crossover(), ser(), rates(), repetition(), decoded]

    claims: list[Row] = [
        {"figure": result.name} | claim._asdict() for result in results for claim in result.claims
    ]
    contents = {name: content for result in results for name, content in result.files().items()}
    contents["claims.csv"] = as_csv(claims)
    files = {Path(folder, name): content for name, content in contents.items()}
    write_files(files)
    return Reproduction(list(files), claims)
