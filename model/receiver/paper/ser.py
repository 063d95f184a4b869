"""The signal-to-mean-squared-error ratio of every 3-bit mapping."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from memrecode.model.costs.distance import MeanSquaredError
from memrecode.model.costs.layout import Layout
from memrecode.model.costs.problem import Problem
from memrecode.model.data.source import Source
from memrecode.model.data.words import WordFormat
from memrecode.model.families.tables.baselines import baseline_design
from memrecode.model.memory.faults import CellFaults
from memrecode.model.receiver.paper.figure import (
    GREY,
    Claim,
    Result,
    canvas,
    legend_below,
    look,
    table_text,
)
from memrecode.model.support.arrays import Floats, Ints

EPS = 0.01
LAYOUT = Layout.of(WordFormat(3))
VALUES = np.arange(-3, 4)
# The paper does not give its two distributions, so these are ours. As there, −4 never occurs.
WEIGHTS = {
    "gaussian": np.exp(-(VALUES**2) / 2),
    "bimodal": np.exp(-((VALUES - 2) ** 2) / 2) + np.exp(-((VALUES + 2) ** 2) / 2),
}
_FORMATS = ("twos", "sign-magnitude")


def ser() -> Result:
    mappings = list(itertools.permutations(range(LAYOUT.labels)))
    ratios = {name: _ratios_db(weights, np.array(mappings)) for name, weights in WEIGHTS.items()}
    places = {
        name: mappings.index(tuple(baseline_design(name, LAYOUT).encode)) for name in _FORMATS
    }
    rows = [
        {"encode": table_text(mapping)}
        | {f"{name}_ser_db": round(float(values[at]), 6) for name, values in ratios.items()}
        for at, mapping in enumerate(mappings)
    ]
    claims = []
    for name, values in ratios.items():
        claims.append(
            Claim(f"SER range, {name} data", "roughly 4.5 dB", float(np.ptp(values)), "dB")
        )
        claims += [
            Claim(
                f"SER loss of {form}, {name} data", "clear", float(values.max() - values[at]), "dB"
            )
            for form, at in places.items()
        ]
    return Result("ser", rows, _picture(ratios, places), claims)


def _ratios_db(weights: Floats, encode: Ints) -> Floats:
    source = Source.from_values(LAYOUT.word, VALUES, weights)
    score = MeanSquaredError().objective(Problem(source, CellFaults.stuck_at(EPS), LAYOUT))
    return 10 * np.log10(source.power / score(encode, np.argsort(encode)))


def _picture(ratios: dict[str, Floats], places: dict[str, int]) -> Figure:
    figure, panels = canvas(f"Signal-to-error ratio of all 40,320 mappings (N = 3, ε = {EPS})", 2)
    for axes, (name, values) in zip(panels, ratios.items(), strict=True):
        handles = axes.plot(np.sort(values), color=GREY, label="All mappings")
        for mapping, at in (places | {"mse": int(values.argmax())}).items():
            rank, style = np.count_nonzero(values < values[at]), look(mapping, markersize=9)
            handles += axes.plot(rank, values[at], linestyle="", **style)
            axes.annotate(
                f"{values[at]:.2f} dB",
                (rank, values[at]),
                xytext=(-7, 6),
                textcoords="offset points",
                color=style["color"],
                ha="right",
            )
        axes.set(
            title=f"{name.capitalize()} data (our choice)", xlabel="Mappings, from worst to best"
        )
        axes.set_xticks(range(0, len(values), 10_000))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.margins(y=0.08)
        _draw_distribution(axes, WEIGHTS[name], low=values.max() == max(map(max, ratios.values())))
    panels[0].set_ylabel("SER = E[d²] / MSE (dB)")
    legend_below(figure, handles, 4)
    return figure


def _draw_distribution(axes: Axes, weights: Floats, *, low: bool) -> None:
    inset = axes.inset_axes((0.6, 0.1, 0.35, 0.22) if low else (0.12, 0.72, 0.35, 0.22))
    inset.bar(VALUES, weights / weights.sum(), color=GREY)
    inset.set(xticks=range(-4, 4), ylim=(0, 0.42))
    inset.set_title("P(d)", fontsize=9, pad=3)
    inset.tick_params(labelsize=8)
