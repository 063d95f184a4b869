"""Label cross-over probabilities of the binary symmetric and the stuck-at channel."""

from matplotlib.figure import Figure

from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.paper.figure import Claim, Result, Row, canvas

BITS = 3
FAULT_RATES = (0.1, 0.01)


def crossover() -> Result:
    rows: list[Row] = [
        {
            "eps": eps,
            "hamming_distance": distance,
            "bsc": _probability(CellFaults(flip=eps), distance),
            "stuck_at": _probability(CellFaults.stuck_at(eps), distance),
        }
        for eps in FAULT_RATES
        for distance in range(BITS + 1)
    ]
    claims = [
        Claim(
            f"BSC over stuck-at probability, distance {row['hamming_distance']}, ε = {row['eps']}",
            paper,
            row["bsc"] / row["stuck_at"],
            "times",
        )
        for row, paper in ((rows[1], "pessimistic"), (rows[BITS], "more so"))
    ]
    return Result("crossover", rows, _picture(rows), claims)


def _probability(faults: CellFaults, distance: int) -> float:
    return float(faults.matrix(BITS)[0, (1 << distance) - 1])


def _picture(rows: list[Row]) -> Figure:
    figure, [axes] = canvas(f"Label cross-over probabilities (N = {BITS})")
    channels = (
        ("bsc", "Binary symmetric", "#D55E00", "s"),
        ("stuck_at", "Stuck-at", "#0072B2", "o"),
    )
    for eps, line in zip(FAULT_RATES, ("-", "--"), strict=True):
        for column, name, color, marker in channels:
            values = [row[column] for row in rows if row["eps"] == eps]
            axes.semilogy(values, line, color=color, marker=marker, label=f"{name}, ε = {eps}")
    axes.set_xticks(range(BITS + 1))
    axes.set(xlabel="Hamming distance between the written and the read label", ylabel="Probability")
    axes.legend(loc="lower left")
    return figure
