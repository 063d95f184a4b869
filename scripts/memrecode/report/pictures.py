"""The pictures that `faults` and `evaluate` write beside their results, as PNG files."""

import io
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from memrecode.model.memory.clustering import block_words
from memrecode.model.memory.fault_map import FaultMap

_COLOURS = ("#0072b2", "#d55e00")
_ADDRESS_STEPS = 512
_BIT_STEPS = 80
_LOOKS = (("#666666", "s"), ("#0072B2", "o"), ("#E69F00", "^"))


def curve_picture(
    places: Sequence[float],
    curves: Mapping[str, Sequence[float]],
    *,
    x_label: str,
    y_label: str,
    log_x: bool,
    margins: Mapping[str, Sequence[float]] | None = None,
) -> bytes:
    """A few curves. An axis that would be logarithmic is linear if it must show 0."""
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes, order = figure.subplots(), np.argsort(places)
    for (name, values), (color, marker) in zip(curves.items(), cycle(_LOOKS)):
        halves = np.take(margins[name], order) if margins and name in margins else None
        points = np.take(places, order), np.take(values, order)
        axes.errorbar(*points, halves, label=name, color=color, marker=marker, markersize=4.5)
    if log_x and min(places) > 0:
        axes.set_xscale("log")
    if min(map(min, curves.values())) > 0:
        axes.set_yscale("log")
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(color="#dddddd")
    if len(curves) > 1:
        axes.legend(frameon=False)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
    return picture.getvalue()


def fault_picture(fault_map: FaultMap) -> bytes:
    """Where the faults are, with their sums by column and by address."""
    figure = Figure(figsize=(10, 6), dpi=130, layout="constrained")
    axes = figure.subplot_mosaic(
        [["blocks", "legend"], ["map", "columns"]], width_ratios=(5, 1), height_ratios=(1, 3.5)
    )
    axes["blocks"].sharex(axes["map"])
    axes["columns"].sharey(axes["map"])
    _draw_sums(axes["blocks"], axes["columns"], fault_map)
    _draw_cells(axes["map"], fault_map)
    _draw_legend(axes["legend"], fault_map)
    figure.suptitle(
        f"Stuck cells in {fault_map.depth:,} words of {fault_map.width} bits: "
        f"{len(fault_map.cells):,}"
    )
    file = io.BytesIO()
    figure.savefig(file, format="png", metadata={"Software": None})
    return file.getvalue()


def _draw_cells(axes: Axes, fault_map: FaultMap) -> None:
    """One mark for all faults that fall on the same spot, darker the more they are.

    Cells stuck at 0 take the lower half of their column's row and those at 1 the upper half, so
    that neither hides the other. In a wide memory, neighbouring columns share a row.
    """
    step = -(-fault_map.depth // _ADDRESS_STEPS)
    steps = -(-fault_map.depth // step)
    address, bit, stuck = fault_map.cells.T
    tall = -(-fault_map.width // _BIT_STEPS)
    halves = 2 * (bit // tall) + stuck
    spots, counts = np.unique(halves * steps + address // step, return_counts=True)
    row, place = np.divmod(spots, steps)
    for value, colour in enumerate(_COLOURS):
        if (chosen := row % 2 == value).any():
            low = row[chosen] // 2 * tall
            middle = (low + np.minimum(low + tall, fault_map.width) - 1) / 2
            axes.vlines(
                place[chosen] * step + (step - 1) / 2,
                middle,
                middle + tall * (0.42 if value else -0.42),
                colors=colour,
                linewidths=np.clip(400 / steps, 1.1, 6),
                alpha=0.45 + 0.55 * counts[chosen] / counts.max(),
            )
    borders = np.arange(tall, fault_map.width, tall) - 0.5
    axes.hlines(borders, -0.5, fault_map.depth, "0.9", linewidths=0.6)
    axes.set(xlim=(-0.5, fault_map.depth - 0.5), ylim=(-0.5, fault_map.width - 0.5))
    axes.set(
        xlabel="address", ylabel="bit", yticks=range(0, fault_map.width, -(-fault_map.width // 18))
    )
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def _draw_sums(blocks: Axes, columns: Axes, fault_map: FaultMap) -> None:
    size = block_words(fault_map.depth)
    edges = np.append(np.arange(0, fault_map.depth, size), fault_map.depth) - 0.5
    address, _, stuck = fault_map.cells.T
    blocks.hist(
        [address[stuck == 0], address[stuck == 1]],
        edges.tolist(),
        histtype="stepfilled",
        stacked=True,
        color=_COLOURS,
    )
    blocks.set_ylabel(f"faults per\n{size:,} words" if size > 1 else "faults\nper word")
    blocks.tick_params(labelbottom=False)
    counts = fault_map.counts()
    for value, colour in enumerate(_COLOURS):
        bits = np.flatnonzero(counts[value])
        # Without an edge, a wide memory's bars would be thinner than a pixel.
        edge, left = 0.6 * (fault_map.width > _BIT_STEPS), value * counts[0, bits]
        columns.barh(
            bits, counts[value, bits], left=left, color=colour, edgecolor=colour, linewidth=edge
        )
    columns.set_xlabel("faults per column")
    columns.tick_params(labelleft=False)
    blocks.set_ylim(0, max(blocks.get_ylim()[1], 1))
    columns.set_xlim(0, max(1.05 * counts.sum(axis=0).max(), 1))
    for axes, counted in ((blocks, blocks.yaxis), (columns, columns.xaxis)):
        counted.set_major_locator(MaxNLocator(3, integer=True))
        axes.spines[["top", "right"]].set_visible(False)


def _draw_legend(axes: Axes, fault_map: FaultMap) -> None:
    patches = [
        Patch(color=colour, label=f"stuck at {value}")
        if value in fault_map.measured
        else Patch(color="0.85", label=f"stuck at {value}:\nnot measured")
        for value, colour in enumerate(_COLOURS)
    ]
    axes.legend(handles=patches[::-1], loc="center", frameon=False)
    axes.set_axis_off()
